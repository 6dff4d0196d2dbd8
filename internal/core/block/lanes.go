package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// The products here serve several models at once, called lanes. A vector over the rows
// is one lane's. A vector over the slots has the lanes side by side: the value of slot k
// in lane v is at k·lanes + v.

// MulAddLanes adds X·coef to the scores of each lane.
func (s *Selection) MulAddLanes(z [][]float64, coef []float64) {
	var arena scratch.Arena
	defer arena.Release()
	lanes := len(z)
	for i := range s.parts {
		part := &s.parts[i]
		if !part.dense() {
			continue
		}
		own := arena.Floats(len(part.slots) * lanes)
		for k, slot := range part.slots {
			copy(own[k*lanes:][:lanes], coef[int(slot)*lanes:])
		}
		if len(part.F32) > 0 {
			kernel.MulAddModels(z, part.F32, part.start, part.shift, own)
		} else {
			kernel.MulAddModels(z, part.F64, part.start, part.shift, own)
		}
	}
	switch {
	case lanes == 1:
		s.mulAddSparse(z[0], coef, 0, 1)
	case s.hasSparse():
		byRow := arena.Floats(s.rows * kernel.Group)
		for first := 0; first < lanes; first += kernel.Group {
			clear(byRow)
			s.mulAddSparse(byRow, coef, first, lanes)
			kernel.Separate(byRow, kernel.Group, group(z, first))
		}
	}
	for v, scores := range z {
		constant := 0.0
		for k, slot := range s.implicit.Features {
			constant += coef[int(slot)*lanes+v] * s.implicit.Values[k]
		}
		if constant != 0 {
			kernel.Combine(scores, scores, scores, 1, 0, -constant)
		}
	}
}

func (s *Selection) mulAddSparse(byRow, coef []float64, first, lanes int) {
	for i := range s.parts {
		if part := &s.parts[i]; !part.dense() {
			part.sparse(0, len(part.slots), 0).MulAdd(byRow, coef, first, lanes)
		}
	}
}

func (s *Selection) hasSparse() bool {
	return slices.ContainsFunc(s.parts, func(part selectedPart) bool { return !part.dense() })
}

// sparse returns the part's columns from lo to hi, with their slots counted from the first.
func (part *selectedPart) sparse(lo, hi, first int) *kernel.Sparse {
	return &kernel.Sparse{
		Start: part.Start, Index: part.Index, F64: part.F64, F32: part.F32,
		Columns: part.columns[lo:hi], Slots: part.slots[lo:hi], FirstSlot: first,
	}
}

// group returns the vectors that share a line of the cache with the first.
func group(vectors [][]float64, first int) [][]float64 {
	return vectors[first:min(first+kernel.Group, len(vectors))]
}

// A LaneProduct multiplies a selection's transpose with θ and the curvature of each lane.
// Any number of goroutines may use it at once.
type LaneProduct struct {
	// Theta and Curvature are the sums over the rows, by lane.
	Theta, Curvature []float64

	selection *Selection
	cross     [][]float64 // Σ curvature·x, by implicit centre and lane; nil for a column of 0 and 1
	dense     *kernel.Slopes
	groups    [][]float64 // for the sparse parts, by group and row
}

// LaneProduct returns one that lives in the arena. The vectors must not change.
func (s *Selection) LaneProduct(theta, curvature [][]float64, arena *scratch.Arena) *LaneProduct {
	lanes := len(theta)
	p := &LaneProduct{Theta: make([]float64, lanes), Curvature: make([]float64, lanes), selection: s}
	for v := range theta {
		p.Theta[v], p.Curvature[v] = kernel.Sum(theta[v]), kernel.Sum(curvature[v])
	}
	if slices.ContainsFunc(s.parts, func(part selectedPart) bool { return part.dense() }) {
		p.dense = kernel.NewSlopes(theta, curvature, arena.Floats)
	}
	for _, slot := range s.implicit.Features {
		p.cross = append(p.cross, s.valuedProducts(slot, curvature))
	}
	width := kernel.GroupWidth(lanes)
	for first := 0; first < lanes && s.hasSparse(); first += kernel.Group {
		// Any vector will do for padding, whose sums are not stored.
		vectors := slices.Repeat(theta[first:first+1], 2*width)
		copy(vectors, group(theta, first))
		copy(vectors[width:], group(curvature, first))
		byRow := arena.Floats(s.rows * len(vectors))
		kernel.Interleave(byRow, len(vectors), vectors)
		p.groups = append(p.groups, byRow)
	}
	return p
}

