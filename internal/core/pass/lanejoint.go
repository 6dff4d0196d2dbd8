package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Joins implements task.Joint. The vectors by row of all blocks then take a few times the
// memory of one result.
func (g *Gradients) Joins(rows int) bool {
	return g.joinsColumns(rows) || g.Classes > 0 && block.Triangle(len(g.Head)) >= max(1, rows*g.Classes*len(g.Lanes)/2)
}

func (g *Gradients) joinsColumns(rows int) bool { return wide(g.wanted()/g.Outputs(), rows/4) }

// ApplyJointly implements task.Joint.
func (g *Gradients) ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (task.Partial, error) {
	loss, err := objective.NewLoss(g.Loss, g.Parameter)
	if err != nil {
		return nil, err
	}
	rows := 0
	for _, b := range blocks {
		rows += b.Rows
	}
	shards, support, joinsColumns := make([]*laneRows, len(blocks)), g.split(g.Support), g.joinsColumns(rows)
	root, err := task.FoldAll(ctx, len(blocks), func(k int) (task.Partial, error) {
		r, out := g.rows(first+k, blocks[k], g.rowLoss(loss), support)
		if !joinsColumns {
			r.sumColumns(out)
		}
		shards[k] = r
		return out, nil
	})
	if err != nil {
		return nil, err
	}
	defer func() {
		for _, r := range shards {
			r.arena.Release()
		}
	}()
	out := root.(*Slopes)
	if joinsColumns {
		for k, part := range g.prepare(out) {
			if err := g.sumJointly(ctx, out, shards, k, part); err != nil {
				return nil, err
			}
		}
	}
	if shards[0].hessian != nil {
		out.Hessian, err = g.hessianJointly(ctx, shards)
	}
	return out, err
}

// hessianJointly returns the multinomial Hessian, which it sums for one pair of classes at a time.
func (g *Gradients) hessianJointly(ctx context.Context, shards []*laneRows) ([]float64, error) {
	t, hessians := newClassTriangle(g.split(g.Head), 0), make([]*classHessian, len(shards))
	for k, r := range shards {
		hessians[k] = r.hessian
	}
	_, err := task.Each(ctx, g.Classes*g.Classes, func(pair int) error {
		if k, l := pair/g.Classes, pair%g.Classes; l <= k {
			t.set(k, l, hessians)
		}
		return nil
	})
	return t.values, err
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
		sumTree([][]float64{descent[:lanes], curvature[:lanes]}, len(shards), func(shard int, sums [][]float64) {
			copy(sums[0], products[shard].Theta)
			copy(sums[1], products[shard].Curvature)
		})
		descent, curvature = descent[lanes:], curvature[lanes:]
	}
	// A tile's sums stay in the cache while they are merged.
	const tileValues = 2048
	tile := max(1, tileValues/lanes)
	return eachShare(ctx, len(descent)/lanes, func(from, to int) {
		for ; from < to; from += tile {
			lo, hi := from*lanes, min(from+tile, to)*lanes
			sumTree([][]float64{descent[lo:hi], curvature[lo:hi]}, len(shards), func(shard int, sums [][]float64) {
				products[shard].MulTrans(sums[0], sums[1], from)
			})
		}
	})
}
