package pass

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Price holds a restricted problem's solution against all rows and features. It
// asks for the loss at Point, and for the sums of the dual point that is Theta
// on the Held rows.
type Price struct {
	Frame
	Point Point
	Held  RowSet
	Theta []float64 // beside Held.Rows
	Band  Band
}

// A Band says what becomes of the rows that are not held. The loss is kinked.
// Each is taken to stay on the side of the kink that it has at Reference, where
// its loss is linear, and its θ is Share times that side's slope.
type Band struct {
	Reference Point
	Share     float64
	// Rows whose residual at Point is less than Width on their own side are
	// sent back, with the given Features. A shard sends the worst of them: at
	// most Rate times its rows.
	Width    float64
	Rate     float64
	Features []int32
}

// Prices is the result of Price.
type Prices struct {
	Loss float64
	Dual DualSums

	Crossed int64   // rows not held that are on the other side at Point
	Near    int64   // rows not held that are within the band's width, or crossed
	Taken   Excerpt // rows that the coordinator is to hold from now on
	// Rest sums the rows that are neither held nor taken, each times its weight
	// and its side's slope.
	Rest SummedRow
}

// A SummedRow is a linear combination of rows.
type SummedRow struct {
	Target   float64 // of label less offset
	Ones     float64
	Features []float64
}

// Apply implements task.Request.
func (p *Price) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return p.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		out := &Prices{}
		at, sums := p.scorer(b, p.Point, &arena), p.correlator(b, loss, weights(b, &arena), &arena)
		at.score(0, b.Rows)
		_, out.Loss, _ = sums.loss.kink.Losses(b.Label, at.z, sums.weight, at.z, 0)

		from, to := p.Held.span(number)
		held := p.Held.Rows[from:to]
		theta, rest := arena.Zeros(b.Rows), arena.Zeros(b.Rows)
		reference := p.scorer(b, p.Band.Reference, &arena)
		reference.score(0, b.Rows)
		var taken []int32
		taken, out.Crossed, out.Near = p.Band.sort(b, loss.(objective.Kinked), held, reference.z, at.z, theta, rest)
		out.Taken = excerpt(b, number, taken, only(p.Band.Features))
		for k, row := range held {
			theta[row] = p.Theta[from+k]
		}
		eachChunk(b, func(lo, hi int) { sums.add(lo, hi, theta, rest) })

		out.Dual = sums.sums
		out.Rest.Ones, out.Rest.Features = sums.extra()
		for i, slope := range rest {
			target := b.Label[i]
			if len(b.Offset) > 0 {
				target -= b.Offset[i]
			}
			out.Rest.Target += sums.weight[i] * slope * target
		}
		return out
	})
}

// sort goes through the rows that are not held. It sets their theta, chooses
// those to send back, and sets rest to the slope of those that stay behind.
func (band *Band) sort(b *block.Block, loss objective.Kinked, held []int32, reference, z, theta, rest []float64) (taken []int32, crossed, within int64) {
	// A residual this small is rounding, on whichever side it falls.
	const noise = 1e-11
	type candidate struct {
		row    int32
		margin float64
	}
	var near []candidate
	for i, y := range b.Label {
		if len(held) > 0 && int(held[0]) == i {
			held = held[1:]
			continue
		}
		if b.RowWeight(i) == 0 {
			continue
		}
		slope, hi := loss.Slopes(y)
		margin := z[i] - y
		if y > reference[i] {
			slope, margin = hi, -margin
		}
		theta[i], rest[i] = band.Share*slope, slope
		if margin < -noise*math.Abs(y) {
			crossed++
		}
		if margin < band.Width {
			near = append(near, candidate{int32(i), margin})
		}
	}
	within = int64(len(near))
	if quota := int(math.Ceil(min(band.Rate, 1) * float64(b.Rows))); len(near) > quota {
		slices.SortFunc(near, func(a, b candidate) int {
			return cmp.Or(cmp.Compare(a.margin, b.margin), cmp.Compare(a.row, b.row))
		})
		near = near[:quota]
	}
	for _, c := range near {
		taken, rest[c.row] = append(taken, c.row), 0
	}
	slices.Sort(taken)
	return taken, crossed, within
}

// Merge implements task.Partial.
func (p *Prices) Merge(partial task.Partial) {
	next := partial.(*Prices)
	p.Loss += next.Loss
	p.Dual.merge(&next.Dual)
	p.Crossed += next.Crossed
	p.Near += next.Near
	p.Taken.Merge(&next.Taken)
	p.Rest.Target += next.Rest.Target
	p.Rest.Ones += next.Rest.Ones
	add(p.Rest.Features, next.Rest.Features)
}
