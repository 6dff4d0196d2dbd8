package pairs

import (
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

func init() {
	gob.RegisterName("pairs.Tiles", &tiles{})
	gob.RegisterName("pairs.List", &List{})
}

const (
	// tileSide is that of a square whose sums stay in the cache, and roundSide that of the
	// squares of a round together. A pass over rows that are not held takes one of passSide.
	tileSide  = 40 * kernel.CrossMultiple
	roundSide = 8 * tileSide
	passSide  = 3 * tileSide
	// mostListed is the number of pairs that a scan keeps.
	mostListed = 1 << 20
	// shippedWork is the number of products from which workers take over a round.
	shippedWork = 5e9
)

// An Entry is a term's correlation with a dual point, in the units of its penalty.
type Entry struct {
	Term  int32
	Value float64
}

// A List holds the pairs with the largest correlations. No other's is above Rest in size.
type List struct {
	Entries []Entry
	Rest    float64
}

// Merge implements task.Partial. What prune leaves in the end does not depend on its order.
func (l *List) Merge(partial task.Partial) {
	next := partial.(*List)
	l.Entries, l.Rest = append(l.Entries, next.Entries...), max(l.Rest, next.Rest)
	if len(l.Entries) > 2*mostListed {
		l.prune()
	}
}

func (l *List) prune() {
	if len(l.Entries) > mostListed {
		sizes := make([]float64, len(l.Entries))
		for k, e := range l.Entries {
			sizes[k] = math.Abs(e.Value)
		}
		slices.Sort(sizes)
		l.Rest = max(l.Rest, sizes[len(sizes)-mostListed-1])
	}
	l.Entries = slices.DeleteFunc(l.Entries, func(e Entry) bool { return math.Abs(e.Value) <= l.Rest })
}

// collect adds a square's pairs whose sums, times the scales of their features, are above Rest.
func (l *List) collect(sums []float64, s block.Square, scale []float64) {
	pairs := pass.Pairs(len(scale))
	for k := s.High; k < min(s.High+s.Side, int32(pairs)); k++ {
		line, scales := sums[(k-s.High)*s.Side:][:min(s.Side, k-s.Low)], scale[s.Low:]
		for j, sum := range line {
			// A sum that has overflowed must not pass for a small one.
			if v := sum * scales[j] * scale[k]; !(math.Abs(v) <= l.Rest) && scales[j] > 0 && scale[k] > 0 {
				if math.IsNaN(v - v) {
					v = math.MaxFloat32
				}
				l.Entries = append(l.Entries, Entry{pairs.Term(s.Low+int32(j), k), v})
			}
		}
	}
}

// squares returns the squares of the given side that cover the pairs of a larger one.
func squares(whole block.Square, side int32, features pass.Pairs) (all []block.Square) {
	for high := whole.High; high < min(whole.High+whole.Side, int32(features)); high += side {
		for low := whole.Low; low < whole.Low+whole.Side && low <= high; low += side {
			all = append(all, block.Square{Low: low, High: high, Side: side})
		}
	}
	return all
}

// scan computes the gradient of all pairs, Xᵀ·diag(θ)·X, and lists those above the floor.
func (d *Dual) scan(ctx context.Context, floor float64) (*List, error) {
	c, list, side := d.catalog, &List{Rest: floor}, int32(roundSide)
	if c.blocks == nil {
		side = min(passSide, (int32(c.Pairs)+kernel.CrossMultiple-1)/kernel.CrossMultiple*kernel.CrossMultiple)
	}
	for _, s := range squares(block.Square{Side: int32(c.Pairs)}, side, c.Pairs) {
		found, err := d.scanSquare(ctx, s, list.Rest)
		if err != nil {
			return nil, err
		}
		list.Merge(found)
	}
	list.prune()
	slices.SortFunc(list.Entries, func(a, b Entry) int { return cmp.Compare(a.Term, b.Term) })
	return list, nil
}

func (d *Dual) scanSquare(ctx context.Context, s block.Square, floor float64) (*List, error) {
	c := d.catalog
	if c.blocks == nil {
		request := d.request
		request.Square = s
		sums, err := task.Run[*pass.Interactions](ctx, c.rows(), &request)
		if err != nil {
			return nil, err
		}
		found := &List{Rest: floor}
		found.collect(sums.Square, s, c.scale)
		scratch.Recycle(sums.Square)
		return found, nil
	}
	round := &tiles{Blocks: c.blocks, Theta: d.byRow, Scale: c.scale, Squares: squares(s, tileSide, c.Pairs), Floor: floor, Shards: c.shards}
	if c.shards < 2 || float64(len(round.Squares))*tileSide*tileSide*float64(len(d.byRow)) < shippedWork || !round.cutOut(s) {
		return round.work(ctx, round.Squares)
	}
	return task.Run[*List](ctx, c.mains.Data, round)
}

// tiles asks for the large entries of some squares. A sum can be held against the floor only
// once it is over all rows, so the request brings those, and the shards only deal out the
// squares: each gets those with its number, modulo Shards.
type tiles struct {
	Blocks       pass.Blocks
	Theta, Scale []float64 // by row of all blocks, and by feature
	Squares      []block.Square
	Floor        float64
	Shards       int
}

// cutOut keeps only the features of a square, unless those are too many to send.
func (t *tiles) cutOut(s block.Square) bool {
	const mostBytes = 128 << 20
	var features []int32
	for j := s.Low; j < min(s.High+s.Side, int32(len(t.Scale))); j++ {
		if j < s.Low+s.Side || j >= s.High {
			features = append(features, j)
		}
	}
	var blocks pass.Blocks
	var bytes int64
	for _, b := range t.Blocks {
		blocks = append(blocks, b.Extract(b.Counted(), features))
		bytes += blocks[len(blocks)-1].Bytes()
		if bytes > mostBytes {
			return false
		}
	}
	t.Blocks = blocks
	return true
}

// Apply implements task.Request.
func (t *tiles) Apply(ctx context.Context, number int, _ task.Shard) (task.Partial, error) {
	var mine []block.Square
	for k := number; k < len(t.Squares); k += t.Shards {
		mine = append(mine, t.Squares[k])
	}
	return t.work(ctx, mine)
}

// work scans the squares on all cores.
func (t *tiles) work(ctx context.Context, squares []block.Square) (*List, error) {
	if len(squares) == 0 {
		return &List{}, nil
	}
	found, err := task.FoldAll(ctx, len(squares), func(k int) (task.Partial, error) {
		var arena scratch.Arena
		defer arena.Release()
		sums, theta, list := arena.Zeros(tileSide*tileSide), t.Theta, &List{Rest: t.Floor}
		for _, b := range t.Blocks {
			b.Cross(sums, squares[k], theta[:b.Rows])
			theta = theta[b.Rows:]
		}
		list.collect(sums, squares[k], t.Scale)
		return list, nil
	})
	if err != nil {
		return nil, err
	}
	return found.(*List), nil
}

// Demand implements task.Checked.
func (t *tiles) Demand(task.Shape) (task.Demand, error) {
	rows := 0
	for _, b := range t.Blocks {
		if b == nil || b.Rows != len(b.Label) {
			return task.Demand{}, errors.New("a part of it is missing")
		}
		rows += b.Rows
	}
	if t.Shards < 1 || rows != len(t.Theta) || slices.ContainsFunc(t.Squares, func(s block.Square) bool { return s.Side != tileSide }) {
		return task.Demand{}, errors.New("its squares or its rows have the wrong size")
	}
	return task.Demand{Fixed: 8 * mostListed}, nil
}

// Verify implements task.Checked.
func (t *tiles) Verify(partial task.Partial) error {
	pairs := pass.Pairs(len(t.Scale))
	list, ok := partial.(*List)
	if !ok || slices.ContainsFunc(list.Entries, func(e Entry) bool { return e.Term < int32(pairs) || int(e.Term) >= pairs.Count() }) {
		return fmt.Errorf("its %T is no list of the data's pairs", partial)
	}
	return nil
}
