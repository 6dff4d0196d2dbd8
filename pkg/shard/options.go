// Package shard describes data, cuts it into shards, and reads them.
//
// [Options] say where the data is, how it is written, and what its columns are for. Give
// them to package train, or to [NewPlan] to get the very rows that training would.
//
// Data is files of Parquet, Arrow IPC, LIBSVM or delimited text, or else a gonum matrix or
// Arrow records in memory. The data alone decides where it is cut into shards and how
// features are numbered, so a job gives the same result on any number of hosts.
package shard

import "github.com/apache/arrow-go/v18/arrow"

// Options say what to read. Exactly one of Path, Matrix and Records is set.
type Options struct {
	// Path is a file, a directory, a glob or an s3:// URL, as the hosts see it. "-" is standard input.
	Path string
	// Matrix is numbers in memory. Workers cannot read it.
	Matrix *Matrix
	// Records is a table in memory, in batches of one schema. They are read as an Arrow file
	// of them would be, and are neither changed nor released. Workers cannot read them.
	Records []arrow.RecordBatch
	// Format is parquet, arrow, libsvm or csv. If empty, the content tells.
	Format string
	// Text overrides what is detected about a text file.
	Text TextOptions
	// Label is the label's column, by name or by position from 1. If empty, it
	// is LIBSVM's first field, or the one column named label, target, y or class.
	Label string
	// Weight and Offset name columns with each row's weight, which is 0 or more,
	// and with a number that is added to its score. A row of weight 0 is left out.
	Weight, Offset string
	// Features lists the only columns, or sparse indices, that make features. If
	// empty, all do but row indices, identifiers, free text, dates and times.
	Features []string
	// Drop lists columns, or sparse indices, that make no features.
	Drop []string
	// Categorical lists columns that make one feature for each value, even of numbers.
	Categorical []string
	// Missing says what a missing value does: "mean", the default, fills in the
	// column's mean, "drop" leaves the row out, and "error" refuses the data.
	Missing string

	// Positive names the positive class. Any others together are the negative one.
	Positive string
	// ClassWeights multiply the weights of the rows of some classes.
	ClassWeights map[string]float64
	// BalanceClasses sets class weights that give every class the same total.
	BalanceClasses bool

	// ShardBytes is the size of a shard. If 0, it follows from the data's size. It decides
	// the order of sums, and so a model's last digits.
	ShardBytes int64
}

// TextOptions override what is detected about a text file. The zero value
// detects everything. The first three apply to LIBSVM too.
type TextOptions struct {
	// Encoding is a name such as utf-8, utf-16, windows-1252 or shift_jis.
	Encoding string
	// LineEnds is lf, which covers CRLF, or cr.
	LineEnds string
	// StartLine is the line, from 1, of the header or else of the first row.
	StartLine int
	// Separator is one character, or comma, semicolon, tab, or space for runs of blanks.
	Separator string
	// Quote is double, single, backslash (double, with \" inside) or none.
	Quote string
	// Header is yes or no.
	Header string
	// Decimal is point or comma. The other of the two may then mark thousands.
	Decimal string
	// Missing lists values that stand for a missing one, besides the usual spellings.
	Missing []string
	// BlankRows is skip or keep, for rows of bare separators. If it is empty,
	// only those at the end of a file are skipped.
	BlankRows string
}
