// Package spline provides natural cubic splines: the choice of their knots, their
// values, and a basis in which their roughness is a weighted sum of squares.
package spline

import (
	"math"
	"slices"
)

// leastGap is the least distance between chosen knots, as a share of their range.
// Roughness grows as the gap to the power of −3, and a spline that turns within a
// short gap overshoots in a long one by about their ratio. At this gap a basis
// still has nine good digits.
const leastGap = 1e-4

// Knots returns up to most ascending knots for a sample of finite values: the
// least, the largest, and evenly spaced quantiles between them. It returns nil if
// fewer than three can be told apart, since a spline on those is a straight line.
func Knots(sample []float64, most int) []float64 {
	if len(sample) < 3 || most < 3 {
		return nil
	}
	sorted := slices.Clone(sample)
	slices.Sort(sorted)
	sorted = limitTies(sorted, most)
	last := len(sorted) - 1
	least, largest := sorted[0], sorted[last]
	if math.IsInf(largest-least, 0) {
		return nil
	}
	apart := func(a, b float64) bool { return (b-a)/(largest-least) >= leastGap }
	knots, gaps := []float64{least}, min(most-1, last)
	for k := 1; k < gaps; k++ {
		if x := sorted[(k*last+gaps/2)/gaps]; apart(knots[len(knots)-1], x) && apart(x, largest) {
			knots = append(knots, x)
		}
	}
	if len(knots) < 2 {
		return nil
	}
	return append(knots, largest)
}

// limitTies drops copies of values until none has more than one knot's share of
// those that remain. Otherwise all quantiles of a column that is mostly zero would
// be zero, and its other values would get no knot.
func limitTies(sorted []float64, knots int) []float64 {
	for {
		copies := max(len(sorted)/knots, 1)
		kept := copies
		for _, x := range sorted[copies:] {
			if x != sorted[kept-copies] {
				sorted[kept] = x
				kept++
			}
		}
		if kept == len(sorted) {
			return sorted
		}
		sorted = sorted[:kept]
	}
}
