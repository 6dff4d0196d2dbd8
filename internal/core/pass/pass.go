// Package pass defines the requests that solvers run over the shards.
//
// Each is a pure function of a block. Sums come back weighted by row but not yet
// divided by the total weight, and features are centred as the Frame says.
package pass

import (
	"context"
	"encoding/gob"
	"fmt"
	"strings"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

func init() {
	for _, value := range []any{
		&Survey{}, &Statistics{}, &Census{}, &Counts{}, &Derive{}, &Derivatives{}, &Multiply{}, &Product{},
		&Fetch{}, &Excerpt{}, &Price{}, &Prices{}, &Correlate{}, &Correlations{}, &Assess{}, &Assessment{},
		&Batch{}, &Results{}, &Viewed{}, &Splined{}, &Digest{}, &Hash{}, &Probe{}, &Probed{}, &Couple{},
		&Judge{}, &Verdicts{}, &Paired{}, &Interact{}, &Interactions{}, &Transpose{}, &Transposed{},
		&Gradients{}, &Slopes{}, &Combined{}, &Span{}, &Spans{},
	} {
		gob.RegisterName(strings.TrimPrefix(fmt.Sprintf("%T", value), "*"), value)
	}
}

// A Frame is what all passes of one problem share.
type Frame struct {
	Loss string
	// Parameter is the loss's own, if it has one.
	Parameter float64
	Features  int
	// Classes is their number if the loss is multinomial, and else 0.
	Classes int
	// Centers are subtracted from the columns that have one.
	Centers block.Vector
}

// A Point is a model over the centred features.
type Point struct {
	Intercept float64
	block.Vector
}

// tryView calls use with the rows of a shard. The result must not share their memory.
func tryView(shard task.Shard, use func(*block.Block) (task.Partial, error)) (result task.Partial, err error) {
	rows, ok := shard.(task.BlockShard)
	if !ok {
		return nil, fmt.Errorf("a pass was asked of data that is not ready for training (%T)", shard)
	}
	err = rows.View(func(b *block.Block) (err error) {
		result, err = use(b)
		return err
	})
	return result, err
}

// view is tryView for work that cannot fail.
func view(shard task.Shard, use func(*block.Block) task.Partial) (task.Partial, error) {
	return tryView(shard, func(b *block.Block) (task.Partial, error) { return use(b), nil })
}

// view calls use with the rows of a shard and the frame's loss.
func (f *Frame) view(shard task.Shard, use func(*block.Block, objective.Loss) task.Partial) (task.Partial, error) {
	loss, err := objective.NewLoss(f.Loss, f.Parameter)
	if err != nil {
		return nil, err
	}
	return view(shard, func(b *block.Block) task.Partial { return use(b, loss) })
}

// A scorer computes the scores of a point, one range of rows at a time.
type scorer struct {
	Point
	columns *block.Selection
	offset  []float64
	z       []float64
}

func (f *Frame) scorer(b *block.Block, p Point, arena *scratch.Arena) *scorer {
	return f.scorerInto(arena.Floats(b.Rows), b, p)
}

func (f *Frame) scorerInto(z []float64, b *block.Block, p Point) *scorer {
	return &scorer{Point: p, columns: b.Select(p.Features, f.Centers), offset: b.Offset, z: z}
}

func (s *scorer) score(lo, hi int) {
	z := s.z[lo:hi]
	if len(s.offset) > 0 {
		kernel.Combine(z, s.offset[lo:], s.offset[lo:], 1, 0, s.Intercept)
	} else {
		setAll(z, s.Intercept)
	}
	s.columns.MulAdd(s.z, lo, hi, s.Values)
}

// eachChunk calls work on consecutive ranges of rows that fit the cache.
func eachChunk(b *block.Block, work func(lo, hi int)) {
	size := b.ChunkRows()
	for lo := 0; lo < b.Rows; lo += size {
		work(lo, min(lo+size, b.Rows))
	}
}

// weights returns the block's row weights, spelled out.
func weights(b *block.Block, arena *scratch.Arena) []float64 {
	if len(b.Weight) > 0 {
		return b.Weight
	}
	w := arena.Floats(b.Rows)
	setAll(w, 1)
	return w
}

func setAll(x []float64, v float64) {
	clear(x)
	kernel.Combine(x, x, x, 0, 0, v)
}

// add adds y to x, element by element.
func add(x, y []float64) { kernel.Axpy(1, y, x) }

// Blocks is an executor over blocks that the coordinator holds itself.
type Blocks []*block.Block

// Run implements task.Executor.
func (blocks Blocks) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	return task.FoldAll(ctx, len(blocks), func(number int) (task.Partial, error) {
		return request.Apply(ctx, number, task.AtHand{Block: blocks[number]})
	})
}
