package modeltest

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/pkg/objective"
)

// Losses names all losses. LossValue must know each.
var Losses = objective.LossNames()

// labelsOf returns the labels that a loss takes, or none if there is no such loss.
func labelsOf(loss string) objective.Domain {
	spec, err := objective.FindLoss(loss)
	if err != nil {
		return ""
	}
	return spec.Labels
}

// Gaussian returns two classes whose first features differ in mean.
func Gaussian(seed uint64, rows, features int, shift float64) Table {
	random := rand.New(rand.NewPCG(seed, 2))
	var d Table
	for i := range rows {
		y, x := float64(1-2*(i%2)), make([]float64, features)
		if i > 1 && random.IntN(5) == 0 {
			y = -1
		}
		for j := range x {
			x[j] = math.Round(1000*random.NormFloat64()) / 1000
			if j < 5 {
				x[j] += y * shift
			}
		}
		d.X, d.Y = append(d.X, x), append(d.Y, y)
	}
	return d
}

// Binary returns sparse 0/1 data with a rare class, so that most rows lie on the margin.
func Binary(seed uint64, rows, features int, density float64) Table {
	random := rand.New(rand.NewPCG(seed, 3))
	var d Table
	for i := range rows {
		y, x := -1.0, make([]float64, features)
		for j := range x {
			if random.Float64() < density {
				x[j] = 1
			}
		}
		if i == 0 || i > 1 && random.Float64() < 0.02+0.75*max(x[0], x[1]) {
			y = 1
		}
		d.X, d.Y = append(d.X, x), append(d.Y, y)
	}
	return d
}

// Tangled returns data on which greedy choices go wrong: features share factors, differ
// in mean and spread, and enter the label with mixed signs.
func Tangled(seed uint64, rows, features int, loss string) Table {
	random := rand.New(rand.NewPCG(seed, 7))
	var d Table
	for range rows {
		x, shared := make([]float64, features), [2]float64{random.NormFloat64(), random.NormFloat64()}
		signal := 0.0
		for j := range x {
			x[j] = shared[j%2] + 0.6*random.NormFloat64()
			if j < 5 {
				signal += x[j] * []float64{1, 0.6, -1, -0.3, 0.4}[j]
			}
			x[j] = math.Round(1000*(x[j]*float64(1+j%3)+float64(j%4))) / 1000
		}
		y := signal + 0.5*random.NormFloat64()
		switch labelsOf(loss) {
		case objective.Classes:
			y = math.Copysign(1, y)
		case objective.NonNegative:
			y = math.Floor(math.Exp(y / 2))
		case objective.Positive:
			y = math.Exp(y / 2)
		}
		d.X, d.Y = append(d.X, x), append(d.Y, y)
	}
	return d
}

// Paired returns data whose label has the pairs 1 × 2 and 2 × 3. Every third feature is sparse.
func Paired(seed uint64, rows, features int, loss string) Table {
	random := rand.New(rand.NewPCG(seed, 9))
	var d Table
	for range rows {
		x := make([]float64, features)
		for j := range x {
			if j%3 != 2 || random.IntN(2) == 0 {
				x[j] = math.Round(1000*(random.NormFloat64()+0.3)) / 1000
			}
		}
		y := x[0] - x[1] + 0.5*x[2] + 2*x[0]*x[1] - 1.5*x[1]*x[2] + 0.5*random.NormFloat64()
		if loss == "logistic" || loss == "squared-hinge" {
			y = math.Copysign(1, y)
		}
		d.X, d.Y = append(d.X, x), append(d.Y, y)
	}
	return d
}

// Relabelled returns the table with labels that suit a loss, or with that many classes.
func (d Table) Relabelled(loss string, classes int) Table {
	random, out := rand.New(rand.NewPCG(1, 5)), Table{X: d.X}
	for i, x := range d.X {
		y, signal := d.Y[i], x[0]-x[1]/2
		switch {
		case classes > 2 && (i < 2*classes || random.IntN(4) == 0):
			y = float64(i % classes)
		case classes > 2:
			y = float64(floats.MaxIdx(x[:classes]))
		case labelsOf(loss) == objective.Positive:
			y = math.Exp(signal/2) * random.ExpFloat64()
		case labelsOf(loss) == objective.NonNegative:
			y = math.Floor(math.Exp(signal/2) * random.ExpFloat64())
		case labelsOf(loss) == objective.Real:
			y = 10 + 3*signal + random.NormFloat64()*random.ExpFloat64()
		}
		out.Y = append(out.Y, y)
	}
	return out
}

// GroupsOf puts consecutive features into groups of one size.
func GroupsOf(features, size int) map[string]string {
	groups := map[string]string{}
	for j := range features {
		groups[fmt.Sprint(j+1)] = fmt.Sprint("g", j/size)
	}
	return groups
}
