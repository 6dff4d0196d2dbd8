package objective

import (
	"cmp"
	"math"
	"slices"
)

// groupMax is Σ_g ‖u_g‖∞. Its atoms are the sign vectors of one group.
type groupMax struct{ groups }

// GroupMax returns the norm in which feature j belongs to group of[j].
func GroupMax(of []int32) Norm {
	return groupMax{newGroups(of, func(int32) float64 { return 1 })}
}

func (g groupMax) Value(u []float64) float64 { return g.value(u, math.Inf(1)) }

func (g groupMax) Dual(c []float64) float64 { return g.dual(c, 1) }

func (g groupMax) Excess(c []float64, lambda float64) []float64 { return g.excess(c, lambda, 1) }

func (g groupMax) Restrict(features []int32) Norm { return groupMax{g.restrict(features)} }

func (g groupMax) Parts() []Part { return g.parts(1) }

// Prox is that of the sorted norm whose only weight is its first.
func (groupMax) Prox(_ int, v []float64, t float64) {
	weights := make([]float64, len(v))
	weights[0] = 1
	slope{weights}.Prox(0, v, t)
}

func (g groupMax) Face(u []float64) Face {
	face := Face{Gradient: make([]float64, len(u))}
	for k, largest := range g.norms(u, math.Inf(1)) {
		if largest == 0 {
			continue
		}
		top := len(face.Ties)
		face.Ties, face.Above, face.Floors = append(face.Ties, nil), append(face.Above, -1), append(face.Floors, top)
		for _, j := range g.members[k] {
			if math.Abs(u[j]) == largest {
				face.Ties[top] = append(face.Ties[top], j)
			} else {
				face.Ties, face.Above = append(face.Ties, []int32{j}), append(face.Above, top)
			}
		}
		first := face.Ties[top][0]
		face.Gradient[first] = math.Copysign(1, u[first])
	}
	return face
}

func (g groupMax) Violated(c []float64, lambda float64) []Atom {
	var atoms []Atom
	for k, norm := range g.norms(c, 1) {
		if norm > lambda {
			atoms = append(atoms, signAtom(c, g.members[k], 1))
		}
	}
	return atoms
}

// Decompose sweeps a threshold from −‖u_g‖∞ to ‖u_g‖∞. The signs of u less that
// threshold average to u/‖u_g‖∞.
func (g groupMax) Decompose(u []float64) (atoms []Atom, amounts []float64) {
	for k, largest := range g.norms(u, math.Inf(1)) {
		members := slices.Clone(g.members[k])
		slices.SortStableFunc(members, func(i, j int32) int { return cmp.Compare(u[i], u[j]) })
		signs, threshold := slices.Repeat([]float64{1}, len(members)), -largest
		for m, next := range append(pick(u, members), largest) {
			if next > threshold {
				atoms, amounts = append(atoms, Atom{members, slices.Clone(signs), 1}), append(amounts, (next-threshold)/2)
			}
			threshold = next
			if m < len(signs) {
				signs[m] = -1
			}
		}
	}
	return atoms, amounts
}

// signAtom returns the atom with the signs of x on the given features.
func signAtom(x []float64, features []int32, weight float64) Atom {
	signs := pick(x, features)
	for k, v := range signs {
		signs[k] = math.Copysign(1, v)
	}
	return Atom{features, signs, weight}
}
