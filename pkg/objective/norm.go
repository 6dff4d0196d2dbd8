package objective

// A Norm is a penalty that couples coefficients, and takes the place of the L1
// norm. Its methods take one value for each of its features. Only this package
// implements it, so it may gain methods.
type Norm interface {
	// Value returns the norm of u.
	Value(u []float64) float64
	// Dual returns the dual norm of c, the largest cᵀu with Value(u) ≤ 1.
	Dual(c []float64) float64
	// Excess says for each feature how much it adds to Dual(c) exceeding λ. It
	// is positive for some feature exactly if Dual(c) > λ.
	Excess(c []float64, lambda float64) []float64
	// Sorted reports whether each feature's penalty depends on its rank among all.
	Sorted() bool
	// Blocks partitions the features so that the norm is a sum over the parts.
	Blocks() [][]int32
	// Prox replaces v, the values of one block, by the u that minimises
	// ‖u − v‖²/2 + t·Value(u).
	Prox(block int, v []float64, t float64)
	// Face describes the norm near u.
	Face(u []float64) Face
	// Restrict returns the norm on the given features, with the others at 0.
	Restrict(features []int32) Norm
	// Parts returns the norm as a sum. They may share features.
	Parts() []Part

	sealed()
}

// A Part of a norm is Weight times the sum of the Largest absolute values of some
// features, or times their Euclidean length if Largest is 0.
type Part struct {
	Features []int32
	Largest  int
	Weight   float64
}

// A Face is the set of points near u on which a norm is smooth.
type Face struct {
	// Ties lists the nonzero features. Those of one tie keep one absolute value.
	Ties [][]int32
	// Above holds, for each tie, the tie whose absolute value it must not exceed, or
	// −1. Floors lists the ties that must not pass through 0. Those are the face's edges.
	Above, Floors []int
	// AlsoAbove lists further such edges: a tie, and one that it must not exceed.
	AlsoAbove [][2]int
	// Gradient is that of the norm along the face, for each feature.
	Gradient []float64
	// Curvature, if set, returns an entry of the norm's Hessian.
	Curvature func(i, j int32) float64
}

// A Polyhedral norm has a unit ball with finitely many corners, its atoms. With
// a kinked loss it makes a linear program, which needs only a few of them.
type Polyhedral interface {
	Norm
	// Violated returns atoms whose product with c exceeds λ times their weight.
	// If there is any, it returns at least one.
	Violated(c []float64, lambda float64) []Atom
	// Decompose writes u as Σ amounts[k]·atoms[k], with Σ amounts[k]·Weight = Value(u).
	Decompose(u []float64) (atoms []Atom, amounts []float64)
}

// An Atom is a vector of signs. Weight is its norm.
type Atom struct {
	Features []int32
	Signs    []float64
	Weight   float64
}

// pick returns x at the given features.
func pick(x []float64, features []int32) []float64 {
	values := make([]float64, len(features))
	for k, j := range features {
		values[k] = x[j]
	}
	return values
}
