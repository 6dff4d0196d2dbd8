package block

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/kernel"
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
	columns = make([]Moments, features)
	w, wy := make([]float64, b.Rows), make([]float64, b.Rows)
	for i := range w {
		w[i] = b.RowWeight(i)
		weight += w[i]
	}
	if weight == 0 {
		return 0, label, columns
	}
	label = denseMoments(b.Label, w, wy, weight)
	for i := range wy {
		wy[i] = w[i] * (b.Label[i] - label.Mean)
	}
	label.Cross = label.Squares
	for i := range b.Parts {
		p := &b.Parts[i]
		for k, feature := range p.Features {
			from, to := int64(k*b.Rows), int64((k+1)*b.Rows)
			if !p.dense() {
				from, to = p.Start[k], p.Start[k+1]
			}
			switch {
			case to-from < int64(b.Rows):
				columns[feature] = p.sparseMoments(from, to, w, wy, weight)
			case len(p.F64) > 0:
				columns[feature] = denseMoments(p.F64[from:to], w, wy, weight)
			case len(p.F32) > 0:
				columns[feature] = denseMoments(p.F32[from:to], w, wy, weight)
			default:
				columns[feature] = Moments{Mean: 1, Entries: to - from}
			}
		}
	}
	return weight, label, columns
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
func denseMoments[T kernel.Float](x []T, w, wy []float64, weight float64) Moments {
	first := float64(x[slices.IndexFunc(w, func(w float64) bool { return w > 0 })])
	var sum, squares, cross, size float64
	w, wy = w[:len(x)], wy[:len(x)]
	for i, v := range x {
		d := float64(v) - first
		wd := w[i] * d
		sum += wd
		squares += wd * d
		cross += wy[i] * d
		size += math.Abs(wd)
	}
	return Moments{
		Mean:    first + sum/weight,
		Squares: max(0, squares-sum*(sum/weight)),
		Cross:   cross,
		Varies:  size > 0,
		Entries: int64(len(x)),
	}
}

func (p *Part) sparseMoments(from, to int64, w, wy []float64, weight float64) Moments {
	m := Moments{Entries: to - from}
	var sum, covered float64
	least, most := math.Inf(1), math.Inf(-1)
	for e := from; e < to; e++ {
		if row, v := p.Index[e], p.value(e); w[row] > 0 {
			sum += w[row] * v
			covered += w[row]
			m.Cross += wy[row] * v
			least, most = min(least, v), max(most, v)
		}
	}
	if covered < weight {
		least, most = min(least, 0), max(most, 0)
	}
	if m.Varies = least < most; !m.Varies {
		return Moments{Mean: least, Entries: m.Entries}
	}
	m.Mean = sum / weight
	m.Squares = max(0, weight-covered) * m.Mean * m.Mean
	for e := from; e < to; e++ {
		d := p.value(e) - m.Mean
		m.Squares += w[p.Index[e]] * d * d
	}
	return m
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
