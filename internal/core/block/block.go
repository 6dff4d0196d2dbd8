// Package block holds the rows of one shard in memory, by column, and computes
// the matrix products that passes are made of.
package block

import "sync/atomic"

// A Block is a set of rows with their features. All its numbers are finite.
// It is not changed once built, so any number of passes may read it at once.
type Block struct {
	Rows int

	// Label holds the target of each row: −1 or +1 for two classes, the value
	// itself for regression.
	Label []float64
	// Weight holds positive row weights; nil stands for all ones.
	Weight []float64
	// Offset is added to each row's score; nil stands for all zeros.
	Offset []float64

	// Parts hold the columns. A feature is in at most one part, and one that
	// is in none is zero in every row.
	Parts []Part

	memo atomic.Value
}

// A Part is a run of columns that are stored alike, in flat slices.
//
// In a dense part Start is nil, and column k is values[k*Rows : (k+1)*Rows].
// In a sparse part, column k is the entries Start[k] to Start[k+1] of Index and
// of the values. The values are F64 or F32, whichever is not empty; a sparse
// part with neither holds only ones.
type Part struct {
	Features []int32 // the feature of each column, ascending
	Start    []int64
	Index    []int32 // row numbers within the block, ascending in each column
	F64      []float64
	F32      []float32
}

func (p *Part) dense() bool { return p.Start == nil }

// Bytes returns the memory that the block's slices take.
func (b *Block) Bytes() int64 {
	n := 8 * int64(len(b.Label)+len(b.Weight)+len(b.Offset))
	for i := range b.Parts {
		p := &b.Parts[i]
		n += 8*int64(len(p.Start)+len(p.F64)) + 4*int64(len(p.Features)+len(p.Index)+len(p.F32))
	}
	return n
}

// Entries returns the number of values that the block stores.
func (b *Block) Entries() (n int64) {
	for i := range b.Parts {
		p := &b.Parts[i]
		n += int64(max(len(p.Index), len(p.F64)+len(p.F32)))
	}
	return n
}
