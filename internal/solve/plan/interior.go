package plan

import (
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
)

// InteriorFeatures returns how many features the interior-point method may hold in all rows.
func InteriorFeatures(d Data, budget int64) int {
	outputs, rows := float64(max(1, d.Classes)), float64(d.Rows)
	room := max(budget, leastInteriorBudget) - pass.HeldBytes(d.Rows, 0)*int64(outputs)
	affordable := float64(room) / float64(pass.HeldBytes(0, d.Rows))
	timely := math.Sqrt(mostInteriorProducts/rows) / outputs
	return int(min(affordable, timely, mostInteriorFeatures, LargestHessian/outputs))
}
