package problem

import (
	"context"
	"math/bits"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// ByRow holds some features in some or all rows, centred, as the shards sent them: by row.
// Vectors over those features go by slot. Common features get the low slots, so
// that on text most reads of such a vector hit the nearest cache.
type ByRow struct {
	// Rows has the labels and weights, and no features.
	Rows     *Held
	Features []int32 // by slot
	Runs     []Run

	entries int
}

// A Run is a few rows, from number First on, that fit the cache together.
type Run struct {
	First, Rows int
	Entries     block.ByRow
	next        *Run // or nil
}

// RunRows is the most rows in a run.
const RunRows = 64

// ByRowBytes estimates what holding the features by row costs, with a solver's vectors.
func (p *Problem) ByRowBytes(features []int32) int64 {
	return 160*p.Rows + 12*p.byRowEntries(features) + 100*int64(len(features))
}

// byRowEntries counts the features' nonzeros, once they are centred.
func (p *Problem) byRowEntries(features []int32) (entries int64) {
	for _, j := range features {
		if c := &p.Columns[j]; c.Center == 0 {
			entries += c.Entries
		} else {
			entries += p.Rows
		}
	}
	return entries
}

// HoldByRow fetches the features in one pass.
func (p *Problem) HoldByRow(ctx context.Context, features []int32) (*ByRow, error) {
	m := &ByRow{Rows: p.Hold(nil), Features: p.commonFirst(features)}
	result, err := task.Run[*pass.Transposed](ctx, p.Data, p.transpose(m.Features))
	if err != nil {
		return nil, err
	}
	m.Rows.AddRows(&result.Excerpt)
	m.cutRuns(result.Entries)
	return m, nil
}

// transpose returns the request for some features, with their positions as slots.
func (p *Problem) transpose(features []int32) *pass.Transpose {
	request := &pass.Transpose{Slots: slices.Repeat([]int32{-1}, len(p.Columns)), Width: len(features), Centers: p.Frame.Centers}
	for slot, j := range features {
		request.Slots[j] = int32(slot)
	}
	return request
}

// cutRuns takes in the entries that the shards sent.
func (m *ByRow) cutRuns(pieces []block.ByRow) {
	first := 0
	for _, piece := range pieces {
		m.entries += len(piece.Index)
		for starts := piece.Start; len(starts) > 1; {
			rows := min(RunRows, len(starts)-1)
			piece.Start = starts[:rows+1]
			m.Runs, starts, first = append(m.Runs, Run{First: first, Rows: rows, Entries: piece}), starts[rows:], first+rows
		}
	}
	for k := 1; k < len(m.Runs); k++ {
		m.Runs[k-1].next = &m.Runs[k]
	}
}

// commonFirst orders features by their number of entries, to within a factor of two.
func (p *Problem) commonFirst(features []int32) []int32 {
	var bins [65][]int32
	for _, j := range features {
		bin := bits.LeadingZeros64(uint64(p.Columns[j].Entries))
		bins[bin] = append(bins[bin], j)
	}
	return slices.Concat(bins[:]...)
}

// Sum calls work on every run, on all cores, and sets total to the sum of what the
// calls add to their vectors. It is short, so it does not heed cancellation.
func (m *ByRow) Sum(total []float64, work func(run *Run, sums []float64)) error {
	// Each lane has a vector of its own. Their number must not depend on the machine, or the sums would.
	lanes := 1 << (bits.Len(uint(max(1, min(8, m.entries/(50_000+12*len(total)))))) - 1)
	var arena scratch.Arena
	defer arena.Release()
	sums := [][]float64{total}
	for range lanes - 1 {
		sums = append(sums, arena.Floats(len(total)))
	}
	_, err := task.Each(context.Background(), lanes, func(lane int) error {
		clear(sums[lane])
		for k := lane * len(m.Runs) / lanes; k < (lane+1)*len(m.Runs)/lanes; k++ {
			work(&m.Runs[k], sums[lane])
		}
		return nil
	})
	for _, next := range sums[1:] {
		kernel.Axpy(1, next, total)
	}
	return err
}

// MulTrans adds Xᵀv to out. V starts at the run's first row.
func (r *Run) MulTrans(out, v []float64) {
	for i, a := range v[:r.Rows] {
		// This loop works in the cache, so the memory is free to send what comes next.
		if r.next != nil && i < r.next.Rows {
			index, values := r.next.Entries.Row(i)
			kernel.Prefetch(index)
			kernel.Prefetch(values)
		}
		if a != 0 {
			index, values := r.Entries.Row(i)
			kernel.SparseAxpy(a, index, values, out)
		}
	}
}

// ByFeature returns a vector over the slots as one over all features.
func (m *ByRow) ByFeature(bySlot []float64) []float64 {
	out := scratch.Make[float64](len(m.Rows.problem.Columns))
	for k, j := range m.Features {
		out[j] = bySlot[k]
	}
	return out
}

// Point returns the model with the given coefficients, by slot.
func (m *ByRow) Point(intercept float64, beta []float64) pass.Point {
	values := m.ByFeature(beta)
	v := block.Vector{Features: make([]int32, 0, len(beta)), Values: values[:0]}
	for j, value := range values {
		if value != 0 {
			v.Features, v.Values = append(v.Features, int32(j)), append(v.Values, value)
		}
	}
	return pass.Point{Intercept: intercept, Vector: v}
}

// FreeFeatures returns the features that are not fixed at 0.
func (p *Problem) FreeFeatures() []int32 {
	features := make([]int32, 0, len(p.Columns))
	for j := range p.Columns {
		if p.Columns[j].Spread > 0 {
			features = append(features, int32(j))
		}
	}
	return features
}
