package kernel

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/pkg/objective"
)

const ulp = 0x1p-52

func smoothKernels() map[string]*Smooth {
	return map[string]*Smooth{"logistic": Logistic(), "squared": Squared(), "poisson": Poisson(), "gamma": Gamma()}
}

// labelsAndScores returns n rows of all magnitudes.
func labelsAndScores(t *testing.T, loss string, n int) (y, z []float64) {
	rng := seeded()
	for i := range n {
		label := math.Exp(5 * rng.NormFloat64())
		switch {
		case loss == "logistic":
			label = float64(1 - 2*(i%2))
		case loss == "poisson" && i%2 == 0:
			label = float64(rng.IntN(3))
		case i == 5:
			label = 0x1p-1001
		}
		y, z = append(y, label), append(z, rng.NormFloat64()*math.Pow(10, 2-6*rng.Float64()))
	}
	return input(t, append(y, 0)[:n], 1), input(t, append(z, 0)[:n], 2)
}

// smoothResults returns the least loss, the loss, θ, the curvature, and θ in its domain with its dual value.
func smoothResults(t *testing.T, fast *Smooth, y, z []float64) [][]float64 {
	out := normals(t, seeded(), 6, len(y))
	fast.Least(out[0], y)
	fast.Evaluate(out[1], out[2], out[3], y, z, out[0])
	for i := range y {
		out[4][i] = []float64{out[2][i], z[i]}[i%3%2]
	}
	fast.Dual(out[4], out[5], y)
	return out
}

// The error of a difference is measured against its terms, since the twins lose as much.
func TestEvaluateAgreesWithTheLosses(t *testing.T) {
	for name, fast := range smoothKernels() {
		if fast == nil {
			t.Skip("this processor has no kernels for losses")
		}
		loss, _ := objective.NewLoss(name, 0)
		for _, n := range append(slices.Clone(lengths), 20000) {
			y, z := labelsAndScores(t, name, n)
			got, slopes := smoothResults(t, fast, y, z), normals(t, seeded(), 2, n)
			fast.Slopes(slopes[0], slopes[1], y, z)
			for i := range y {
				theta, curvature := loss.(objective.Smooth).Derivatives(y[i], z[i])
				feasible, dual := loss.Dual(y[i], []float64{got[2][i], z[i]}[i%3%2])
				var terms, dualTerms float64
				switch logY := math.Abs(math.Log(max(y[i], 1e-308))); name {
				case "poisson":
					terms = curvature + y[i]*(1+math.Abs(z[i])+logY)
					dualTerms = y[i]*(1+logY) + math.Abs(feasible)*(1+math.Abs(math.Log(max(y[i]-feasible, 1e-308))))
				case "gamma":
					terms, dualTerms = (1+curvature)*(1+logY+math.Abs(z[i])), math.Abs(feasible)*(1+logY+math.Log(2+feasible))
				}
				check := func(what string, got, want, terms float64) {
					if got != want && !(math.Abs(got-want) <= 4*ulp*(math.Abs(want)+terms)+1e-300) {
						t.Fatalf("%s at y = %g and z = %g: %s is %g, not %g", name, y[i], z[i], what, got, want)
					}
				}
				check("the least loss", got[0][i], loss.Least(y[i]), min(terms, 1+y[i]))
				check("the loss", got[1][i], loss.Value(y[i], z[i]), terms)
				check("the loss alone", fast.Loss(y[i:i+1], z[i:], []float64{1}), loss.Value(y[i], z[i]), terms)
				check("θ", got[2][i], theta, terms)
				check("θ alone", slopes[0][i], theta, terms)
				if name == "poisson" {
					terms = 0
				}
				check("the curvature", got[3][i], curvature, terms)
				check("the curvature alone", slopes[1][i], curvature, terms)
				check("the feasible θ", got[4][i], feasible, 0)
				check("the dual value", got[5][i], dual, dualTerms)
			}
		}
	}
}

func TestTheMeanOverflowsWhereExpDoes(t *testing.T) {
	if Poisson() == nil {
		t.Skip("this processor has no kernels for losses")
	}
	z := []float64{709, 709.78, 709.79, 710, 1e300, math.Inf(1), -699, -1e300, math.NaN()}
	want := []float64{8.218407461554972e307, 1.7928227943945155e308, math.Inf(1), math.Inf(1), math.Inf(1), math.Inf(1), 0, 0, math.NaN()}
	for i, mean := range smoothResults(t, Poisson(), make([]float64, len(z)), z)[3] {
		if !matches(mean, want[i], 4*ulp) || math.IsInf(mean, 1) != math.IsInf(want[i], 1) {
			t.Errorf("exp(%g) is %g, not %g", z[i], mean, want[i])
		}
	}
}

// softmaxResults returns the scores, and then for each row the loss, the probability of the wrong
// classes, and θ and the curvature by class.
func softmaxResults(t *testing.T, count, n int) (y, w []float64, z, results [][]float64) {
	rng := seeded()
	y, w, z = make([]float64, n), make([]float64, n), normals(t, rng, count, n)
	for i := range y {
		y[i], w[i] = float64(rng.IntN(count)), float64(rng.IntN(4))
		z[rng.IntN(count)][i] += []float64{0, 5, 60, -60, 2000}[i%5]
	}
	results = normals(t, rng, 2+2*count, n)
	for k := range z {
		copy(results[2+k], z[k])
	}
	Softmax(results[0], results[1], output(t, y, 1), y, results[2:2+count])
	for k := range z {
		ClassSlopes(results[2+k], results[2+count+k], results[1], y, w, k)
	}
	return y, w, z, results
}

func TestSoftmaxKeepsTheDigitsOfSmallLosses(t *testing.T) {
	for _, count := range []int{3, 10} {
		for _, n := range lengths {
			y, w, z, got := softmaxResults(t, count, n)
			for i := range y {
				own, top, rest := int(y[i]), math.Inf(-1), 0.0
				for k := range z {
					top = max(top, z[k][i])
				}
				odds := func(k int) float64 { return math.Exp(z[k][i] - top) }
				for k := range z {
					if k != own {
						rest += odds(k)
					}
				}
				sum := rest + odds(own)
				want := map[int]float64{0: math.Log1p(rest+(odds(own)-1)) + (top - z[own][i]), 1: rest / sum}
				for k := range z {
					want[2+k] = -w[i] * odds(k) / sum
				}
				want[2+own], want[2+count+own] = w[i]*rest/sum, w[i]*odds(own)/sum*rest/sum
				for k, value := range want {
					if !matches(got[k][i], value, 8*ulp) {
						t.Fatalf("%d classes, row %d of %d: result %d is %g, not %g", count, i, n, k, got[k][i], value)
					}
				}
			}
		}
	}
}

func TestRowsWithoutWeightCountForNothing(t *testing.T) {
	rng := seeded()
	for _, n := range lengths {
		value, w, folds := normal[float64](rng, n), make([]float64, n), make([]float64, n)
		for i := range w {
			w[i], folds[i] = float64(rng.IntN(3))/2, float64(rng.IntN(3))
			if w[i] == 0 {
				value[i] = math.Inf(1)
			}
		}
		run := func(twin bool, offset int) []float64 {
			counted, weighed, value := output(t, w, offset), output(t, w, offset), input(t, value, offset)
			outside, within := pick(twin, holdOutGo, holdOut)(counted, value, w, folds, 1)
			pick(twin, weighGo, Weigh)(weighed, value, w)
			return slices.Concat([]float64{outside, within}, counted, weighed)
		}
		agree(t, fmt.Sprint(n, " rows"), run(true, 0), run)
	}
}
