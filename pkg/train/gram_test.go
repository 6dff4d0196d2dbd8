package train

import (
	"math"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
)

// sumOfFirst returns tall data whose label is exactly the sum of its first features.
func sumOfFirst(rows, features, summed int) modeltest.Table {
	d := modeltest.Gaussian(1, rows, features, 0)
	for i, x := range d.X {
		d.Y[i] = 0
		for _, v := range x[:summed] {
			d.Y[i] += v
		}
	}
	return d
}

func fitSquares(t *testing.T, d modeltest.Table, o Options) *model.Model {
	t.Helper()
	o.Loss, o.Data.Path = "squared", d.LIBSVM(t)
	m, err := Fit(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestALassoPathWithoutNoiseStaysOnTheGramMatrix(t *testing.T) {
	d := sumOfFirst(200, 10, 3)
	m := fitSquares(t, d, Options{Path: 20})
	d.States(t, m)
	modeltest.Certified(t, m, 1e-6)
	if m.Passes != 2 {
		t.Errorf("%d passes, want 2", m.Passes)
	}
}

func TestAFitTooCloseForTheGramMatrixGoesOnFromTheRows(t *testing.T) {
	d := sumOfFirst(200, 10, 3)
	d.Y[0] += 1e-3
	m := fitSquares(t, d, Options{Lambda: new(0.0)})
	modeltest.Certified(t, m, 1e-6)
	if want := d.Objective(m); m.Passes == 2 || math.Abs(m.Certificate.Objective-want) > 1e-9*want {
		t.Errorf("the objective is %g after %d passes, and %g on the rows", m.Certificate.Objective, m.Passes, want)
	}
}

func TestASubsetOnTheGramMatrixOutgrowsItsFirstWorkingSet(t *testing.T) {
	const summed = 100
	m := fitSquares(t, sumOfFirst(1700, 400, summed), Options{L0: new(0.05)})
	if len(m.Coefficients) != summed {
		t.Errorf("%d features, want the %d that make the label", len(m.Coefficients), summed)
	}
}
