package subset_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

// exactTolerance is the gap at which a proof stops by default.
const exactTolerance = 1e-2

// fit trains on the table, and checks the stated objective.
func fit(t *testing.T, d modeltest.Table, o train.Options) *model.Model {
	t.Helper()
	if o.Data.Path == "" {
		o.Data.Path = d.LIBSVM(t)
	}
	m, err := train.Fit(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	d.States(t, m)
	return m
}

// convexOptimum returns the certified objective of a problem without a search.
func convexOptimum(t *testing.T, d modeltest.Table, o train.Options) float64 {
	t.Helper()
	m := fit(t, d, o)
	modeltest.Certified(t, m, 1e-6)
	return m.Certificate.Objective
}

// search trains on the table, and checks the status and the stated objective.
func search(t *testing.T, d modeltest.Table, o train.Options, status string) *model.Model {
	t.Helper()
	m := fit(t, d, o)
	if status != "" && m.Certificate.Status != status {
		t.Fatalf("l0 %g, at most %d: the certificate is %+v, want the status %s", m.L0, m.MaxFeatures, m.Certificate, status)
	}
	if m.Certificate.Status == model.Optimal {
		modeltest.Certified(t, m, cmp.Or(o.Tolerance, exactTolerance))
	}
	return m
}

// leastSquares returns the function that fits a ridge regression on some standardised features.
func leastSquares(d modeltest.Table, l2 float64) func(features []int) float64 {
	n, p := len(d.Y), len(d.X[0])
	columns := mat.NewDense(n, p+1, nil)
	for i, x := range d.X {
		columns.SetRow(i, append(slices.Clone(x), d.Y[i]))
	}
	var gram mat.SymDense
	stat.CovarianceMatrix(&gram, columns, nil)
	gram.ScaleSym(float64(n-1)/float64(n), &gram)
	return func(features []int) float64 {
		system, right := mat.NewSymDense(len(features), nil), mat.NewVecDense(len(features), nil)
		for a, j := range features {
			right.SetVec(a, gram.At(j, p))
			for b, k := range features {
				system.SetSym(a, b, gram.At(j, k))
			}
			system.SetSym(a, a, gram.At(j, j)*(1+l2))
		}
		var factor mat.Cholesky
		var beta mat.VecDense
		if !factor.Factorize(system) || factor.SolveVecTo(&beta, right) != nil {
			return math.Inf(1) // a smaller subset fits as well
		}
		return (gram.At(p, p) - mat.Dot(&beta, right)) / 2
	}
}
