package pass

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/spline"
)

// Splines show the data to a solver with some features replaced by the functions
// of their spline bases. The features keep their order, and are numbered anew.
type Splines struct {
	// Originals is the number of features in the data.
	Originals int
	// Curved ascends by feature. Those that it omits stay linear.
	Curved []CurvedFeature
}

// A CurvedFeature becomes one feature for each function of its basis.
type CurvedFeature struct {
	Feature int
	// First is the number that the first function gets.
	First int
	// Basis travels with each request. Its singular vectors could come out with
	// other bits on another host.
	Basis spline.Basis
}

func (c *CurvedFeature) end() int { return c.First + len(c.Basis.Functions) }

// add makes a feature curved, which must follow those that are.
func (s *Splines) add(feature int, basis *spline.Basis) {
	s.Curved = append(s.Curved, CurvedFeature{feature, s.renumber(feature, len(s.Curved)), *basis})
}

// renumber returns the first expanded feature of an original one, which has so
// many curved features before it.
func (s *Splines) renumber(feature, before int) int {
	if before == 0 {
		return feature
	}
	c := &s.Curved[before-1]
	return c.end() + feature - c.Feature - 1
}

func (s *Splines) find(feature int) (before int, curved bool) {
	return slices.BinarySearchFunc(s.Curved, feature, func(c CurvedFeature, feature int) int { return cmp.Compare(c.Feature, feature) })
}

// Features returns the number of expanded features.
func (s *Splines) Features() int { return s.renumber(s.Originals, len(s.Curved)) }

// Span returns the expanded features of an original one.
func (s *Splines) Span(feature int) (first, count int) {
	k, curved := s.find(feature)
	if curved {
		return s.Curved[k].First, len(s.Curved[k].Basis.Functions)
	}
	return s.renumber(feature, k), 1
}

// Basis returns the spline basis of an original feature, or nil if it stays linear.
func (s *Splines) Basis(feature int) *spline.Basis {
	if k, curved := s.find(feature); curved {
		return &s.Curved[k].Basis
	}
	return nil
}

// On returns an executor that runs requests on the expanded data. Each request
// pays for an expansion, so those that share a pass should be batched above it.
func (s *Splines) On(data task.Executor) task.Executor {
	if len(s.Curved) == 0 {
		return data
	}
	return wrapper{data, func(r task.Request) task.Request { return &Splined{*s, r} }}
}

// Splined is a request on expanded data.
type Splined struct {
	Splines Splines
	Request task.Request
}

// Apply implements task.Request.
//
// The expanded block has a memo of its own, which ends with the pass. No key says
// which columns its values came from, so a shared one could return those of other
// columns; and all that it would save costs less than the expansion.
func (r *Splined) Apply(ctx context.Context, number int, shard task.Shard) (task.Partial, error) {
	return tryView(shard, func(b *block.Block) (task.Partial, error) {
		var arena scratch.Arena
		defer arena.Release()
		parts, err := r.Splines.expand(b, r.Splines.functions(r.Request), &arena)
		if err != nil {
			return nil, err
		}
		expanded := &block.Block{Rows: b.Rows, Label: b.Label, Weight: b.Weight, Offset: b.Offset, Parts: parts}
		return r.Request.Apply(ctx, number, task.AtHand{Block: expanded})
	})
}

// functions returns the expanded features that are functions of a basis, and that
// a request may read. Fetching a few columns should not cost the expansion of all.
func (s *Splines) functions(request task.Request) (features []int32) {
	named, all := namedBy(request)
	slices.Sort(named)
	for _, c := range s.Curved {
		for feature := int32(c.First); int(feature) < c.end(); feature++ {
			if _, found := slices.BinarySearch(named, feature); all || found {
				features = append(features, feature)
			}
		}
	}
	return features
}

// namedBy lists in new memory the features that a request reads, unless it reads all.
func namedBy(request task.Request) (features []int32, all bool) {
	switch r := request.(type) {
	case *Census:
		return nil, false
	case *Fetch:
		return slices.Clone(r.Features), false
	case *Correlate:
		return slices.Clone(r.Only), !r.Some
	case *Assess:
		return r.used(), false
	case *Viewed:
		return namedBy(r.Request)
	case *Batch:
		for _, part := range r.Requests {
			more, all := namedBy(part)
			if all {
				return nil, true
			}
			features = append(features, more...)
		}
		return features, false
	}
	return nil, true
}

// reshape checks the splines against the data's shape, and returns the expanded one.
func (s *Splines) reshape(shape task.Shape) (task.Shape, error) {
	if s.Originals != shape.Features {
		return shape, fmt.Errorf("its splines are for %d features, and the data has %d", s.Originals, shape.Features)
	}
	next := 0
	for k, c := range s.Curved {
		functions := c.Basis.Functions
		if c.Feature < next || c.Feature >= s.Originals || c.First != s.renumber(c.Feature, k) ||
			len(functions) != len(c.Basis.Knots)-1 || !allOfLength(functions, len(c.Basis.Knots)) {
			return shape, errors.New("its splines are out of order, or do not fit their knots")
		}
		next = c.Feature + 1
	}
	shape.Features = s.Features()
	return shape, nil
}
