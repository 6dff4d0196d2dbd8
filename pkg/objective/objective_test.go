package objective

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(b)) }

func TestLossesAgreeWithTheirDerivativesAndDuals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, spec := range losses {
		name, loss := spec.Name, usual(spec)
		if p := spec.Parameter; p != nil {
			loss = spec.New(p.Above + 0.3)
		}
		for range 2000 {
			y, z := float64(random.IntN(4)), 2*random.NormFloat64()
			if loss.Classifies() {
				y = math.Copysign(1, y-1.5)
			} else if !spec.Labels.Contains(y) {
				y = 0.5
			}
			// No dual value is above its function, and the slope's own value touches it.
			theta, value := loss.Dual(y, 3*random.NormFloat64())
			if loss.Value(y, z) < -1e-12 || value > loss.Value(y, z)+theta*z+1e-12 {
				t.Fatalf("%s(%g, %g): θ = %g has the value %g", name, y, z, theta, value)
			}
			const h = 1e-7
			slope := (loss.Value(y, z-h) - loss.Value(y, z+h)) / (2 * h)
			theta, value = loss.Dual(y, slope)
			if !near(value, loss.Value(y, z)+theta*z, 1e-5) {
				t.Fatalf("%s(%g, %g): the slope %g has the value %g", name, y, z, theta, value)
			}
			if smooth, ok := loss.(Smooth); ok {
				theta, curvature := smooth.Derivatives(y, z)
				before, _ := smooth.Derivatives(y, z-h)
				if !near(theta, slope, 1e-6) || !near(curvature, (before-theta)/h, 1e-5) || curvature > smooth.MostCurvature() {
					t.Fatalf("%s(%g, %g): derivatives %g and %g", name, y, z, theta, curvature)
				}
			} else if lo, hi := loss.(Kinked).Slopes(y); !near(loss.Value(y, z), max(lo*(y-z), hi*(y-z)), 1e-12) {
				t.Fatalf("%s(%g, %g): slopes %g and %g", name, y, z, lo, hi)
			}
		}
	}
}

func TestElasticNetConjugateIsTheMaximum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for k := range 300 {
		e, c := ElasticNet{random.Float64(), float64(k%2) * random.Float64(), -float64(k % 3), 2}, 2*random.NormFloat64()
		want := 0.0
		for beta := e.Lower; beta <= e.Upper; beta += 1.0 / 1024 {
			want = max(want, c*beta-e.Value(beta))
		}
		if got := e.Conjugate(c); !near(got, want, 1e-6) {
			t.Fatalf("%+v at %g: %g, want %g", e, c, got, want)
		}
	}
}

var sixFeatures = Structure{Group: []int32{0, 2, 0, 1, 2, 0}, Sizes: []int{3, 1, 2}, Weights: []float64{3, 2, 2, 1, 0.5, 0}}

// eachNorm runs a test on every norm, with random vectors that have zeros and ties.
func eachNorm(test func(name string, norm Norm, v []float64)) {
	random := rand.New(rand.NewPCG(1, 3))
	for _, spec := range penalties {
		if spec.Separable() {
			continue
		}
		name, norm := spec.Name, spec.Norm(sixFeatures)
		for k := range 300 {
			v := make([]float64, len(sixFeatures.Group))
			for j := range v {
				v[j] = 2 * random.NormFloat64()
				if k%2 == 0 {
					v[j] = math.Round(v[j])
				}
			}
			test(name, norm, v)
		}
	}
}

// u is the prox of v exactly if v − u is a subgradient of the norm at u.
func TestProxMeetsItsConditions(t *testing.T) {
	eachNorm(func(name string, norm Norm, v []float64) {
		u := make([]float64, len(v))
		for block, features := range norm.Blocks() {
			values := pick(v, features)
			norm.Prox(block, values, 0.7)
			for k, j := range features {
				u[j] = values[k]
			}
		}
		rest := floats.SubTo(make([]float64, len(v)), v, u)
		if norm.Dual(rest) > 0.7+1e-12 || !near(floats.Dot(rest, u), 0.7*norm.Value(u), 1e-12) {
			t.Fatalf("%s: the prox of %v is not %v", name, v, u)
		}
		if gradient := norm.Face(u).Gradient; !near(floats.Dot(gradient, u), norm.Value(u), 1e-12) {
			t.Fatalf("%s: the gradient at %v is not %v", name, u, gradient)
		}
		if violated := slices.Max(norm.Excess(v, 1.37)) > 0; violated != (norm.Dual(v) > 1.37) {
			t.Fatalf("%s: %v has the dual norm %g and the excess %v", name, v, norm.Dual(v), norm.Excess(v, 1.37))
		}
		if some := []int32{4, 0, 1}; !near(norm.Restrict(some).Value(pick(v, some)), norm.Value([]float64{v[0], v[1], 0, 0, v[4], 0}), 1e-12) {
			t.Fatalf("%s: restriction changes the value of %v", name, v)
		}
	})
}

func TestAtoms(t *testing.T) {
	eachNorm(func(name string, norm Norm, v []float64) {
		polyhedral, ok := norm.(Polyhedral)
		if !ok {
			return
		}
		sum, weight := make([]float64, len(v)), 0.0
		atoms, amounts := polyhedral.Decompose(v)
		for k, a := range atoms {
			weight += amounts[k] * a.Weight
			for e, j := range a.Features {
				sum[j] += amounts[k] * a.Signs[e]
			}
		}
		if !floats.EqualApprox(sum, v, 1e-12) || !near(weight, norm.Value(v), 1e-12) {
			t.Fatalf("%s: %v decomposes into %v of weight %g", name, v, sum, weight)
		}
		violated := polyhedral.Violated(v, 1.37)
		if len(violated) > 0 != (norm.Dual(v) > 1.37) || slices.ContainsFunc(violated, func(a Atom) bool { return floats.Dot(pick(v, a.Features), a.Signs) <= 1.37*a.Weight }) {
			t.Fatalf("%s: %v violates %v", name, v, violated)
		}
	})
}

func TestPartsAddUpToTheNorm(t *testing.T) {
	u, of := []float64{0.5, -3, 0, 2, -1}, []int32{0, 1, 0, 1, 2}
	for name, norm := range map[string]Norm{
		"slope": Slope([]float64{4, 3, 3, 1, 0.5}), "group": GroupLasso(of, []int{2, 2, 1}), "group-linf": GroupMax(of),
		"hierarchy": Hierarchy([][2]int32{{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}}, 2),
	} {
		sum := 0.0
		for _, part := range norm.Parts() {
			var sizes []float64
			for _, j := range part.Features {
				sizes = append(sizes, math.Abs(u[j]))
			}
			slices.Sort(sizes)
			if part.Largest == 0 {
				sum += part.Weight * floats.Norm(sizes, 2)
			} else {
				sum += part.Weight * floats.Sum(sizes[max(0, len(sizes)-part.Largest):])
			}
		}
		if want := norm.Value(u); math.Abs(sum-want) > 1e-12 {
			t.Errorf("%s: the parts make %g, want %g", name, sum, want)
		}
	}
}
