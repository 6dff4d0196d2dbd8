package pairs_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

// An expansion has a column for each feature and each pair, in the units of their penalties.
type expansion struct {
	modeltest.Table
	ends   [][2]int
	factor []float64
}

func expand(d modeltest.Table, standardize bool) (e expansion) {
	own := make([]float64, len(d.X[0]))
	for j := range own {
		own[j] = d.Factor(&model.Model{Standardize: standardize}, j)
		e.ends, e.factor = append(e.ends, [2]int{j, j}), append(e.factor, own[j])
	}
	for k := range own {
		for j := range k {
			e.ends, e.factor = append(e.ends, [2]int{j, k}), append(e.factor, own[j]*own[k])
		}
	}
	e.Table = d.Mapped(func(x []float64) (terms []float64) {
		for k, ends := range e.ends {
			terms = append(terms, x[ends[0]]/e.factor[k])
			if ends[0] != ends[1] {
				terms[k] *= x[ends[1]]
			}
		}
		return terms
	})
	return e
}

// coefficients returns a model's, for the expansion's columns.
func (e expansion) coefficients(m *model.Model) []float64 {
	u := make([]float64, len(e.ends))
	set := func(a, b string, v float64) {
		j, _ := strconv.Atoi(a)
		k, _ := strconv.Atoi(b)
		at := slices.Index(e.ends, [2]int{j - 1, k - 1})
		u[at] = v * e.factor[at]
	}
	for name, v := range m.Coefficients {
		set(name, name, v)
	}
	for _, pair := range m.Interactions {
		set(pair.Features[0], pair.Features[1], pair.Value)
	}
	return u
}

// value is the objective with interactions, at the model's strengths.
func (e expansion) value(m *model.Model, intercept float64, u []float64) (sum float64) {
	for i, x := range e.X {
		sum += modeltest.LossValue(m, e.Y[i], intercept+floats.Dot(x, u)) / float64(len(e.Y))
	}
	levels := make([]float64, len(u))
	for k, ends := range e.ends {
		size := math.Abs(u[k])
		levels[ends[0]], levels[ends[1]] = max(levels[ends[0]], size), max(levels[ends[1]], size)
		sum += m.L2 / 2 * size * size
		switch {
		case size == 0:
		case ends[0] == ends[1]:
			sum += m.L0
		case m.Penalty == "l0" && (u[ends[0]] == 0 || u[ends[1]] == 0):
			return math.Inf(1)
		default:
			sum += m.LambdaPairs*size + m.L0Pairs
		}
	}
	return sum + m.Lambda*floats.Sum(levels)
}

// states checks that the model has the objective that it states.
func (e expansion) states(t *testing.T, m *model.Model) {
	t.Helper()
	if got := e.value(m, m.Intercept, e.coefficients(m)); !(math.Abs(got-m.Certificate.Objective) <= 1e-9*m.Certificate.Objective) {
		t.Fatalf("the model states the objective %.12g, but has %.12g", m.Certificate.Objective, got)
	}
}

// certified trains a model, and checks that it is optimal.
func certified(t *testing.T, o train.Options) *model.Model {
	t.Helper()
	m, err := train.Fit(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	modeltest.Certified(t, m, 1e-6)
	return m
}
