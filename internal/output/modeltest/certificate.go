package modeltest

import (
	"math"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
)

// Brackets checks that an optimum lies between the model's bound and objective.
func Brackets(t *testing.T, m *model.Model, optimum float64) {
	t.Helper()
	if c, noise := m.Certificate, 1e-9*math.Abs(optimum)+1e-12; c.LowerBound > optimum+noise || c.Objective < optimum-noise {
		t.Fatalf("the optimum %.12g is outside the certificate %+v", optimum, c)
	}
}

// Holds is Brackets for an optimum that is known to a gap of 1e-8.
func Holds(t *testing.T, m *model.Model, optimum float64) {
	t.Helper()
	if c := m.Certificate; c.LowerBound > optimum+1e-10*math.Abs(optimum) || c.Objective < optimum-2e-8*math.Abs(optimum) {
		t.Fatalf("l0 %g, at most %d: the optimum %.12g is outside the certificate %+v", m.L0, m.MaxFeatures, optimum, c)
	}
}

// Agree checks that neither model's bound is above the other's objective.
func Agree(t *testing.T, a, b *model.Model) {
	t.Helper()
	if x, y := a.Certificate, b.Certificate; max(x.LowerBound, y.LowerBound) > min(x.Objective, y.Objective)+1e-9*math.Abs(x.Objective)+1e-12 {
		t.Fatalf("the certificates contradict each other: %+v and %+v", x, y)
	}
}

// Certified checks that a model is called optimal, and that its gap is within the tolerance.
func Certified(t *testing.T, m *model.Model, tolerance float64) {
	t.Helper()
	if c := m.Certificate; c.Status != model.Optimal || !(c.Objective-c.LowerBound <= tolerance*math.Abs(c.Objective)) {
		t.Fatalf("not certified after %d passes: %+v", m.Passes, c)
	}
}

// States checks that the model has, on the table, the objective that it states.
func (d Table) States(t *testing.T, m *model.Model) {
	t.Helper()
	if got := d.Objective(m); math.Abs(got-m.Certificate.Objective) > 1e-9*math.Abs(got)+1e-12 {
		t.Fatalf("the model states the objective %.12g, but has %.12g", m.Certificate.Objective, got)
	}
}
