package kernel

import "math"

// A Compensated sum of products keeps its own rounding errors, and so is as accurate as one
// in twice the precision. It is Dot2 of Ogita, Rump and Oishi, "Accurate sum and dot product".
type Compensated struct{ sum, lost float64 }

// Add adds a·b.
func (c *Compensated) Add(a, b float64) {
	product := float64(a * b) // the conversion keeps the compiler from fusing this with the sum
	sum := c.sum + product
	taken := sum - c.sum
	c.lost += (c.sum - (sum - taken)) + (product - taken) + math.FMA(a, b, -product)
	c.sum = sum
}

// Value returns the sum, rounded once.
func (c *Compensated) Value() float64 {
	if math.IsInf(c.sum, 0) {
		return c.sum
	}
	return c.sum + c.lost
}
