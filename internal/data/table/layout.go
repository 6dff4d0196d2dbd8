// Package table is what the readers of all formats have in common: how they
// describe a file, the columns that they fill, and the rules for a value.
package table

// A Kind says how a column is read.
type Kind uint8

// The kinds of column.
const (
	Skip   Kind = iota // not read
	Number             // numbers; a word is an error
	Guess              // numbers as far as is known; words are counted
	Text               // levels
	Time               // dates, times and durations, which make no feature
	Other              // a type that no reader decodes
)

// A Field describes a column.
type Field struct {
	Name string
	Kind Kind
	Type string // for the kinds Time and Other, the type's name for messages; for Number, it may be Integers
}

// A Dialect says how a file of delimited text is written.
type Dialect struct {
	Separator byte // a space stands for runs of spaces and tabs
	Quoting   Quoting
	Header    bool
	// Decimal is the decimal mark of numbers that may also have marks between
	// thousands. If it is 0, numbers are plain: 1234.5.
	Decimal byte
	// Missing lists spellings of a missing value, besides the usual ones.
	Missing []string
	// SkipBlank says that a row of bare separators is no row.
	SkipBlank bool
}

// A Quoting says how a value that holds the separator or a line end is marked.
type Quoting string

// The kinds of quoting, by the names that users give them.
const (
	DoubleQuotes    Quoting = "double"    // "say ""a"""
	SingleQuotes    Quoting = "single"    // 'it''s'
	BackslashQuotes Quoting = "backslash" // "say \"a\""
	NoQuotes        Quoting = "none"
)

// A Layout is what a reader learns of a file without decoding all of it.
type Layout struct {
	Fields  []Field
	Notices []string

	// A text file has its rows in the bytes from Start to End, of about RowBytes
	// each. StartLine is the line of a table's header or first row.
	Dialect              Dialect
	Start, End, RowBytes int64
	StartLine            int
	// A binary file has its rows in groups.
	Groups []Group
}

// A Group is a Parquet row group or an Arrow record batch.
type Group struct {
	Rows int64
	// Whole is set if reading some of the rows costs as much as reading all.
	Whole bool
}

// A Span is a run of whole rows of a file: bytes in text, row numbers otherwise.
type Span struct{ Start, End int64 }
