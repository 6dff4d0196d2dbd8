package problem_test

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
)

// answers returns the results of a request on the rows and on their Gram matrix.
func answers[P task.Partial](t *testing.T, p *problem.Problem, gram *problem.Gram, request task.Request) (rows, standIn P) {
	t.Helper()
	rows, err := task.Run[P](t.Context(), p.Data, request)
	if err == nil {
		standIn, err = task.Run[P](t.Context(), gram, request)
	}
	if err != nil {
		t.Fatal(err)
	}
	return rows, standIn
}

func TestAGramMatrixAnswersAsTheRowsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 20 {
		p, empty, held := problemtest.New(t, random, "squared", 60, 7)
		point := func(features ...int32) pass.Point {
			values := make([]float64, len(features))
			for k := range values {
				values[k] = random.NormFloat64()
			}
			if !p.Intercept {
				return problem.NewPoint(0, features, values)
			}
			return problem.NewPoint(5*random.Float64(), features, values)
		}
		same := func(what string, got, want []float64) {
			if !floats.EqualApprox(got, want, 1e-10) {
				t.Errorf("trial %d: %s is %v, want %v", trial, what, got, want)
			}
		}
		origin := empty.Point
		if trial%2 == 1 {
			origin = point(2, 5)
		}
		gram, err := p.Gram(t.Context(), origin)
		if err != nil {
			t.Fatal(err)
		}

		x, working := point(0, 3, 6), []int32{0, 2, 3, 6}
		step := pass.Iterate{Points: []pass.Point{point(2, 3), x}, At: pass.Stage{Point: 1}, Trail: []pass.Step{{To: 1}}}
		want, got := answers[*pass.Derivatives](t, p, gram, &pass.Derive{Frame: p.Frame, Iterate: step, Working: working, Trials: []float64{1, 0.25}})
		same("the loss", []float64{got.Loss, got.Smoothed}, []float64{want.Loss, want.Smoothed})
		same("the loss at shorter steps", got.Trials, want.Trials)
		same("the descent", got.Descent, want.Descent)
		// The intercept is profiled out of a Quadratic, or ignored if the problem has none.
		gotModel, wantModel := p.Quadratic(x, working, got, 0), p.Quadratic(x, working, want, 0)
		same("the best intercept", []float64{gotModel.Intercept}, []float64{wantModel.Intercept})
		for k := range working {
			same("the Hessian", gotModel.Hessian[k], wantModel.Hessian[k])
		}

		best := pass.Point{Intercept: wantModel.Intercept, Vector: x.Vector}
		residuals := floats.SubTo(make([]float64, held.Rows()), held.Label, held.Scores(best))
		theta, wantDual := held.Balance(residuals)
		correlations, err := held.Correlate(t.Context(), [][]float64{theta}, nil)
		if err != nil {
			t.Fatal(err)
		}
		gotDual := p.Balance(&got.Dual)
		same("the dual value", []float64{gotDual.Value}, []float64{wantDual.Value})
		same("the dual correlation", gotDual.Correlation, correlations[0])

		wantProducts, gotProducts := answers[*pass.Correlations](t, p, gram, &pass.Couple{Frame: p.Frame, Point: x, Changes: []pass.Point{point(1), point(0, 4)}})
		for k := range wantProducts.Values {
			same("the product with the Hessian", gotProducts.Values[k], wantProducts.Values[k])
		}
	}
}

func TestAGramMatrixIsNotTrustedWithAPerfectFit(t *testing.T) {
	p, empty, _ := problemtest.New(t, rand.New(rand.NewPCG(3, 4)), "squared", 60, 3)
	gram, err := p.Gram(t.Context(), empty.Point)
	if err != nil {
		t.Fatal(err)
	}
	if !gram.Trusts(1e-4*empty.Objective, empty.Point) || gram.Trusts(1e-6*empty.Objective, empty.Point) {
		t.Error("an objective should be trusted down to 1e-5 of the empty model's")
	}
	if huge := problem.NewPoint(0, []int32{1}, []float64{1e6}); gram.Trusts(empty.Objective, huge) {
		t.Error("an objective that is left over from huge terms is trusted")
	}
}
