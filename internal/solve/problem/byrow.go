package problem

import (
	"context"
	"errors"
	"math/bits"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// ByRow holds some features in all rows, centred, as the shards sent them: by row.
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
	// Layers has their entries from each fetch.
	Layers []block.ByRow
	next   *Run // or nil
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
	m := &ByRow{Rows: p.Hold(nil)}
	return m, m.Fetch(ctx, features)
}

// Fetch adds features that are not held yet, in one pass.
func (m *ByRow) Fetch(ctx context.Context, features []int32) error {
	p := m.Rows.problem
	features = p.commonFirst(features)
	result, err := task.Run[*pass.Transposed](ctx, p.Data, p.transpose(features, len(m.Features)))
	if err != nil {
		return err
	}
	if m.Runs == nil {
		m.Features = features
		m.Rows.AddRows(&result.Excerpt)
		m.setRuns(result.Entries)
		return nil
	}
	runs := m.cutRuns(result.Entries)
	if !slices.EqualFunc(m.Runs, runs, func(a, b Run) bool { return a.Rows == b.Rows }) {
		return errors.New("the shards sent other rows than before: has the data changed?")
	}
	for k, run := range runs {
		m.Runs[k].Layers = append(m.Runs[k].Layers, run.Layers...)
	}
	m.Features = append(m.Features, features...)
	return nil
}

// transpose returns the request that gives features the slots from first on.
func (p *Problem) transpose(features []int32, first int) *pass.Transpose {
	request := &pass.Transpose{Slots: slices.Repeat([]int32{-1}, len(p.Columns)), Width: first + len(features), Centers: p.Frame.Centers}
	for k, j := range features {
		request.Slots[j] = int32(first + k)
	}
	return request
}

// setRuns takes in the first entries.
func (m *ByRow) setRuns(pieces []block.ByRow) {
	m.Runs = m.cutRuns(pieces)
	for k := 1; k < len(m.Runs); k++ {
		m.Runs[k-1].next = &m.Runs[k]
	}
}

// cutRuns returns the runs of a fetch, and counts its entries.
func (m *ByRow) cutRuns(pieces []block.ByRow) (runs []Run) {
	first := 0
	for _, piece := range pieces {
		m.entries += len(piece.Index)
		for starts := piece.Start; len(starts) > 1; {
			rows := min(RunRows, len(starts)-1)
			piece.Start = slices.Clone(starts[:rows+1])
			runs, starts, first = append(runs, Run{First: first, Rows: rows, Layers: []block.ByRow{piece}}), starts[rows:], first+rows
		}
	}
	return runs
}

// Keep gives up all but the given slots, which must ascend, and renumbers those from 0.
func (m *ByRow) Keep(slots []int32) error {
	place := slices.Repeat([]int32{-1}, len(m.Features))
	for k, slot := range slots {
		place[slot], m.Features[k] = int32(k), m.Features[slot]
	}
	m.Features = m.Features[:len(slots)]
	return m.Sum(nil, func(run *Run, _ []float64) {
		for k := range run.Layers {
			run.Layers[k].Renumber(place)
		}
	})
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

// MulAdd adds X·beta to z, which starts at the run's first row.
func (r *Run) MulAdd(z, beta []float64) {
	for k := range r.Layers {
		for i := range r.Rows {
			index, values := r.Layers[k].Row(i)
			z[i] += kernel.SparseDot(index, values, beta)
		}
	}
}

// MulTrans adds Xᵀv to out. V starts at the run's first row.
func (r *Run) MulTrans(out, v []float64) {
	for k := range r.Layers {
		for i, a := range v[:r.Rows] {
			// This loop works in the cache, so the memory is free to send what comes next.
			if r.next != nil && i < r.next.Rows {
				index, values := r.next.Layers[k].Row(i)
				kernel.Prefetch(index)
				kernel.Prefetch(values)
			}
			if a != 0 {
				index, values := r.Layers[k].Row(i)
				kernel.SparseAxpy(a, index, values, out)
			}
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
