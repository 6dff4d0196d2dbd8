package pairs_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
	"github.com/fewpass/fewpass/pkg/train"
)

// splitting minimises the convex form by the primal-dual method of Condat and Vũ. Each feature's
// maximum has a dual vector in the L1 ball of radius λ.
func (e expansion) splitting(m *model.Model, steps int) float64 {
	n, features := float64(len(e.Y)), e.ends[len(e.ends)-1][1]+1
	u, leap, gradient := make([]float64, len(e.ends)), make([]float64, len(e.ends)), make([]float64, len(e.ends))
	members, duals := make([][]int, features), make([][]float64, features)
	for k, ends := range e.ends {
		for _, j := range slices.Compact(ends[:]) {
			members[j], duals[j] = append(members[j], k), append(duals[j], 0)
		}
	}
	const sigma = 0.5
	curvature := 10 + 4*float64(len(u))/n
	if m.Loss == "logistic" {
		curvature /= 8
	}
	intercept, tau := 0.0, 1/(curvature+2*sigma)
	for range steps {
		floats.ScaleTo(gradient, m.L2, u)
		shift := 0.0
		for i, x := range e.X {
			z := intercept + floats.Dot(x, u)
			slope := (modeltest.LossValue(m, e.Y[i], z+1e-6) - modeltest.LossValue(m, e.Y[i], z-1e-6)) / 2e-6 / n
			floats.AddScaled(gradient, slope, x)
			shift += slope
		}
		if m.FitIntercept {
			intercept -= tau * shift
		}
		for j, dual := range duals {
			for at, k := range members[j] {
				gradient[k] += dual[at]
			}
		}
		for k, ends := range e.ends {
			next := u[k] - tau*gradient[k]
			if ends[0] != ends[1] {
				next = math.Copysign(max(0, math.Abs(next)-tau*m.LambdaPairs), next)
			}
			u[k], leap[k] = next, 2*next-u[k]
		}
		for j, dual := range duals {
			for at, k := range members[j] {
				dual[at] += sigma * leap[k]
			}
			intoBall(dual, m.Lambda)
		}
	}
	return e.value(m, intercept, u)
}

func intoBall(v []float64, radius float64) {
	for floats.Norm(v, 1) > radius*(1+1e-12) {
		cut := (floats.Norm(v, 1) - radius) / float64(floats.Count(func(x float64) bool { return x != 0 }, v))
		for k, x := range v {
			v[k] = math.Copysign(max(0, math.Abs(x)-cut), x)
		}
	}
}

func TestHierarchyAgreesWithTheExpandedProblem(t *testing.T) {
	cases := map[string]train.Options{
		"plain":      {LambdaRatio: new(0.1)},
		"cheap":      {LambdaRatio: new(0.3), LambdaPairs: new(0.0)},
		"ridge":      {LambdaRatio: new(0.1), LambdaPairs: new(0.05), L2: new(0.1)},
		"raw":        {LambdaRatio: new(0.1), NoIntercept: true, NoStandardize: true},
		"by passes":  {LambdaRatio: new(0.1), Budget: 1},
		"unscreened": {LambdaRatio: new(0.15), NoScreen: true},
	}
	for _, loss := range []string{"squared", "logistic", "huber"} {
		// The pairs of 46 features are too many to be taken whole.
		for _, features := range []int{6, 46} {
			d := modeltest.Paired(uint64(features+1), 70, features, loss)
			path := d.LIBSVM(t)
			for name, o := range cases {
				t.Run(fmt.Sprint(loss, features, name), func(t *testing.T) {
					t.Parallel()
					o.Data.Path, o.Loss, o.Interactions = path, loss, true
					m, e := certified(t, o), expand(d, !o.NoStandardize)
					e.states(t, m)
					naive := e.splitting(m, 3000)
					if c := m.Certificate; c.LowerBound > naive*(1+1e-12) || c.Objective < naive*(1-2e-3) || len(m.Interactions) == 0 {
						t.Errorf("%+v with %d pairs, against %.12g", c, len(m.Interactions), naive)
					}
				})
			}
		}
	}
}

func TestPathsOfPairsBeginEmptyAndAreValidated(t *testing.T) {
	for _, loss := range []string{"squared", "logistic"} {
		d := modeltest.Paired(1, 300, 50, loss)
		e, o := expand(d, true), train.Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: loss, Interactions: true, Path: 15, PathRatio: 0.04, Folds: 3}
		m := certified(t, o)
		o.Folds, o.Validation, o.NoScreen, o.Budget = 0, o.Data.Path, true, 50_000
		other := certified(t, o)
		for k, step := range m.Path {
			at, _ := m.AtStep(k + 1)
			same, _ := other.AtStep(k + 1)
			e.states(t, at)
			modeltest.Agree(t, at, same)
			if step.Certificate.Status != model.Optimal || step.LambdaPairs != 2*step.Lambda || (k == 0) != (len(step.Coefficients) == 0) {
				t.Errorf("%s, step %d: %+v", loss, k+1, step)
			}
			same.Lambda, same.LambdaPairs = 0, 0
			if want, got := e.value(same, same.Intercept, e.coefficients(same)), other.Path[k].Validation.Mean; math.Abs(got-want) > 1e-9 {
				t.Errorf("%s, step %d: the validation loss is %g, not %g", loss, k+1, got, want)
			}
		}
		slices.SortFunc(m.Interactions, func(a, b model.Interaction) int { return cmp.Compare(b.Value, a.Value) })
		if top, bottom := m.Interactions[0], m.Interactions[len(m.Interactions)-1]; top.Features != [2]string{"1", "2"} || bottom.Features != [2]string{"2", "3"} {
			t.Errorf("%s: the pairs are %v", loss, m.Interactions)
		}
	}
}
