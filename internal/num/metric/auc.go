// Package metric sums up how well predictions match labels, a row at a time and
// in bounded memory. Every row has a weight above 0.
package metric

import (
	"cmp"
	"math"
	"slices"
)

// A Ranking gives the area under the ROC curve: the chance that a positive row
// scores above a negative one, with a tie counting half.
//
// It keeps the weight of both classes at each distinct score, which is exact.
// When those no longer fit, it drops the last bits of every score, as few as it
// must. That needs no range in advance, and keeps close scores apart even far
// from zero. Rounding is monotone, so it only turns some pairs into ties; each is
// then off by a half at most, which bounds the error.
type Ranking struct {
	limit   int
	dropped uint // bits of each key
	bins    []bin
}

type bin struct {
	key                uint64
	negative, positive float64
}

// NewRanking returns a ranking that is exact for up to the given number of
// distinct scores, and holds 48 bytes for each.
func NewRanking(distinct int) *Ranking { return &Ranking{limit: max(distinct, 1)} }

// Add adds a row with a score that is not NaN.
func (r *Ranking) Add(score float64, positive bool, weight float64) {
	switch n := len(r.bins); {
	case n >= 2*r.limit:
		r.shrink()
	case n == cap(r.bins):
		// The small steps of append would leave several times the limit as garbage.
		r.bins = append(make([]bin, 0, min(max(8*n, 256), 2*r.limit)), r.bins...)
	}
	b := bin{key: ordered(score) >> r.dropped, negative: weight}
	if positive {
		b.negative, b.positive = 0, weight
	}
	r.bins = append(r.bins, b)
}

// ordered maps numbers to integers in the same order, and both zeros to one.
func ordered(x float64) uint64 {
	if x < 0 {
		return ^math.Float64bits(x)
	}
	return math.Float64bits(x) | 1<<63
}

func (r *Ranking) shrink() {
	for r.sort(); len(r.bins) > r.limit; r.dropped++ {
		r.merge(1)
	}
}

func (r *Ranking) sort() {
	slices.SortFunc(r.bins, func(a, b bin) int { return cmp.Compare(a.key, b.key) })
	r.merge(0)
}

// merge drops bits of the sorted keys, and joins the bins that then have the same.
func (r *Ranking) merge(bits uint) {
	merged := r.bins[:0]
	for _, b := range r.bins {
		b.key >>= bits
		if n := len(merged); n > 0 && merged[n-1].key == b.key {
			merged[n-1].negative += b.negative
			merged[n-1].positive += b.positive
		} else {
			merged = append(merged, b)
		}
	}
	r.bins = merged
}

// AUC returns the area, and the most that it can be off by. There is none unless
// both classes have rows.
func (r *Ranking) AUC() (area, bound float64, ok bool) {
	r.sort()
	var negative, positive float64
	for _, b := range r.bins {
		negative, positive = negative+b.negative, positive+b.positive
	}
	if negative == 0 || positive == 0 {
		return 0, 0, false
	}
	// Shares of the negative weight keep the products in range, whatever the weights.
	var below, ties float64
	for _, b := range r.bins {
		area += b.positive * ((below + b.negative/2) / negative)
		ties += b.positive * (b.negative / negative)
		below += b.negative
	}
	if r.dropped > 0 {
		bound = ties / positive / 2
	}
	return area / positive, bound, true
}
