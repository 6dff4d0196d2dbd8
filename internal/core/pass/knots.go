package pass

import (
	"context"
	"fmt"
	"math"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/spline"
	"github.com/fewpass/fewpass/pkg/objective"
)

// knotRows is the size of the sample that places the knots. It gives each quantile
// to about half a percent of the rows, which is far finer than their spacing.
const knotRows = 10_000

// ChooseSplines gives each feature that is not linear at most so many knots, at its
// quantiles in a seeded sample of the rows that count. One with too few distinct
// values stays linear. That takes one pass, or none if all features are linear.
// The sample is made smaller if it would take more bytes than the budget.
func ChooseSplines(ctx context.Context, data task.Executor, features int, rows int64, linear func(feature int) bool, knots int, budget int64) (*Splines, error) {
	s, columns := &Splines{Originals: features}, map[int]*block.Column{}
	for feature := range features {
		if !linear(feature) {
			columns[feature] = new(block.Column)
		}
	}
	if len(columns) == 0 || rows <= 0 {
		return s, nil
	}
	sampled, err := sampleColumns(ctx, data, columns, &Survey{
		Frame: Frame{Loss: objective.DefaultLoss(false).Name, Features: features}, // Any loss will do.
		Rate:  knotRows / float64(rows), BytesPerRow: float64(budget) / float64(rows),
	})
	if err != nil {
		return nil, err
	}
	for feature := range features {
		c := columns[feature]
		if c == nil {
			continue
		}
		// Knots limits ties, so zeros beyond the number of other values change nothing.
		zeros := make([]float64, min(sampled-len(c.Values), len(c.Values)))
		chosen := spline.Knots(append(c.Values, zeros...), knots)
		if chosen == nil {
			continue
		}
		basis, err := spline.NewBasis(chosen)
		if err != nil {
			return nil, fmt.Errorf("feature %d has no spline basis: %w", feature+1, err)
		}
		s.add(feature, basis)
	}
	if s.Features() > math.MaxInt32 {
		return nil, fault.Inputf("the splines make %d features, and the most is %d; use fewer knots or features", s.Features(), math.MaxInt32)
	}
	return s, nil
}

// sampleColumns appends the entries in a survey's sample to the columns of their
// features, and returns the number of its rows.
func sampleColumns(ctx context.Context, data task.Executor, columns map[int]*block.Column, survey *Survey) (rows int, err error) {
	stats, err := task.Run[*Statistics](ctx, data, survey)
	if err != nil {
		return 0, err
	}
	var unwanted block.Column
	for _, piece := range stats.Sample.Pieces {
		rows += len(piece.Rows)
		piece.Block.AppendTo(func(feature int32) *block.Column {
			if c := columns[int(feature)]; c != nil {
				return c
			}
			unwanted.Index, unwanted.Values = unwanted.Index[:0], unwanted.Values[:0]
			return &unwanted
		}, piece.Rows)
	}
	if int64(rows) < min(stats.Rows, 3) {
		return 0, fault.Inputf("too few rows fit in the coordinator's memory to place the knots of splines; give it more, or use fewer features")
	}
	return rows, nil
}
