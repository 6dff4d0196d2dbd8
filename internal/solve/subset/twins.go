package subset

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// twins returns groups outside the working set that come near to replacing one in the
// model. Their own slopes do not show that, since the model already explains them.
func (c *climber) twins(ctx context.Context) (twins []int32, err error) {
	if len(c.at.working) == len(c.Columns) {
		return nil, nil
	}
	d := c.descent(1)
	var changes []pass.Point
	var needed []float64 // the gain that makes up for each change, less the added cost
	d.eachMove(false, func(m move) {
		if m.add == none {
			changes, needed = append(changes, d.part(m.drop, d.own(m.drop))), append(needed, m.loss-m.gain)
		}
	})
	// A working set that is chosen anew has the twins, but not all that it has now.
	working, curvature, outside := c.Members(c.at.working), c.curvature(), false
	used := c.Members(c.terms.Features(c.terms.Support(c.at.x.Features)))
	reach := reaches(c.terms, curvature)
	for batch := range slices.Chunk(changes, pricingWidth(c.Problem)*4) {
		request := &pass.Couple{Frame: c.Frame, Point: c.at.x, Smoothing: c.smoothing(), Changes: batch}
		products, err := task.Run[*pass.Correlations](ctx, c.Data, request)
		if err != nil {
			return nil, err
		}
		for _, pull := range products.Values {
			kernel.Axpy(c.Weight, c.at.correlation, pull)
			kernel.Axpy(1/c.Weight-1, pull, pull)
			// A prospect is exact for one feature and the squared loss, and else an estimate.
			best, most, share := int32(none), 0.0, 0.5
			if c.quadratic() && int(c.terms.Groups()) == len(c.Columns) {
				share = 1
			}
			eachProspect(c.terms, pull, curvature, reach, share*needed[0], func(g int32, prospect float64) {
				if surplus := prospect - share*(needed[0]+c.l0*c.terms.Weight[g]); surplus > most && !used(c.terms.Members(g)[0]) {
					best, most = g, surplus
				}
			})
			needed = needed[1:]
			if best != none {
				twins, outside = append(twins, best), outside || !working(c.terms.Members(best)[0])
			}
			scratch.Recycle(pull)
		}
	}
	if !outside {
		return nil, nil
	}
	return twins[:min(len(twins), problem.LargestHessian/10)], nil
}

// part returns the coefficients u of group g as a change of the model, with what it
// does to the best intercept.
func (d *descent) part(g int32, u []float64) pass.Point {
	features, intercept := []int32(nil), 0.0
	for k, j := range d.Members(g) {
		features, intercept = append(features, d.model.Features[j]), intercept-d.model.Means[j]*u[k]
	}
	return problem.NewPoint(intercept, features, u)
}
