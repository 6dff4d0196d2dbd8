package pass

import (
	"context"
	"math/rand/v2"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A View shows the data to a solver with other labels or weights. The columns
// are shared, and rows that it leaves out stay in place with a weight of zero.
type View struct {
	// ID differs between the views of a job, and is positive.
	ID int
	// With OneVsRest, the label is +1 for Class and −1 for all others.
	OneVsRest bool
	Class     int
	// LabelShift is taken from each label that is a number.
	LabelShift float64
	// With Folds, fold number Fold is left out, or kept alone if HeldOut is set.
	Folds   *Folds
	Fold    int
	HeldOut bool
}

// Folds deals the rows of each class to the folds in turn, in a seeded order
// within each shard. So every fold gets its share of every class, to the row.
type Folds struct {
	Count   int
	Seed    uint64
	Classes int // 0 for regression
	// First[shard][class] is the fold that gets the shard's first row of that class.
	First [][]int
}

// NewFolds returns the folds for the rows that a Census counted.
func NewFolds(count int, seed uint64, classes int, census *Counts) *Folds {
	f := &Folds{Count: count, Seed: seed, Classes: classes, First: make([][]int, len(census.Rows))}
	next := 0
	for class := range max(classes, 1) {
		for shard, rows := range census.Rows {
			f.First[shard] = append(f.First[shard], next)
			next = (next + rows[class]) % count
		}
	}
	return f
}

// classOf returns the position of a label among the classes.
func classOf(label float64, classes int) int {
	switch classes {
	case 0:
		return 0
	case 2:
		return int(label+1) / 2
	}
	return int(label)
}

// of returns the fold of each row of a shard.
func (f *Folds) of(b *block.Block, shard int) []float64 {
	const foldsSlot = -1
	return b.Memo(foldsSlot, f.Seed<<20^uint64(f.Count), func() []float64 { return f.assign(b, shard) })
}

func (f *Folds) assign(b *block.Block, shard int) []float64 {
	folds, dealt := make([]float64, b.Rows), make([]int, max(f.Classes, 1))
	for _, i := range rand.New(rand.NewPCG(f.Seed, uint64(shard))).Perm(b.Rows) {
		class := classOf(b.Label[i], f.Classes)
		folds[i] = float64((f.First[shard][class] + dealt[class]) % f.Count)
		dealt[class]++
	}
	return folds
}

// labels returns those of the view.
func (v *View) labels(b *block.Block, arena *scratch.Arena) []float64 {
	if !v.OneVsRest && v.LabelShift == 0 {
		return b.Label
	}
	label := arena.Floats(b.Rows)
	if !v.OneVsRest {
		kernel.Combine(label, b.Label, b.Label, 1, 0, -v.LabelShift)
		return label
	}
	for i, class := range b.Label {
		label[i] = -1
		if int(class) == v.Class {
			label[i] = 1
		}
	}
	return label
}

// On returns an executor that runs requests on the view of the data.
func (v View) On(data task.Executor) task.Executor {
	if !v.OneVsRest && v.LabelShift == 0 && v.Folds == nil {
		return data
	}
	return wrapper{data, func(r task.Request) task.Request { return &Viewed{v, r} }}
}

// Viewed is a request on a view.
type Viewed struct {
	View    View
	Request task.Request
}

// Apply implements task.Request.
func (r *Viewed) Apply(ctx context.Context, number int, shard task.Shard) (task.Partial, error) {
	return tryView(shard, func(b *block.Block) (task.Partial, error) {
		var arena scratch.Arena
		defer arena.Release()
		v, weight := &r.View, b.Weight
		if v.Folds != nil {
			weight = arena.Zeros(b.Rows)
			for i, fold := range v.Folds.of(b, number) {
				if (int(fold) == v.Fold) == v.HeldOut {
					weight[i] = b.RowWeight(i)
				}
			}
		}
		return r.Request.Apply(ctx, number, task.AtHand{Block: b.Relabel(v.ID, v.labels(b, &arena), weight)})
	})
}

// Census asks for the size of each class.
type Census struct{ Classes int }

// Counts is the result of a Census. Regression has one class.
type Counts struct {
	Rows   [][]int // by shard and class
	Weight []float64
}

// Apply implements task.Request.
func (c *Census) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial {
		rows, weight := make([]int, max(c.Classes, 1)), make([]float64, max(c.Classes, 1))
		for i, label := range b.Label {
			rows[classOf(label, c.Classes)]++
			weight[classOf(label, c.Classes)] += b.RowWeight(i)
		}
		return &Counts{[][]int{rows}, weight}
	})
}

// Merge implements task.Partial.
func (c *Counts) Merge(partial task.Partial) {
	next := partial.(*Counts)
	c.Rows = append(c.Rows, next.Rows...)
	add(c.Weight, next.Weight)
}
