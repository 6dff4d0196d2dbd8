package pass

import (
	"context"
	"runtime"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

var _ = []task.Joint{&Survey{}, &Correlate{}, &Batch{}, &Viewed{}, &Gradients{}}

// shareWidth is the least number of features that is worth handing to a core.
const shareWidth = 2048

// wide reports whether a result of that width has a share for every core, and
// outweighs the vectors by row, which a joint request keeps for all its blocks at once.
func wide(width, rows int) bool { return width >= max(rows, shareWidth*runtime.GOMAXPROCS(0)) }

// eachShare cuts a width into runs, and works them on all cores. There are several
// for each core, since some cores are slower or busy.
func eachShare(ctx context.Context, width int, work func(from, to int)) error {
	size := max(shareWidth, width/(16*runtime.GOMAXPROCS(0)))
	_, err := task.Each(ctx, (width+size-1)/size, func(k int) error {
		work(k*size, min((k+1)*size, width))
		return nil
	})
	return err
}

// sumTree fills some vectors of one length with the sums of what leaf stores for each shard,
// added in the order of Merge.
func sumTree(sums [][]float64, shards int, leaf func(shard int, sums [][]float64)) {
	var arena scratch.Arena
	defer arena.Release()
	n := len(sums)
	stack := slices.Concat(sums, vectors(n*(task.Depths(shards)-1), len(sums[0]), &arena))
	task.Walk(shards, func(shard, depth int) { leaf(shard, stack[depth*n:][:n]) }, func(depth int) {
		for k := depth * n; k < (depth+1)*n; k++ {
			add(stack[k], stack[k+n])
		}
	})
}

// Joins implements task.Joint.
func (batch *Batch) Joins(rows int) bool {
	for _, request := range batch.Requests {
		if joint, ok := request.(task.Joint); ok && joint.Joins(rows) {
			return true
		}
	}
	return false
}

// ApplyJointly implements task.Joint. Wide blocks outgrow the cache, so nothing is
// lost if each request makes a round of its own over them.
func (batch *Batch) ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (task.Partial, error) {
	results := &Results{}
	for _, request := range batch.Requests {
		partial, err := task.ApplyAll(ctx, request, first, blocks)
		if err != nil {
			return nil, err
		}
		results.Partials = append(results.Partials, partial)
	}
	return results, nil
}

// Joins implements task.Joint. Only a Correlate does, as it reads neither labels
// nor weights, and so is the same on every view.
func (r *Viewed) Joins(rows int) bool {
	c, ok := r.Request.(*Correlate)
	return ok && c.Joins(rows)
}

// ApplyJointly implements task.Joint.
func (r *Viewed) ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (task.Partial, error) {
	return task.ApplyAll(ctx, r.Request, first, blocks)
}
