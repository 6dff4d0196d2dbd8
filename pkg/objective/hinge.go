package objective

// hinge is max(0, 1 − yz), the loss of the support vector machine.
type hinge struct{ classification }

var hingeSpec = LossSpec{
	Name: "hinge", Labels: Classes,
	Metric: "error", // The hinge itself says little of a classifier's worth.
	build:  func(float64) Loss { return hinge{} },
}

func (hinge) Spec() *LossSpec { return &hingeSpec }

func (hinge) Value(y, z float64) float64 { return max(0, 1-y*z) }

func (hinge) Slopes(y float64) (lo, hi float64) { return (y - 1) / 2, (y + 1) / 2 }

func (h hinge) Dual(y, theta float64) (feasible, value float64) {
	lo, hi := h.Slopes(y)
	theta = min(max(theta, lo), hi)
	return theta, theta * y
}

// Empty puts the heavier class on the margin. Its dual point gives the lighter
// class |θ| = 1 and spreads the same total evenly over the heavier one.
func (hinge) Empty(mean, _ float64, intercept bool) Empty {
	if !intercept {
		return Empty{Loss: 1, Slope: 1}
	}
	positive, negative := (1+mean)/2, (1-mean)/2
	lighter := min(positive, negative)
	up, down := lighter/positive, lighter/negative
	e := Empty{Loss: 2 * lighter, Base: (up - down) / 2, Slope: (up + down) / 2}
	switch {
	case mean > 0:
		e.Intercept = 1
	case mean < 0:
		e.Intercept = -1
	}
	return e
}
