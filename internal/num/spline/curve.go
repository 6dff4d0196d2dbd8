package spline

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Curve is the natural cubic spline through some points: of all functions
// through them, the one with the least ∫ f″². Beyond the outer knots it is linear.
//
// gonum's NaturalCubic is constant there, solves a dense system, and cannot share
// the search for a value's piece among the curves of a basis.
type Curve struct {
	knots []float64
	// pieces[p] holds the coefficients of a cubic in s, for the values that have p
	// knots at or below them. Locate defines s, which has no unit: so neither the
	// offset nor the scale of the knots costs any digits.
	pieces [][4]float64
}

// NewCurve returns the curve through the points (knots[k], values[k]). It keeps
// the knots. Its error is a clause about "its" knots or values.
func NewCurve(knots, values []float64) (*Curve, error) {
	if err := checkKnots(knots); err != nil {
		return nil, err
	}
	if len(values) != len(knots) {
		return nil, fmt.Errorf("it has %d knots but %d values", len(knots), len(values))
	}
	h, last := gaps(knots), len(knots)-1
	m := curvatures(h, values)
	c := &Curve{knots, make([][4]float64, last+2)}
	for k := range h {
		left, right := m[k]*h[k]*h[k]/6, m[k+1]*h[k]*h[k]/6
		c.pieces[k+1] = [4]float64{values[k], values[k+1] - values[k] - 2*left - right, 3 * left, right - left}
	}
	first, final := c.pieces[1], c.pieces[last]
	c.pieces[0] = [4]float64{values[0], first[1]}
	c.pieces[last+1] = [4]float64{values[last], final[1] + 2*final[2] + 3*final[3]}
	if slices.ContainsFunc(c.pieces, func(p [4]float64) bool { return slices.ContainsFunc(p[:], notFinite) }) {
		return nil, errors.New("its values are not finite, or too steep to compute with")
	}
	return c, nil
}

func notFinite(x float64) bool { return math.IsNaN(x - x) }

func checkKnots(knots []float64) error {
	if len(knots) < 2 {
		return errors.New("it has fewer than 2 knots")
	}
	for k, x := range knots[1:] {
		if !(x > knots[k]) {
			return fmt.Errorf("its knots do not ascend: %v follows %v", x, knots[k])
		}
	}
	if notFinite(knots[len(knots)-1] - knots[0]) {
		return errors.New("the range of its knots is not finite")
	}
	return nil
}

// gaps returns the distances between the knots, as shares of their range.
func gaps(knots []float64) []float64 {
	h := make([]float64, len(knots)-1)
	for k := range h {
		h[k] = (knots[k+1] - knots[k]) / (knots[len(h)] - knots[0])
	}
	return h
}

// curvatures returns m = f″ at the knots, for the gaps h and the values y. It is 0
// at the outer ones, and the slope is continuous at the others if
//
//	h[k−1] m[k−1] + 2 (h[k−1] + h[k]) m[k] + h[k] m[k+1] = 6 (Δy[k]/h[k] − Δy[k−1]/h[k−1]).
//
// The diagonal dominates, so elimination needs no pivoting.
func curvatures(h, y []float64) []float64 {
	m, upper := make([]float64, len(y)), make([]float64, len(y))
	for k := 1; k < len(h); k++ {
		pivot := 2*(h[k-1]+h[k]) - h[k-1]*upper[k-1]
		bend := (y[k+1]-y[k])/h[k] - (y[k]-y[k-1])/h[k-1]
		m[k], upper[k] = (6*bend-h[k-1]*m[k-1])/pivot, h[k]/pivot
	}
	for k := len(h) - 2; k > 0; k-- {
		m[k] -= upper[k] * m[k+1]
	}
	return m
}

// Locate returns the number of knots at or below x, and how far x lies past the
// last of those (or else the first knot), in units of the gap that it is in or beside.
func Locate(knots []float64, x float64) (piece int32, s float64) {
	// The values of a column come in no order, so a branch on them would be
	// mispredicted half of the time. This search has none.
	from := 0
	for n := len(knots); n > 1; n -= n / 2 {
		from += n / 2 & -oneIf(knots[from+n/2] <= x)
	}
	gap := min(from, len(knots)-2)
	return int32(from + oneIf(knots[from] <= x)), (x - knots[from]) / (knots[gap+1] - knots[gap])
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (c *Curve) in(piece int32, s float64) float64 {
	p := &c.pieces[piece]
	return p[0] + s*(p[1]+s*(p[2]+s*p[3]))
}

// Pieces returns the coefficients of 1, s, s² and s³ in each piece, as [Locate] numbers them.
func (c *Curve) Pieces() [][4]float64 { return c.pieces }

// At returns the curve's value at x.
func (c *Curve) At(x float64) float64 { return c.in(Locate(c.knots, x)) }

// Fill sets out[i] to the value at the place for which Locate gave pieces[i] and s[i].
func (c *Curve) Fill(out []float64, pieces []int32, s []float64) {
	out, s = out[:len(pieces)], s[:len(pieces)]
	for i, piece := range pieces {
		out[i] = c.in(piece, s[i])
	}
}
