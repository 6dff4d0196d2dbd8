package input

import (
	"github.com/apache/arrow-go/v18/arrow"

	"github.com/fewpass/fewpass/pkg/shard"
)

// Options say what to load. [shard.Options] documents the fields that it has too.
type Options struct {
	Path, Format                string
	Matrix                      *shard.Matrix
	Records                     []arrow.RecordBatch
	Text                        shard.TextOptions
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

// OptionsOf returns the options that a user's stand for.
func OptionsOf(o shard.Options) Options {
	return Options{
		Path: o.Path, Matrix: o.Matrix, Records: o.Records, Format: o.Format, Text: o.Text,
		Label: o.Label, Weight: o.Weight, Offset: o.Offset,
		Features: o.Features, Drop: o.Drop, Categorical: o.Categorical, Missing: o.Missing, Positive: o.Positive,
		ClassWeights: o.ClassWeights, BalanceClasses: o.BalanceClasses, ShardBytes: o.ShardBytes,
	}
}
