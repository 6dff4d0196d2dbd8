package pairs

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// scaled returns the coefficients of a model over all terms, as its penalties see them.
func (c *Catalog) scaled(model pass.Point) []float64 {
	u := slices.Clone(model.Values)
	for k, term := range model.Features {
		u[k] *= c.Factor(term)
	}
	return u
}

// Ridge returns a model's ridge term.
func (c *Catalog) Ridge(model pass.Point) float64 {
	u := c.scaled(model)
	return c.mains.L2 / 2 * kernel.Dot(u, u)
}

// Penalty returns a model's hierarchical penalty in the convex form, without the ridge term.
func (c *Catalog) Penalty(model pass.Point, lambda float64, s Strength) float64 {
	if len(model.Features) == 0 {
		return 0
	}
	return lambda * objective.Hierarchy(c.Pairs.AllEnds(model.Features), s.At(lambda)/lambda).Value(c.scaled(model))
}

// Cost returns the L0 cost of a model's terms. It is infinite if a pair lacks one of its
// features.
func (c *Catalog) Cost(model pass.Point, l0, l0Pairs float64) float64 {
	if len(c.WithMains(model.Features)) > len(model.Features) {
		return math.Inf(1)
	}
	mains, _ := slices.BinarySearch(model.Features, int32(c.Pairs))
	return l0*float64(mains) + l0Pairs*float64(len(model.Features)-mains)
}
