package objective

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// groups is what the group norms share: a partition of the features, and a weight for each part.
type groups struct {
	of      []int32 // each feature's group
	members [][]int32
	weight  []float64
}

// newGroups numbers the groups that occur in of, in the order of their first members.
func newGroups(of []int32, weight func(group int32) float64) groups {
	g, numbers := groups{of: make([]int32, len(of))}, map[int32]int32{}
	for j, group := range of {
		number, ok := numbers[group]
		if !ok {
			number = int32(len(g.members))
			numbers[group], g.members, g.weight = number, append(g.members, nil), append(g.weight, weight(group))
		}
		g.of[j], g.members[number] = number, append(g.members[number], int32(j))
	}
	return g
}

func (groups) sealed() {}

func (groups) Sorted() bool { return false }

func (g groups) Blocks() [][]int32 { return g.members }

func (g groups) restrict(features []int32) groups {
	of := make([]int32, len(features))
	for k, j := range features {
		of[k] = g.of[j]
	}
	return newGroups(of, func(group int32) float64 { return g.weight[group] })
}

// norms returns the norm of the given order of each group's values.
func (g groups) norms(x []float64, order float64) []float64 {
	norms := make([]float64, len(g.members))
	var values []float64
	for k, members := range g.members {
		values = values[:0]
		for _, j := range members {
			values = append(values, x[j])
		}
		norms[k] = floats.Norm(values, order)
	}
	return norms
}

func (g groups) value(u []float64, order float64) float64 {
	return floats.Dot(g.norms(u, order), g.weight)
}

func (g groups) dual(c []float64, order float64) float64 {
	largest := 0.0
	for k, norm := range g.norms(c, order) {
		largest = math.Max(largest, norm/g.weight[k])
	}
	return largest
}

func (g groups) excess(c []float64, lambda, order float64) []float64 {
	norms, excess := g.norms(c, order), make([]float64, len(c))
	for j, group := range g.of {
		excess[j] = norms[group]/g.weight[group] - lambda
	}
	return excess
}

// parts returns one for each group.
func (g groups) parts(largest int) (parts []Part) {
	for k, members := range g.members {
		parts = append(parts, Part{members, largest, g.weight[k]})
	}
	return parts
}
