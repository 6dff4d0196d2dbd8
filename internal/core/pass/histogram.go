package pass

import "math"

// A Histogram counts rows by their distance from the kink, in four bins for each
// power of two between 2⁻⁶⁴ and 2⁶⁴. The outer bins are open.
type Histogram [512]int64

const (
	binShift = 50               // keeps a float's exponent and two more bits
	firstBin = (1023 - 64) << 2 // those bits of 2⁻⁶⁴
)

func bin(distance float64) int {
	return min(max(int(math.Float64bits(math.Abs(distance))>>binShift)-firstBin, 0), len(Histogram{})-1)
}

// Within returns the number of rows in the bins up to that of the distance.
func (h *Histogram) Within(distance float64) int64 {
	var rows int64
	for _, count := range h[:bin(distance)+1] {
		rows += count
	}
	return rows
}

// Width returns the largest distance that at most the given number of rows is within.
func (h *Histogram) Width(rows int64) float64 {
	for k, count := range h {
		rows -= count
		if rows < 0 {
			return math.Float64frombits(uint64(firstBin+k) << binShift)
		}
	}
	return math.Inf(1)
}
