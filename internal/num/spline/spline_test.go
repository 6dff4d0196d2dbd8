package spline

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
)

func curve(t *testing.T, knots, values []float64) *Curve {
	t.Helper()
	c, err := NewCurve(knots, values)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Errorf("%s is %.17g, want %.17g", name, got, want)
	}
}

func normals(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for k := range x {
		x[k] = random.NormFloat64()
	}
	return x
}

func TestKnots(t *testing.T) {
	var hundred []float64
	for x := range 101 {
		hundred = append(hundred, float64(100-x))
	}
	for name, c := range map[string]struct {
		sample []float64
		most   int
		want   []float64
	}{
		"quantiles":     {hundred, 5, []float64{0, 25, 50, 75, 100}},
		"mostly zero":   {append(make([]float64, 9000), hundred...), 5, []float64{0, 7, 38, 69, 100}},
		"few values":    {append(slices.Repeat([]float64{2, 7}, 500), 1, 3), 10, []float64{1, 2, 3, 7}},
		"just enough":   {append(slices.Repeat([]float64{2}, 500), 1, 3, 3), 3, []float64{1, 2, 3}},
		"any number":    {[]float64{3, 1, 2}, math.MaxInt, []float64{1, 2, 3}},
		"close":         {[]float64{0, 1e-9, 0.5, 0.5 + 1e-9, 1 - 1e-9, 1}, 6, []float64{0, 0.5, 1}},
		"subnormal":     {[]float64{0, 5e-324, 1e-323}, 3, []float64{0, 5e-324, 1e-323}},
		"only an outer": {[]float64{0, 1, 2, 1e12}, 4, nil},
		"two values":    {slices.Repeat([]float64{0, 1}, 50), 5, nil},
		"constant":      {make([]float64, 9), 5, nil},
		"empty":         {nil, 5, nil},
		"two knots":     {hundred, 2, nil},
		"endless":       {[]float64{-1e308, 0, 1e308}, 3, nil},
	} {
		before := slices.Clone(c.sample)
		if got := Knots(c.sample, c.most); !slices.Equal(got, c.want) || !slices.Equal(c.sample, before) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestCurveIsGonumsAndThenLinear(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := 3; n < 20; n++ {
		knots, values := Knots(normals(random, 500), n), normals(random, n)
		var twin interp.NaturalCubic
		if err := twin.Fit(knots, values); err != nil {
			t.Fatal(err)
		}
		c := curve(t, knots, values)
		for _, x := range append(normals(random, 200), -50, 50) {
			inside := min(max(x, knots[0]), knots[n-1])
			near(t, "the value", c.At(x), twin.Predict(inside)+(x-inside)*twin.PredictDerivative(inside), 1e-10)
		}
		for k, x := range knots {
			near(t, "the value at a knot", c.At(x), values[k], 0)
		}
	}
	line := curve(t, []float64{1, 3}, []float64{0, 1})
	if got := []float64{line.At(-1), line.At(2), line.At(7)}; !slices.Equal(got, []float64{-1, 0.5, 3}) || !math.IsNaN(line.At(math.NaN())) {
		t.Errorf("a line gives %v", got)
	}
}

// The moves are exact in floating point, so not a bit may change.
func TestOffsetAndScaleCostNoDigits(t *testing.T) {
	knots := []float64{0, 1, 3, 4, 9}
	want, _ := NewBasis(knots)
	for _, move := range []func(float64) float64{
		func(x float64) float64 { return x + 0x1p50 },
		func(x float64) float64 { return x * 0x1p-1060 },
		func(x float64) float64 { return x * 0x1p1000 },
	} {
		var moved []float64
		for _, x := range knots {
			moved = append(moved, move(x))
		}
		got, err := NewBasis(Knots(moved, 5))
		if err != nil {
			t.Fatal(err)
		}
		for k, values := range got.Functions {
			near(t, "the roughness", got.Roughness[k], want.Roughness[k], 0)
			for x := -2.0; x < 12; x += 0.25 {
				near(t, "the value", curve(t, moved, values).At(move(x)), curve(t, knots, want.Functions[k]).At(x), 0)
			}
		}
	}
}

// roughness integrates f″², taking f″ from second differences. Those are exact for
// a cubic, as is Milne's rule for its square.
func roughness(c *Curve) (sum float64) {
	span := c.knots[len(c.knots)-1] - c.knots[0]
	for k, from := range c.knots[:len(c.knots)-1] {
		step := (c.knots[k+1] - from) / 4
		for i, weight := range []float64{2, -1, 2} {
			x, dt := from+float64(i+1)*step, step/span
			second := (c.At(x-step) - 2*c.At(x) + c.At(x+step)) / (dt * dt)
			sum += 4 * dt / 3 * weight * second * second
		}
	}
	return sum
}

func TestBasis(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, knots := range [][]float64{
		{-1, 0, 1}, {0, 1, 2, 3, 4, 5}, Knots(normals(random, 1000), 40),
		{0, leastGap, 2 * leastGap, 3 * leastGap, 0.3, 0.6, 1},
	} {
		b, err := NewBasis(knots)
		if err != nil {
			t.Fatal(err)
		}
		n := len(knots)
		if len(b.Functions) != n-1 || b.Roughness[0] != 0 || !slices.IsSorted(b.Roughness) || !slices.IsSorted(b.Functions[0]) {
			t.Errorf("the basis is %+v", b)
		}
		// The first k functions, so that the rough ones cannot hide an error in the smooth ones.
		for k := 1; k < n; k++ {
			u, want := normals(random, k), 0.0
			for j, weight := range u {
				want += b.Roughness[j] * weight * weight
			}
			values := b.Values(u)
			near(t, "the mean", floats.Sum(values)/float64(n), 0, 1e-14)
			near(t, "the mean square", floats.Dot(values, values)/float64(n), floats.Dot(u, u), 1e-13)
			near(t, "the roughness", roughness(curve(t, knots, values)), want, 1e-8)
		}
	}
	b, _ := NewBasis([]float64{-1, 0, 1})
	if !floats.EqualApprox(b.Functions[1], []float64{math.Sqrt2 / 2, -math.Sqrt2, math.Sqrt2 / 2}, 1e-14) {
		t.Errorf("the curved function is %v", b.Functions[1])
	}
}

func TestRefusals(t *testing.T) {
	for want, points := range map[string][2][]float64{
		"fewer than 2":     {{1}, {1}},
		"1 follows 1":      {{1, 1}, {0, 0}},
		"NaN follows":      {{1, math.NaN()}, {0, 0}},
		"range":            {{0, math.Inf(1)}, {0, 0}},
		"2 knots but 3":    {{0, 1}, {0, 0, 0}},
		"values are not":   {{0, 1}, {0, math.NaN()}},
		"steep to compute": {{0, 1e-310, 1}, {0, 1, 0}},
	} {
		if _, err := NewCurve(points[0], points[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, knots := range [][]float64{nil, {0, 1}, {0, 2, 1}, {0, 1e-310, 1}} {
		if _, err := NewBasis(knots); err == nil {
			t.Errorf("the knots %v have a basis", knots)
		}
	}
}
