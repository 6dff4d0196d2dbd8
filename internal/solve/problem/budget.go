package problem

import (
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
)

// The size of the band of rows that a linear program holds.
const (
	// A band has 1% of the rows, within these limits, and rowsPerCoefficient more for
	// each feature of the support, since a vertex has a row on the margin for each.
	leastBandRows, usualBandRows = 1000, 4000
	rowsPerCoefficient           = 10
	// On very tall data a pass costs so much that 0.5% of the rows pay, up to mostBandRows.
	mostBandRows = 50_000
)

// BandRows returns how many rows near the margin are worth holding. Beyond that
// number, one more Newton pass is cheaper than the larger linear program.
func BandRows(rows int64, support int) int64 {
	usual := min(max(rows/100, leastBandRows), usualBandRows) + rowsPerCoefficient*int64(support)
	return max(usual, min(rows/200, mostBandRows))
}

// LargestBasis returns the largest support that the simplex method may reach.
// Its inverse, with room to grow, then takes about as much as the budget.
func (p *Problem) LargestBasis() int { return max(64, int(math.Sqrt(float64(p.Budget)/16))) }

// bytes returns what the held data counts against the budget.
func (h *Held) bytes() int64 {
	var entries int64
	for _, c := range h.Columns {
		entries += int64(len(c.Index))
	}
	return pass.HeldBytes(int64(h.Rows()), entries)
}

// Affordable returns as many of the features, from the first on, as the budget
// has room for in the given number of rows.
func (h *Held) Affordable(features []int32, rows int64) []int32 {
	p := h.problem
	room := p.Budget - max(h.bytes(), pass.HeldBytes(rows, 0))
	if p.MostHeld > 0 {
		features = features[:max(0, min(len(features), p.MostHeld-len(h.Features)))]
	}
	for k, j := range features {
		expected := float64(p.Columns[j].Entries) * float64(rows) / float64(p.Rows)
		room -= pass.HeldBytes(0, int64(expected))
		if room < 0 {
			return features[:k]
		}
	}
	return features
}

// RoomForRows returns how many more rows of the held features the budget has room for.
func (h *Held) RoomForRows() int64 {
	p := h.problem
	var entries int64
	for _, j := range h.Features {
		entries += p.Columns[j].Entries
	}
	return max(0, p.Budget-h.bytes()) / pass.HeldBytes(1, 1+entries/p.Rows)
}

// PricingWidth returns the number of dual points to price in one pass. Each returns a
// vector over all features, so there are fewer on wide data.
func (p *Problem) PricingWidth() int {
	const mostVectors, mostEntries = 32, 8_000_000
	return max(1, min(mostVectors, mostEntries/max(1, len(p.Columns))))
}
