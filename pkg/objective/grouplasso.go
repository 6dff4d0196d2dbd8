package objective

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// groupLasso is Σ_g √size(g) ‖u_g‖₂, after Yuan and Lin.
type groupLasso struct{ groups }

// GroupLasso returns the norm in which feature j belongs to group of[j], and
// group g has sizes[g] members.
func GroupLasso(of []int32, sizes []int) Norm {
	return groupLasso{newGroups(of, func(g int32) float64 { return math.Sqrt(float64(sizes[g])) })}
}

func (g groupLasso) Value(u []float64) float64 { return g.value(u, 2) }

func (g groupLasso) Dual(c []float64) float64 { return g.dual(c, 2) }

func (g groupLasso) Excess(c []float64, lambda float64) []float64 { return g.excess(c, lambda, 2) }

func (g groupLasso) Restrict(features []int32) Norm { return groupLasso{g.restrict(features)} }

func (g groupLasso) Parts() []Part { return g.parts(0) }

func (g groupLasso) Prox(block int, v []float64, t float64) {
	if length := floats.Norm(v, 2); length > t*g.weight[block] {
		floats.Scale(1-t*g.weight[block]/length, v)
	} else {
		clear(v)
	}
}

func (g groupLasso) Face(u []float64) Face {
	lengths := g.norms(u, 2)
	face := Face{Gradient: make([]float64, len(u))}
	for j, group := range g.of {
		if lengths[group] > 0 {
			face.Ties, face.Above = append(face.Ties, []int32{int32(j)}), append(face.Above, -1)
			face.Gradient[j] = g.weight[group] * u[j] / lengths[group]
		}
	}
	face.Curvature = func(i, j int32) float64 {
		group := g.of[i]
		if group != g.of[j] {
			return 0
		}
		entry := -u[i] / lengths[group] * u[j] / lengths[group]
		if i == j {
			entry++
		}
		return g.weight[group] * entry / lengths[group]
	}
	return face
}
