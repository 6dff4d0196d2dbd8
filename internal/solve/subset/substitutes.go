package subset

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// substitutes returns groups that could nearly replace one in the model, or nil if the working
// set has them all. Their own gradients do not reveal them, since the model already explains
// what they would. So each group is dropped in turn, by a product with the Hessian.
func (l *localSearch) substitutes(ctx context.Context) (found []int32, err error) {
	if len(l.at.working) == len(l.Columns) {
		return nil, nil
	}
	d := l.descent(1)
	var changes []pass.Point
	var needed []float64 // the gain that makes up for each change, less the added cost
	d.eachMove(false, func(m move) {
		if m.add == none {
			changes, needed = append(changes, d.part(m.drop, d.coefficients(m.drop))), append(needed, m.loss-m.gain)
		}
	})
	// A working set that is chosen anew has the substitutes, but not all that it has now.
	working, curvature, outside := l.Members(l.at.working), l.curvature(), false
	used := l.Members(l.terms.Features(l.terms.Support(l.at.x.Features)))
	factors := gainFactors(l.terms, curvature)
	for batch := range slices.Chunk(changes, l.PricingWidth()*4) {
		request := &pass.Couple{Frame: l.Frame, Point: l.at.x, Smoothing: l.smoothing(), Changes: batch}
		products, err := task.Run[*pass.Correlations](ctx, l.Data, request)
		if err != nil {
			return nil, err
		}
		for _, partial := range products.Values {
			kernel.Axpy(l.Weight, l.at.correlation, partial)
			kernel.Axpy(1/l.Weight-1, partial, partial)
			// An estimated gain is exact only for a single feature and the squared loss.
			best, most, share := int32(none), 0.0, 0.5
			if l.quadratic() && int(l.terms.Groups()) == len(l.Columns) {
				share = 1
			}
			eachEstimatedGain(l.terms, partial, curvature, factors, share*needed[0], func(g int32, estimate float64) {
				if surplus := estimate - share*(needed[0]+l.l0*l.terms.Weight[g]); surplus > most && !used(l.terms.Members(g)[0]) {
					best, most = g, surplus
				}
			})
			needed = needed[1:]
			if best != none {
				found, outside = append(found, best), outside || !working(l.terms.Members(best)[0])
			}
			scratch.Recycle(partial)
		}
	}
	if !outside {
		return nil, nil
	}
	return found[:min(len(found), plan.LargestHessian/10)], nil
}

// part returns the coefficients u of group g as a change of the model, together with the
// change of the best intercept that they cause.
func (d *descent) part(g int32, u []float64) pass.Point {
	features, intercept := []int32(nil), 0.0
	for k, j := range d.Members(g) {
		features, intercept = append(features, d.model.Features[j]), intercept-d.model.Means[j]*u[k]
	}
	return problem.NewPoint(intercept, features, u)
}
