package metric

import "slices"

// ROC returns points (false positive rate, true positive rate) of the curve from
// (0, 0) to (1, 1), or nil unless both classes have rows. The points that it leaves
// out are within the resolution of the one before them, in the sum of both rates.
func (r *Ranking) ROC(resolution float64) [][2]float64 {
	r.sort()
	var negative, positive float64
	for _, b := range slices.Backward(r.bins) {
		negative, positive = negative+b.negative, positive+b.positive
	}
	if negative == 0 || positive == 0 {
		return nil
	}
	curve := [][2]float64{{0, 0}}
	var alarms, hits float64
	var at [2]float64
	for _, b := range slices.Backward(r.bins) {
		alarms, hits = alarms+b.negative, hits+b.positive
		next, kept := [2]float64{alarms / negative, hits / positive}, curve[len(curve)-1]
		if at != kept && next[0]+next[1]-kept[0]-kept[1] > resolution {
			curve = append(curve, at)
		}
		at = next
	}
	return append(curve, at)
}
