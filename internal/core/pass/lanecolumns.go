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
		for k, part := range g.prepare(out) {
			var arena scratch.Arena
			product := r.product(k, part, &arena)
			descent, curvature := g.stretch(out, part)
			if part.hasIntercept {
				descent, curvature = descent[copy(descent, product.Theta):], curvature[copy(curvature, product.Curvature):]
			}
			product.MulTrans(descent, curvature, 0)
			arena.Release()
		}
		return out
	})
}

// prepare gives a result room for the wanted coordinates, and returns those of each output.
// With All, the parts list no columns.
func (g *Gradients) prepare(out *Slopes) []classPart {
	var owned scratch.Arena // It is never released, but Recycle takes its buffers.
	out.Descent, out.Curvature = owned.Floats(g.wanted()*len(g.Lanes)), owned.Floats(g.wanted()*len(g.Lanes))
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

// Joins implements task.Joint. The vectors by row of all blocks then take a few times the
// memory of one result.
func (g *Gradients) Joins(rows int) bool { return wide(g.wanted()/g.Outputs(), rows/4) }

// ApplyJointly implements task.Joint.
func (g *Gradients) ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (task.Partial, error) {
	loss, err := objective.NewLoss(g.Loss, g.Parameter)
	if err != nil {
		return nil, err
	}
	shards, support := make([]*laneRows, len(blocks)), g.split(g.Support)
	root, err := task.FoldAll(ctx, len(blocks), func(k int) (task.Partial, error) {
		r, out := g.rows(first+k, blocks[k], g.rowLoss(loss), support)
		shards[k] = r
		return out, nil
	})
	if err != nil {
		return nil, err
	}
	out := root.(*Slopes)
	for k, part := range g.prepare(out) {
		if err := g.sumJointly(ctx, out, shards, k, part); err != nil {
			return nil, err
		}
	}
	for _, r := range shards {
		r.arena.Release()
	}
	return out, nil
}

// sumJointly stores one output's share of the result.
func (g *Gradients) sumJointly(ctx context.Context, out *Slopes, shards []*laneRows, output int, part classPart) error {
	products, arenas := make([]*block.LaneProduct, len(shards)), make([]scratch.Arena, len(shards))
	defer func() {
		for k := range arenas {
			arenas[k].Release()
		}
	}()
	if _, err := task.Each(ctx, len(shards), func(k int) error {
		products[k] = shards[k].product(output, part, &arenas[k])
		return nil
	}); err != nil {
		return err
	}
	lanes := len(g.Lanes)
	descent, curvature := g.stretch(out, part)
	if part.hasIntercept {
		sumTree(descent[:lanes], curvature[:lanes], len(shards), func(shard int, descent, curvature []float64) {
			copy(descent, products[shard].Theta)
			copy(curvature, products[shard].Curvature)
		})
		descent, curvature = descent[lanes:], curvature[lanes:]
	}
	// A tile's sums stay in the cache while they are merged.
	const tileValues = 2048
	tile := max(1, tileValues/lanes)
	return eachShare(ctx, len(descent)/lanes, func(from, to int) {
		for ; from < to; from += tile {
			lo, hi := from*lanes, min(from+tile, to)*lanes
			sumTree(descent[lo:hi], curvature[lo:hi], len(shards), func(shard int, descent, curvature []float64) {
				products[shard].MulTrans(descent, curvature, from)
			})
		}
	})
}

// sumTree stores the sums of what leaf stores for each shard, added in the order of Merge.
func sumTree(descent, curvature []float64, shards int, leaf func(shard int, descent, curvature []float64)) {
	var arena scratch.Arena
	defer arena.Release()
	stack := append([][]float64{descent, curvature}, vectors(2*task.Depths(shards), len(descent), &arena)...)
	task.Walk(shards, func(shard, depth int) { leaf(shard, stack[2*depth], stack[2*depth+1]) }, func(depth int) {
		add(stack[2*depth], stack[2*depth+2])
		add(stack[2*depth+1], stack[2*depth+3])
	})
}
