package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Apply implements task.Request.
func (g *Gradients) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return g.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		r, out := g.rows(number, b, g.rowLoss(loss), g.split(g.Support))
		defer r.arena.Release()
		r.sumColumns(out)
		if r.hessian != nil {
			out.Hessian = r.hessian.triangle(g.split(g.Head), 0)
		}
		return out
	})
}

// sumColumns gives a shard's result its sums by column.
func (r *laneRows) sumColumns(out *Slopes) {
	for k, part := range r.prepare(out) {
		var arena scratch.Arena
		product := r.product(k, part, &arena)
		descent, curvature := r.stretch(out, part)
		if part.hasIntercept {
			descent, curvature = descent[copy(descent, product.Theta):], curvature[copy(curvature, product.Curvature):]
		}
		product.MulTrans(descent, curvature, 0)
		arena.Release()
	}
}

// prepare gives a result room for the wanted coordinates, and returns those of each output.
// With All, the parts list no columns.
func (g *Gradients) prepare(out *Slopes) []classPart {
	out.Descent, out.Curvature = scratch.TakeDirty(g.wanted()*len(g.Lanes)), scratch.TakeDirty(g.wanted()*len(g.Lanes))
	if !g.All {
		return g.split(g.Wanted)
	}
	parts := make([]classPart, g.Outputs())
	for k := range parts {
		parts[k] = classPart{from: k * g.Width(), to: (k + 1) * g.Width(), hasIntercept: true}
	}
	return parts
}

// stretch returns one output's share of a result.
func (g *Gradients) stretch(out *Slopes, part classPart) (descent, curvature []float64) {
	from, to := part.from*len(g.Lanes), part.to*len(g.Lanes)
	return out.Descent[from:to], out.Curvature[from:to]
}

// product returns the one that sums an output's θ and curvature over its wanted columns.
func (r *laneRows) product(output int, part classPart, arena *scratch.Arena) *block.LaneProduct {
	var columns *block.Selection
	if r.All {
		columns = r.block.All(r.Width()-1, r.Centers)
	} else {
		columns = r.block.Select(part.columns, r.Centers)
	}
	return columns.LaneProduct(r.theta[output], r.curvature[output], arena)
}