// MulTrans stores Σ_i x_ik·θ_i in products, and Σ_i x_ik²·curvature_i in squares, for each lane
// and as many slots k as they hold, from the first on. The bits do not depend on that range.
func (p *LaneProduct) MulTrans(products, squares []float64, first int) {
	s, lanes := p.selection, len(p.Theta)
	from, to := int32(first), int32(first+len(products)/lanes)
	clear(products)
	clear(squares)
	for i := range s.parts {
		part := &s.parts[i]
		lo, hi := within(part.slots, from, to)
		switch {
		case lo == hi:
		case part.dense():
			p.mulDense(products, squares, first, part, lo, hi)
		default:
			columns := part.sparse(lo, hi, first)
			for g, byRow := range p.groups {
				columns.MulTrans(products, squares, byRow, g*kernel.Group, lanes)
			}
		}
	}
	lo, hi := within(s.implicit.Features, from, to)
	for k := lo; k < hi; k++ {
		at := (int(s.implicit.Features[k]) - first) * lanes
		p.center(products[at:][:lanes], squares[at:][:lanes], p.cross[k], s.implicit.Values[k])
	}
}

func (p *LaneProduct) mulDense(products, squares []float64, first int, part *selectedPart, lo, hi int) {
	var arena scratch.Arena
	defer arena.Release()
	lanes, shift := len(p.Theta), part.shift
	if shift != nil {
		shift = shift[lo:]
	}
	ownProducts, ownSquares := arena.Floats((hi-lo)*lanes), arena.Floats((hi-lo)*lanes)
	if len(part.F32) > 0 {
		kernel.MulTransModels(ownProducts, ownSquares, part.F32, part.start[lo:hi], shift, p.dense)
	} else {
		kernel.MulTransModels(ownProducts, ownSquares, part.F64, part.start[lo:hi], shift, p.dense)
	}
	for k, slot := range part.slots[lo:hi] {
		at := (int(slot) - first) * lanes
		copy(products[at:][:lanes], ownProducts[k*lanes:])
		copy(squares[at:][:lanes], ownSquares[k*lanes:])
	}
}

// center turns the sums of a column that is not stored dense into those of x − m.
func (p *LaneProduct) center(products, squares, cross []float64, m float64) {
	if cross == nil {
		cross = squares // 0 and 1 are their own squares
	}
	for v := range products {
		products[v] -= m * p.Theta[v]
		squares[v] = max(0, squares[v]+m*(m*p.Curvature[v]-2*cross[v]))
	}
}

// valuedProducts returns those of a sparse column with each vector, or nil if it stores no values.
func (s *Selection) valuedProducts(slot int32, vectors [][]float64) (products []float64) {
	for i := range s.parts {
		part := &s.parts[i]
		k, ok := slices.BinarySearch(part.slots, slot)
		if !ok {
			continue
		}
		from, to := part.span(part.columns[k], 0, s.rows, s.rows)
		for _, vector := range vectors {
			if len(part.F32) > 0 {
				products = append(products, kernel.SparseDot(part.Index[from:to], part.F32[from:to], vector))
			} else if len(part.F64) > 0 {
				products = append(products, kernel.SparseDot(part.Index[from:to], part.F64[from:to], vector))
			}
		}
	}
	return products
}
