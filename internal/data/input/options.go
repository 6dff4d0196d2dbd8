package input

import (
	"github.com/apache/arrow-go/v18/arrow"
	"gonum.org/v1/gonum/mat"
)

// Options say what to load. Package shard documents the fields that its Options have too.
type Options struct {
	Path, Format                string
	Matrix                      *Matrix
	Records                     []arrow.RecordBatch
	Text                        TextOptions
	Label, Weight, Offset       string
	Features, Drop, Categorical []string
	Missing                     string
	Positive                    string
	ClassWeights                map[string]float64
	BalanceClasses              bool
	ShardBytes                  int64

	// Regression says that the label is a number, not a class.
	Regression bool
	// Multiclass allows more than two classes, up to 1,000.
	Multiclass bool
	// Like has the data read with the features, means, levels, classes and class
	// weights of another data set, as a validation set needs. Label, Weight and
	// Offset then default to that one's, and the fields from Features to
	// BalanceClasses are ignored.
	Like *Data
}

// Package shard imports this one, so its types cannot be named here. The three below are
// unnamed structs with the same fields, to which Go assigns them. A field that is added
// on one side only does not compile.
type (
	// Matrix mirrors shard.Matrix.
	Matrix = struct {
		X                mat.Matrix
		Names            []string
		Labels           []float64
		Classes          []string
		Weights, Offsets []float64
	}

	// TextOptions mirrors shard.TextOptions.
	TextOptions = struct {
		Encoding, LineEnds                string
		StartLine                         int
		Separator, Quote, Header, Decimal string
		Missing                           []string
		BlankRows                         string
	}

	// publicOptions mirrors shard.Options, with M for shard.Matrix and T for shard.TextOptions.
	publicOptions[M ~Matrix, T ~TextOptions] = struct {
		Path                        string
		Matrix                      *M
		Records                     []arrow.RecordBatch
		Format                      string
		Text                        T
		Label, Weight, Offset       string
		Features, Drop, Categorical []string
		Missing, Positive           string
		ClassWeights                map[string]float64
		BalanceClasses              bool
		ShardBytes                  int64
	}
)

// OptionsOf returns the options that a shard.Options stands for.
func OptionsOf[M ~Matrix, T ~TextOptions](o publicOptions[M, T]) Options {
	options := Options{
		Path: o.Path, Records: o.Records, Format: o.Format, Text: TextOptions(o.Text),
		Label: o.Label, Weight: o.Weight, Offset: o.Offset,
		Features: o.Features, Drop: o.Drop, Categorical: o.Categorical, Missing: o.Missing, Positive: o.Positive,
		ClassWeights: o.ClassWeights, BalanceClasses: o.BalanceClasses, ShardBytes: o.ShardBytes,
	}
	if o.Matrix != nil {
		options.Matrix = new(Matrix(*o.Matrix))
	}
	return options
}
