package export

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/pkg/model"
)

// A kind says where in a row a feature comes from.
type kind int

const (
	number  kind = iota // a column of its name
	level               // 1 if a column of text has its level, and else 0
	element             // an element of a column of vectors
	entry               // an index of sparse rows
)

type feature struct {
	name string
	kind kind
	// fill stands in for a missing number. If it is NaN, such a row has no score.
	fill float64

	text      *textColumn // of a level
	spellings []string    // the values that stand for that level

	vector string // the column of an element
	size   int64  // of that column's vectors
	index  uint64 // of an element or an entry
}

type featureSet map[string]*feature

func (s featureSet) get(name string) *feature {
	if s[name] == nil {
		s[name] = &feature{name: name, fill: math.NaN()}
	}
	return s[name]
}

// locate says of each feature where it comes from, and returns them in the order of
// the training data. Those that the input does not describe follow.
func (s featureSet) locate(in *model.Input) (features []*feature) {
	rest := maps.Clone(s)
	take := func(name string, mean float64) *feature {
		x := rest[name]
		if x != nil {
			features = append(features, x)
			delete(rest, name)
			if in.Missing != input.MissingError {
				x.fill = mean
			}
		}
		return x
	}
	for _, c := range in.Columns {
		switch {
		case len(c.Levels) > 0:
			levels := make([]*feature, len(c.Levels))
			for k, name := range c.Levels {
				levels[k] = take(input.LevelName(c.Name, name), math.NaN())
			}
			locateLevels(in, &c, levels)
		case c.Size > 0:
			for k, index := range c.Indices[:min(len(c.Indices), len(c.Means))] {
				if x := take(input.ElementName(c.Name, index), c.Means[k]); x != nil {
					x.kind, x.vector, x.size, x.index = element, c.Name, c.Size, index
				}
			}
		default:
			take(c.Name, c.Mean)
		}
	}
	sparse := in.Sparse || in.Format == input.LIBSVM
	for name, x := range rest {
		if index, err := strconv.ParseUint(name, 10, 64); err == nil && sparse {
			x.kind, x.index, x.fill = entry, index, 0
		}
	}
	return append(features, slices.SortedFunc(maps.Values(rest), func(a, b *feature) int {
		return cmp.Or(cmp.Compare(a.index, b.index), cmp.Compare(a.name, b.name))
	})...)
}
