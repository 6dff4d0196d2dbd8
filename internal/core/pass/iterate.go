package pass

// An Iterate is the current point of Newton's method, with the steps that led there.
//
// A kinked loss is smoothed to (hi + lo)/2 · r + (hi − lo)/2 · s, s = √(ε² + r²).
// Its slope is set by r/s, which turns so sharply near the kink that a plain
// Newton step overshoots. Following Chan, Golub and Mulet ("A nonlinear
// primal-dual method for total variation-based image restoration"), the method
// keeps v ≈ r/s as a variable of its own and linearises s·v = r instead, which
// gives the curvature (1 − v·r/s)/s and predicts v after each step. Workers own
// no state, so each pass rebuilds v by replaying the last few steps.
type Iterate struct {
	Points []Point
	At     Stage
	// Trail holds the latest steps, oldest first. The last is the one whose
	// predicted dual point is certified. A smooth loss needs no others.
	Trail []Step
	// Forget is the number of steps that the curvature at At no longer replays.
	// The last step's prediction replays them all, as its curvature did.
	Forget int
}

// A Stage is a point at which a quadratic model of the loss is made.
type Stage struct {
	Point     int     // index into Points
	Smoothing float64 // ε
	// Settled is the smoothing whose solution the point is nearest to. It gives
	// v when no step is replayed before this stage.
	Settled float64
	// Floor is the curvature below which a row is left out of the model.
	Floor float64
	// Caution, from 0 to 1, damps the step for the rows of a smooth loss that have a slope but no
	// curvature, as Huber's has in its tails. They get that share of their weight in iteratively
	// reweighted least squares, which at 1 majorises the loss. For a multinomial loss, see temper.
	// Checkpoints store the field under this name.
	Caution float64
}

// A Step leads from a stage to the minimum of its quadratic model.
type Step struct {
	From Stage
	To   int // index into Points
}
