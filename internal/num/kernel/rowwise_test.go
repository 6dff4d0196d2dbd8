package kernel

import (
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/objective"
)

func matches(got, want, relative float64) bool {
	return got == want || math.Abs(got-want) <= relative*math.Abs(want)+1e-300 || math.IsNaN(got) && math.IsNaN(want)
}

// Formulas leave their registers to the generator, which would go on to those of AVX-512.
func TestFormulasFitTheRegistersOfAVX2(t *testing.T) {
	assembly, err := os.ReadFile("avx2_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	forAVX2 := regexp.MustCompile(`(AVX2|x1|x4)$`)
	beyond := regexp.MustCompile(`\b[XY](1[6-9]|[23]\d)\b`)
	for function := range strings.SplitSeq(string(assembly), "TEXT ·") {
		if name, _, _ := strings.Cut(function, "("); forAVX2.MatchString(name) && beyond.MatchString(function) {
			t.Errorf("%s uses %s", name, beyond.FindString(function))
		}
	}
}

func TestSmoothLossesAgreeWithTheirTwins(t *testing.T) {
	rng := seeded()
	scores := []float64{0, 1e-300, 699, -699, 1e6, -1e6, math.NaN()}
	for range 4000 {
		scores = append(scores, rng.NormFloat64()*math.Pow(10, 2-6*rng.Float64()))
	}
	for _, name := range []string{"logistic", "squared"} {
		fast := map[string]*Smooth{"logistic": Logistic(), "squared": Squared()}[name]
		loss, _ := objective.NewLoss(name, 0)
		if fast == nil {
			t.Skip("this processor has no kernels for losses")
		}
		for k, z := range scores {
			y, theta, curvature, value := []float64{float64(1 - 2*(k%2))}, []float64{0}, []float64{0}, []float64{0}
			fast.Slopes(theta, curvature, y, []float64{z})
			wantTheta, wantCurvature := loss.(objective.Smooth).Derivatives(y[0], z)
			got := fast.Loss(y, []float64{z}, []float64{3})
			if !matches(theta[0], wantTheta, 1e-15) || !matches(curvature[0], wantCurvature, 2e-15) || !matches(got, 3*loss.Value(y[0], z), 2e-15) {
				t.Fatalf("%s at %g: θ %g, curvature %g and loss %g, not %g, %g and %g", name, z, theta[0], curvature[0], got, wantTheta, wantCurvature, 3*loss.Value(y[0], z))
			}
			for _, given := range []float64{wantTheta, z} {
				theta[0] = given
				fast.Dual(theta, value, y)
				if want, wantValue := loss.Dual(y[0], given); !matches(theta[0], want, 0) || !matches(value[0], wantValue, 4e-15) {
					t.Fatalf("%s at θ = %g: %g with the value %g, not %g with %g", name, given, theta[0], value[0], want, wantValue)
				}
			}
		}
	}
}

func TestRowwiseKernelsAgreeWithTheirTwins(t *testing.T) {
	type vectors = [5][]float64
	kink, rng := Kink{-0.25, 0.75, 0.5}, seeded()
	three := func(a, b, c float64) []float64 { return []float64{a, b, c} }
	for name, run := range map[string]func(twin bool, v vectors) []float64{
		"slopes": func(twin bool, v vectors) []float64 {
			pick(twin, kinkSlopesGo, KinkSlopes)(v[0], v[1], v[0], v[2], v[3], 0.3, 0.5)
			return nil
		},
		"losses": func(twin bool, v vectors) []float64 {
			if twin {
				return three(kinkLossesGo(v[0], v[1], v[2], v[3], 0.25, 0.5, 0.5, 0.3))
			}
			return three(kink.Losses(v[0], v[1], v[2], v[3], 0.3))
		},
		"dual": func(twin bool, v vectors) []float64 {
			pick(twin, func(theta, value, y []float64) { kinkDualGo(theta, value, y, -0.25, 0.75, 0.5) }, kink.Dual)(v[0], v[1], v[2])
			return nil
		},
		"plain": func(twin bool, v vectors) []float64 {
			pick(twin, combineGo, Combine)(v[0], v[0], v[1], 2, 3, 4)
			pick(twin, timesGo, Times)(v[1], v[0], v[2])
			pick(twin, predictGo, Predict)(v[2], v[2], v[3], v[4], v[1], 1.5)
			return []float64{pick(twin, sumGo, Sum)(v[3])}
		},
		"split": func(twin bool, v vectors) []float64 {
			if twin {
				a, b, c, d := splitGo(v[0], v[1], v[2], v[3], v[4])
				return []float64{a, b, c, d}
			}
			mass, sum := Split(v[0], v[1], v[2], v[3], v[4])
			return append(mass[:], sum[:]...)
		},
	} {
		for n := range 14 {
			// The value after each vector guards against writes beyond it.
			all := normal[float64](rng, 5*(n+1))
			results := func(twin bool) []float64 {
				var v vectors
				memory := slices.Clone(all)
				for k := range v {
					v[k] = memory[k*(n+1):][:n]
				}
				return slices.Concat(run(twin, v), memory)
			}
			if got, want := results(false), results(true); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-13 }) {
				t.Fatalf("%s on %d rows: got %v, want %v", name, n, got, want)
			}
		}
	}
}
