package block

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// Moments are the weighted statistics of one column.
type Moments struct {
	Mean    float64
	Squares float64 // Σ w (x − Mean)²
	Cross   float64 // Σ w (x − Mean)(y − ȳ), with y the label
	// Varies is set if the column has two different values, even when their
	// difference is too small to be squared.
	Varies  bool
	Entries int64 // the values that are stored
}

// Moments returns the block's total weight, the moments of its labels, and
// those of each of the data set's features.
func (b *Block) Moments(features int) (weight float64, label Moments, columns []Moments) {
	g := b.Gauge()
	columns = make([]Moments, features)
	var t Tile
	for from := 0; from < features; from += GaugeWidth {
		g.Measure(columns[from:min(from+GaugeWidth, features)], from, &t)
	}
	return g.Weight, g.Label, columns
}

// GaugeWidth is a number of features whose moments fit the cache.
const GaugeWidth = 512

// A Gauge measures the columns of a block. Any number of goroutines may use it at once.
type Gauge struct {
	Weight float64 // of all rows
	Label  Moments

	block *Block
	w, wy []float64 // each row's weight, and that times its centred label
	first int       // the first row that counts
}

// Gauge measures the block's labels, and is then ready for its columns.
func (b *Block) Gauge() *Gauge {
	g := &Gauge{block: b, w: make([]float64, b.Rows), wy: make([]float64, b.Rows)}
	for i := range g.w {
		g.w[i] = b.RowWeight(i)
		g.Weight += g.w[i]
	}
	if g.Weight == 0 {
		return g
	}
	g.first = slices.IndexFunc(g.w, func(w float64) bool { return w > 0 })
	denseMoments(g, b.Label, []int{0}, new(Tile), func(int) *Moments { return &g.Label })
	for i, w := range g.w {
		g.wy[i] = w * (b.Label[i] - g.Label.Mean)
	}
	g.Label.Cross = g.Label.Squares
	return g
}

// Measure stores the moments of the features from number from on in columns.
// The tile only lends its space.
func (g *Gauge) Measure(columns []Moments, from int, t *Tile) {
	clear(columns)
	if g.Weight == 0 {
		return
	}
	for i := range g.block.Parts {
		if p := &g.block.Parts[i]; len(p.F32) > 0 {
			measurePart(g, p, p.F32, columns, from, t)
		} else {
			measurePart(g, p, p.F64, columns, from, t)
		}
	}
}

func measurePart[T kernel.Float](g *Gauge, p *Part, x []T, columns []Moments, first int, t *Tile) {
	rows := g.block.Rows
	lo, hi := within(p.Features, int32(first), int32(first+len(columns)))
	features := p.Features[lo:hi]
	if p.dense() {
		denseMoments(g, x[lo*rows:], t.evenly(hi-lo, rows), t, func(k int) *Moments { return &columns[int(features[k])-first] })
		return
	}
	// Short columns would each wait for their rows in turn.
	kernel.PrefetchAt(g.wy, p.Index[p.Start[lo]:p.Start[hi]])
	for k, feature := range features {
		column := &columns[int(feature)-first]
		switch from, to := p.Start[lo+k], p.Start[lo+k+1]; {
		case to-from < int64(rows) && len(x) == 0:
			*column = onesMoments(g, p.Index[from:to])
		case to-from < int64(rows):
			*column = sparseMoments(g, p.Index[from:to], x[from:to])
		case len(x) > 0:
			denseMoments(g, x[from:], t.evenly(1, rows), t, func(int) *Moments { return column })
		default:
			*column = Moments{Mean: 1, Entries: to - from}
		}
	}
}

// RowWeight returns the weight of row i.
func (b *Block) RowWeight(i int) float64 {
	if len(b.Weight) == 0 {
		return 1
	}
	return b.Weight[i]
}

// denseMoments sums about the value of the first row that counts. So a huge mean
// cancels nothing, and a constant column gets its exact mean and no spread.
func denseMoments[T kernel.Float](g *Gauge, x []T, start []int, t *Tile, place func(k int) *Moments) {
	n := len(start)
	buffer := zeros(&t.own, 4*n)
	first, sums := buffer[:n], [3][]float64{buffer[n : 2*n], buffer[2*n : 3*n], buffer[3*n:]}
	for k, at := range start {
		first[k] = float64(x[at+g.first])
	}
	kernel.Moments(&sums, x, start, first, g.w, g.wy)
	for k, at := range start {
		mean, squares := sums[0][k]/g.Weight, sums[1][k]
		varies := squares > 0
		for i := 0; i < len(g.w) && !varies; i++ { // The squares may have underflowed.
			varies = g.w[i]*(float64(x[at+i])-first[k]) != 0
		}
		m := place(k)
		m.Mean, m.Squares, m.Cross = first[k]+mean, max(0, squares-sums[0][k]*mean), sums[2][k]
		m.Varies, m.Entries = varies, int64(len(g.w))
	}
}

// onesMoments measures a column of 0 and 1. It adds the weights in the order of Gauge, so a
// column that is 1 in all rows that count covers their weight exactly.
func onesMoments(g *Gauge, index []int32) Moments {
	var covered, cross float64
	for _, row := range index {
		covered, cross = covered+g.w[row], cross+g.wy[row]
	}
	m := Moments{Mean: min(1, covered/g.Weight), Entries: int64(len(index))}
	if covered > 0 && covered < g.Weight {
		m.Squares, m.Cross, m.Varies = (g.Weight-covered)*m.Mean, cross, true
	}
	return m
}

// sparseMoments measures a column with fewer entries than rows.
func sparseMoments[T kernel.Float](g *Gauge, index []int32, values []T) Moments {
	entry := func(e int) (w, v float64) { return g.w[index[e]], float64(values[e]) }
	var sum, covered, cross, some float64
	var differ uint64 // the bits in which neighbours do
	for e, row := range index {
		if w, v := entry(e); w > 0 {
			if covered > 0 {
				differ |= math.Float64bits(v - some)
			}
			sum, covered, cross, some = sum+w*v, covered+w, cross+g.wy[row]*v, v
		}
	}
	if varies := differ<<1 != 0 || covered < g.Weight && some != 0; !varies {
		return Moments{Mean: some, Entries: int64(len(index))}
	}
	mean := sum / g.Weight
	squares := max(0, g.Weight-covered) * mean * mean
	for e := range index {
		w, v := entry(e)
		squares += w * (v - mean) * (v - mean)
	}
	return Moments{Mean: mean, Squares: squares, Cross: cross, Varies: true, Entries: int64(len(index))}
}

// Merge adds the moments of further rows, by the update of Chan, Golub and
// LeVeque. Share is their part of the joint weight, harmonic is w₁w₂/(w₁ + w₂),
// and labelShift is their mean label less that of the rows so far.
func (m *Moments) Merge(next Moments, share, harmonic, labelShift float64) {
	shift := next.Mean - m.Mean
	m.Mean += shift * share
	m.Squares += next.Squares + shift*shift*harmonic
	m.Cross += next.Cross + shift*labelShift*harmonic
	m.Varies = m.Varies || next.Varies || shift != 0
	m.Entries += next.Entries
}
