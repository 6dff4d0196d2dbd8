package pass

import (
	"context"
	"encoding/gob"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

func init() {
	gob.RegisterName("pass.CountDistinct", &CountDistinct{})
	gob.RegisterName("pass.LeastHashes", &LeastHashes{})
	gob.RegisterName("pass.FetchDistinct", &FetchDistinct{})
	gob.RegisterName("pass.DistinctRows", &DistinctRows{})
}

// scramble is the finaliser of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// hashValue returns one value's part of its row's hash, which is their sum.
func hashValue(column int32, value float64) uint64 {
	return scramble(math.Float64bits(value) + uint64(column+3)*0x9e3779b97f4a7c15)
}

// rowHashes returns a hash of each row's features, label and offset.
func rowHashes(b *block.Block) []uint64 {
	hashes := make([]uint64, b.Rows)
	for i, y := range b.Label {
		hashes[i] = hashValue(-1, y) + hashValue(-2, offsetOf(b, int32(i)))
	}
	b.EachNonzero(func(row, feature int32, value float64) { hashes[row] += hashValue(feature, value) })
	return hashes
}

func offsetOf(b *block.Block, i int32) float64 {
	if len(b.Offset) == 0 {
		return 0
	}
	return b.Offset[i]
}

// CountDistinct asks for an estimate of the number of different rows.
type CountDistinct struct{ Frame }

// LeastHashes has the least few of the rows' different hashes, ascending. The low bits of each
// count its row's nonzeros, so they are a sample of the different rows' lengths too.
type LeastHashes struct{ Hashes []uint64 }

// keptHashes gives the estimate a standard error of 3%.
const keptHashes = 1024

const lengthMask = 1<<24 - 1

// Apply implements task.Request.
func (c *CountDistinct) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial {
		least, hashes := &LeastHashes{}, rowHashes(b)
		for i := range hashes {
			hashes[i] &^= lengthMask
		}
		b.EachNonzero(func(row, _ int32, _ float64) { hashes[row]++ })
		for rows := range slices.Chunk(b.Counted(), 4*keptHashes) {
			next := &LeastHashes{}
			for _, i := range rows {
				if len(least.Hashes) < keptHashes || hashes[i] < least.Hashes[keptHashes-1] {
					next.Hashes = append(next.Hashes, hashes[i])
				}
			}
			least.Merge(next)
		}
		return least
	})
}

// Merge implements task.Partial.
func (l *LeastHashes) Merge(next task.Partial) {
	all := slices.Concat(l.Hashes, next.(*LeastHashes).Hashes)
	slices.Sort(all)
	all = slices.Compact(all)
	l.Hashes = slices.Clone(all[:min(len(all), keptHashes)])
}

// MeanLength estimates the nonzeros of a row, where equal rows count once.
func (l *LeastHashes) MeanLength() (mean float64) {
	for _, hash := range l.Hashes {
		mean += float64(hash&lengthMask) / float64(len(l.Hashes))
	}
	return mean
}

// Count estimates the number of different rows, from how closely their hashes lie.
func (l *LeastHashes) Count() float64 {
	if len(l.Hashes) < keptHashes {
		return float64(len(l.Hashes))
	}
	return (keptHashes - 1) * 0x1p64 / float64(l.Hashes[keptHashes-1])
}

// FetchDistinct asks for all rows that count, not centred. Those with the same features,
// label and offset become one, with the sum of their weights.
type FetchDistinct struct{ Frame }

// DistinctRows is the result of FetchDistinct.
type DistinctRows struct {
	Rows    []DistinctRow
	Entries block.ByRow

	byHash map[uint64]int // the last row with each hash
}

// A DistinctRow is a row without its features.
type DistinctRow struct {
	Hash                  uint64
	Label, Offset, Weight float64
}

// Apply implements task.Request.
func (f *FetchDistinct) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial {
		rows, hashes, slots := b.Counted(), rowHashes(b), make([]int32, f.Features)
		for j := range slots {
			slots[j] = int32(j)
		}
		all := &DistinctRows{Rows: make([]DistinctRow, len(rows)), Entries: b.Transpose(rows, slots, block.Vector{})}
		for k, i := range rows {
			all.Rows[k] = DistinctRow{hashes[i], b.Label[i], offsetOf(b, i), b.RowWeight(int(i))}
		}
		// The rows close up in place, since none is written before it has been read.
		d := &DistinctRows{Entries: block.ByRow{Start: []int64{0}, Index: all.Entries.Index[:0], Values: all.Entries.Values[:0]}}
		d.Merge(all)
		return d
	})
}

// Merge implements task.Partial.
func (d *DistinctRows) Merge(partial task.Partial) {
	next := partial.(*DistinctRows)
	if d.byHash == nil {
		d.byHash = make(map[uint64]int, len(d.Rows)+len(next.Rows))
		for k, row := range d.Rows {
			d.byHash[row.Hash] = k
		}
	}
	for k, row := range next.Rows {
		index, values := next.Entries.Row(k)
		if at, ok := d.byHash[row.Hash]; ok && d.equals(at, row, index, values) {
			d.Rows[at].Weight += row.Weight
			continue
		}
		m := &d.Entries
		d.byHash[row.Hash], d.Rows = len(d.Rows), append(d.Rows, row)
		m.Index, m.Values = append(m.Index, index...), append(m.Values, values...)
		m.Start = append(m.Start, int64(len(m.Index)))
	}
}

// equals compares row k with another in full, since equal hashes prove nothing.
func (d *DistinctRows) equals(k int, row DistinctRow, index []int32, values []float64) bool {
	ownIndex, ownValues := d.Entries.Row(k)
	return d.Rows[k].Label == row.Label && d.Rows[k].Offset == row.Offset && slices.Equal(ownIndex, index) && slices.Equal(ownValues, values)
}

// Block returns the rows from lo to below hi, by column.
func (d *DistinctRows) Block(lo, hi, features int) *block.Block {
	b := &block.Block{Rows: hi - lo}
	for _, row := range d.Rows[lo:hi] {
		b.Label, b.Offset, b.Weight = append(b.Label, row.Label), append(b.Offset, row.Offset), append(b.Weight, row.Weight)
	}
	next := make([]int64, features) // first each column's length, then where it goes on
	for _, j := range d.Entries.Index[d.Entries.Start[lo]:d.Entries.Start[hi]] {
		next[j]++
	}
	part, entries := block.Part{Start: []int64{0}}, int64(0)
	for j, count := range next {
		if count > 0 {
			next[j], entries = entries, entries+count
			part.Features, part.Start = append(part.Features, int32(j)), append(part.Start, entries)
		}
	}
	part.Index, part.F64 = make([]int32, entries), make([]float64, entries)
	for i := range b.Rows {
		index, values := d.Entries.Row(lo + i)
		for e, j := range index {
			part.Index[next[j]], part.F64[next[j]] = int32(i), values[e]
			next[j]++
		}
	}
	b.Parts = []block.Part{part}
	return b
}
