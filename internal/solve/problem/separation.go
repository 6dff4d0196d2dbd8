package problem

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Unpenalized reports whether feature j has no penalty at all. It may have bounds.
func (p *Problem) Unpenalized(j int32) bool {
	e := p.Penalty(j)
	return p.Norm == nil && e.L1 == 0 && e.L2 == 0
}

// Separators returns those of some ascending features whose best coefficient is infinite without
// a penalty: as it grows, the loss of some rows falls for ever while that of no row rises.
// That is quasi-complete separation (Albert and Anderson, "On the existence of maximum likelihood
// estimates in logistic regression models"). The data has the labels of so many classes, or
// numbers if that is 0. It takes one pass, or none if every coefficient is sure to be finite.
func (p *Problem) Separators(ctx context.Context, data task.Executor, classes int, features []int32) ([]int32, error) {
	spec, single := p.Loss.Spec(), p.Single()
	counts := spec.Link == objective.Log && spec.Labels.Contains(0)
	if len(features) == 0 || !counts && spec.Link != objective.Logit {
		return nil, nil
	}
	spans, err := task.Run[*pass.Spans](ctx, data, &pass.Span{Features: features, Classes: classes})
	if err != nil {
		return nil, err
	}
	var separators []int32
	for k, j := range features {
		ranges := spans.Ranges[k]
		// The score of a count above 0 has a best value, so it must not move.
		pinned := ranges[1].Low == ranges[1].High && (single.Intercept || ranges[1].Low == 0)
		if (pinned || !counts) && single.separates(j, ranges) {
			separators = append(separators, j)
		}
	}
	return separators, nil
}

// separates reports whether a threshold on feature j, which has the given range in each class, has
// one class on one side and all others on the other. Rows may lie on the threshold itself.
func (p *Problem) separates(j int32, ranges []pass.Range) bool {
	above := func(high, low pass.Range) bool {
		return high.Low >= low.High && (p.Intercept || high.Low >= 0 && low.High <= 0)
	}
	for class, own := range ranges {
		if len(ranges) == 2 && class == 0 {
			continue // the coefficient is that of class 1
		}
		rest := pass.NoRange()
		for other, r := range ranges {
			if other != class {
				rest = rest.With(r)
			}
		}
		if c := &p.Columns[j]; above(own, rest) && math.IsInf(c.Upper, 0) || above(rest, own) && math.IsInf(c.Lower, 0) {
			return true
		}
	}
	return false
}
