package train

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

func sameCoefficients(t *testing.T, got, want *model.Model, tolerance float64) {
	t.Helper()
	if !maps.EqualFunc(got.Coefficients, want.Coefficients, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("coefficients %v, want %v", got.Coefficients, want.Coefficients)
	}
}

func TestLabelSpellingsAndRowOrderKeepSigns(t *testing.T) {
	d := modeltest.Gaussian(1, 200, 4, 0.5)
	want := fitTable(t, d, Options{Lambda: new(0.02)})
	if want.Coefficients["1"] <= 0 {
		t.Fatalf("feature 1 rises with the positive class, but has %g", want.Coefficients["1"])
	}
	reversed := table{X: slices.Clone(d.X), Y: slices.Clone(d.Y)}
	slices.Reverse(reversed.X)
	slices.Reverse(reversed.Y)
	swapped := table{X: slices.Concat(d.X[1:], d.X[:1]), Y: slices.Concat(d.Y[1:], d.Y[:1])}
	for _, labels := range [][2]string{{"0", "1"}, {"1", "2"}, {"-1", "+1"}, {"no", "yes"}, {"9", "10"}} {
		for _, rows := range []table{d, reversed, swapped} {
			var b strings.Builder
			for i, x := range rows.X {
				fmt.Fprintf(&b, "%v,%v,%v,%v,%s\n", x[0], x[1], x[2], x[3], labels[int(rows.Y[i]+1)/2])
			}
			got := fitTable(t, d, Options{Data: shard.Options{Path: modeltest.WriteFile(t, "data.csv", b.String()), Label: "5"}, Lambda: new(0.02)})
			sameCoefficients(t, got, want, 1e-9)
		}
	}
}

func TestConstantEmptyAndDuplicateColumns(t *testing.T) {
	for _, rows := range []int{300, 15_000} {
		d := modeltest.Gaussian(2, rows, 3, 0.5)
		awkward := d.Mapped(func(x []float64) []float64 { return append(x, 0.1, 0, x[0], -x[1], 1) })
		for _, o := range []Options{{}, {Solver: "newton"}, {NoStandardize: true}} {
			o.Lambda = new(0.01)
			m := fitTable(t, awkward, o)
			modeltest.Agree(t, m, fitTable(t, d, o))
			for _, name := range []string{"4", "5", "8"} {
				if beta, ok := m.Coefficients[name]; ok {
					t.Errorf("the constant feature %s has the coefficient %g", name, beta)
				}
			}
		}
	}
}

func TestAConstantColumnCanStandInForTheIntercept(t *testing.T) {
	d := modeltest.Gaussian(2, 100, 2, 0.5).Mapped(func(x []float64) []float64 { return []float64{x[0] + 3, 1} })
	m := fitTable(t, d, Options{Lambda: new(0.001), NoIntercept: true, NoStandardize: true})
	if m.Intercept != 0 || m.Coefficients["2"] >= 0 {
		t.Errorf("intercept %g, coefficients %v", m.Intercept, m.Coefficients)
	}
}

func TestShiftingAColumnMovesOnlyTheIntercept(t *testing.T) {
	for _, rows := range []int{300, 15_000} {
		d := modeltest.Gaussian(3, rows, 4, 0.5)
		shifted := d.Mapped(func(x []float64) []float64 { x[0] += 1e6; return x })
		for _, o := range []Options{{}, {NoStandardize: true}, {L2: new(0.1)}} {
			o.Lambda, o.Tolerance = new(0.01), 1e-9
			want, got := fitTable(t, d, o), fitTable(t, shifted, o)
			sameCoefficients(t, got, want, 1e-5)
			if moved := want.Intercept - 1e6*got.Coefficients["1"]; math.Abs(got.Intercept-moved) > 1e-5 {
				t.Errorf("intercept %.12g, want %.12g", got.Intercept, moved)
			}
		}
	}
}

func TestUnitsDoNotMatterWhenStandardizing(t *testing.T) {
	d := modeltest.Gaussian(4, 300, 3, 0.5)
	scaled := d.Mapped(func(x []float64) []float64 { return []float64{x[0] * 1e12, x[1] * 1e-12, x[2]} })
	for _, solver := range []string{"colgen", "newton"} {
		o := Options{Lambda: new(0.01), Solver: solver}
		modeltest.Agree(t, fitTable(t, d, o), fitTable(t, scaled, o))
	}
}

func TestLargeLambdaGivesTheEmptyModel(t *testing.T) {
	d := modeltest.Gaussian(5, 101, 6, 0.5)
	for _, o := range []Options{{LambdaRatio: new(1.0)}, {Lambda: new(1e9)}, {LambdaRatio: new(1.0), NoIntercept: true}, {Lambda: new(9.0), L2: new(1.0)}} {
		if m := fitTable(t, d, o); len(m.Coefficients) != 0 || m.Certificate.Gap != 0 || m.Passes != 1 {
			t.Errorf("coefficients %v, gap %g, %d passes", m.Coefficients, m.Certificate.Gap, m.Passes)
		}
	}
	if m := fitTable(t, d, Options{LambdaRatio: new(0.99), NoIntercept: true}); len(m.Coefficients) == 0 {
		t.Error("the model is still empty below λmax")
	}
}
