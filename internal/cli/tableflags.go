package cli

import (
	"encoding/csv"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/pkg/shard"
)

// addTableFlags adds the source flags, and those that say what each column is for.
func addTableFlags(c *cobra.Command, o *shard.Options) {
	addSourceFlags(c, &o.Path, &o.Format, &o.Text)
	f := c.Flags()
	f.StringVar(&o.Label, "label", "", "label `column`, by name or by position from 1")
	defer flagmeta.Group(f, "Columns and rows")()
	f.StringVar(&o.Positive, "positive", "", "the positive `class`, against all others (default: of two, the one that sorts last)")
	f.StringSliceVar(&o.Features, "features", nil, "the only `columns` to use, separated by commas")
	f.StringSliceVar(&o.Drop, "drop", nil, "`columns` to leave out, separated by commas")
	f.StringSliceVar(&o.Categorical, "categorical", nil, "`columns` whose numbers are codes, with one feature for each")
	f.StringVar(&o.Missing, "missing", "mean", "for a missing value: mean fills that in, drop leaves the row out, and error stops")
	f.StringVar(&o.Weight, "weight", "", "`column` of row weights")
	f.StringVar(&o.Offset, "offset", "", "`column` that is added to each row's score")
	f.Var(classWeights{o}, "class-weight", "balanced, or weights by class such as yes=5,no=1")
	f.Var(byteSize{&o.ShardBytes}, "shard-bytes", "size of a shard (default: by the size of the data)")
	flagmeta.Choices(f, "missing", "mean", "drop", "error")
	flagmeta.Choices(f, "class-weight", "balanced")
}

// classWeights is the flag --class-weight.
type classWeights struct{ options *shard.Options }

func (classWeights) Type() string { return "weights" }

func (classWeights) String() string { return "" }

func (c classWeights) Set(text string) error {
	if text == "balanced" {
		c.options.BalanceClasses = true
		return nil
	}
	usage := errors.New("give balanced, or weights by class such as yes=5,no=1")
	pairs, err := csv.NewReader(strings.NewReader(text)).Read()
	if err != nil {
		return usage
	}
	if c.options.ClassWeights == nil {
		c.options.ClassWeights = map[string]float64{}
	}
	for _, pair := range pairs {
		at := strings.LastIndexByte(pair, '=') // a class such as <=50K has one too
		weight, err := strconv.ParseFloat(strings.TrimSpace(pair[at+1:]), 64)
		if at < 0 || err != nil {
			return usage
		}
		class := strings.TrimSpace(pair[:at])
		if _, twice := c.options.ClassWeights[class]; twice {
			return fmt.Errorf("the class %q is named twice; give it one weight", class)
		}
		c.options.ClassWeights[class] = weight
	}
	return nil
}
