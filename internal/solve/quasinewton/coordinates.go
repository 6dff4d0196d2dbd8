package quasinewton

import (
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
)

// A layout numbers the coefficients as pass.Gradients does: for each output its
// intercept, and then its features.
type layout struct {
	outputs, width int
}

func (l layout) size() int { return l.outputs * l.width }

// feature returns that of a coordinate, or −1 for an intercept.
func (l layout) feature(coordinate int32) int32 {
	if l.outputs == 1 {
		return coordinate - 1
	}
	return coordinate%int32(l.width) - 1
}

// vector returns a model by coordinate. A multinomial point is numbered so already.
func (l layout) vector(x pass.Point) block.Vector {
	if l.outputs > 1 {
		return x.Vector
	}
	v := block.Vector{Features: []int32{0}, Values: append([]float64{x.Intercept}, x.Values...)}
	for _, j := range x.Features {
		v.Features = append(v.Features, j+1)
	}
	return v
}

// point returns the model with the given coordinates.
func (l layout) point(v block.Vector) (x pass.Point) {
	x.Features, x.Values = make([]int32, 0, len(v.Features)), make([]float64, 0, len(v.Features))
	for k, coordinate := range v.Features {
		switch {
		case v.Values[k] == 0:
		case l.outputs > 1:
			x.Features, x.Values = append(x.Features, coordinate), append(x.Values, v.Values[k])
		case coordinate == 0:
			x.Intercept = v.Values[k]
		default:
			x.Features, x.Values = append(x.Features, coordinate-1), append(x.Values, v.Values[k])
		}
	}
	return x
}

// intercepts returns the coordinate of each output's intercept.
func (l layout) intercepts() []int32 {
	coordinates := make([]int32, l.outputs)
	for output := range coordinates {
		coordinates[output] = int32(output * l.width)
	}
	return coordinates
}

// match calls found(i, j) for each a[i] == b[j]. Both lists ascend.
func match(a, b []int32, found func(i, j int)) {
	j := 0
	for i, coordinate := range a {
		for j < len(b) && b[j] < coordinate {
			j++
		}
		if j == len(b) {
			return
		}
		if b[j] == coordinate {
			found(i, j)
		}
	}
}

// union returns the members of two ascending lists, ascending.
func union(a, b []int32) []int32 {
	all := make([]int32, 0, max(len(a), len(b))+min(len(a), len(b))/4)
	for len(a) > 0 && len(b) > 0 {
		next := min(a[0], b[0])
		all = append(all, next)
		if a[0] == next {
			a = a[1:]
		}
		if b[0] == next {
			b = b[1:]
		}
	}
	return append(append(all, a...), b...)
}

// nonzeros returns the values that are not 0, with their coordinates.
func nonzeros(coordinates []int32, values []float64) (v block.Vector) {
	for k, value := range values {
		if value != 0 {
			v.Features, v.Values = append(v.Features, coordinates[k]), append(v.Values, value)
		}
	}
	return v
}

// gather returns v's values at the ascending coordinates.
func gather(v block.Vector, coordinates []int32) []float64 {
	values := make([]float64, len(coordinates))
	match(v.Features, coordinates, func(i, j int) { values[j] = v.Values[i] })
	return values
}
