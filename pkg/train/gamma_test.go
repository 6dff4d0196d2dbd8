package train

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// claims writes 200 amounts in the given unit, with weights and offsets. R makes the same with
//
//	i <- 1:200; w <- 1 + i%%3; o <- i%%4/10
//	x <- cbind(sin(i), 3*cos(2*i) + sin(i), i%%7, i%%5 == 0, sin(i*i))
//	y <- exp(5 + 0.5*x[,1] - 0.1*x[,2] + 0.4*x[,4] + o) * -log(((i*37)%%101 + 0.5)/101)
func claims(t *testing.T, unit float64) shard.Options {
	t.Helper()
	var b strings.Builder
	b.WriteString("1 2 3 4 5 w o y\n")
	for i := 1; i <= 200; i++ {
		v, offset := float64(i), float64(i%4)/10
		x1, x2, x4 := math.Sin(v), 3*math.Cos(2*v)+math.Sin(v), float64(1-min(i%5, 1))
		y := math.Exp(5+0.5*x1-0.1*x2+0.4*x4+offset) * -math.Log((float64(i*37%101)+0.5)/101)
		fmt.Fprintln(&b, x1, x2, i%7, x4, math.Sin(v*v), 1+i%3, offset, y*unit)
	}
	path := filepath.Join(t.TempDir(), "claims.csv")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(b.String(), " ", ",")), 0o600); err != nil {
		t.Fatal(err)
	}
	return shard.Options{Path: path, Label: "y", Weight: "w", Offset: "o"}
}

// The figures are those of glm and glmnet with family = Gamma(link = "log"). A change of
// unit adds its logarithm to the intercept and to the objective, and leaves the rest.
func TestGammaAgreesWithR(t *testing.T) {
	for _, c := range []struct {
		lambda, l2, objective, intercept float64
		coefficients                     []float64
	}{
		{0, 0, 6.21789474427, 4.99519463956, []float64{0.5733398014, -0.090454625503, 0.0120258251485, 0.172904264964, 0.117673356803}},
		{0.06, 0, 6.25434397568, 5.07657042279, []float64{0.438193186678, -0.060387990786, 0, 0.000861894514244, 0.016660986186}},
		{0.03, 0.03, 6.24073388078, 5.05384651398, []float64{0.483289076655, -0.0714721299727, 0, 0.0812711670769, 0.0635619848132}},
	} {
		for _, unit := range []float64{1, 1e-12, 1e15} {
			data := claims(t, unit)
			m := certified(t, Options{Data: data, Loss: "gamma", Lambda: &c.lambda, L2: &c.l2, Tolerance: 1e-11})
			want, proof := c.objective+math.Log(unit), m.Certificate
			if math.Abs(proof.Objective-want) > 1e-9 || proof.LowerBound > want+1e-10 || math.Abs(m.Intercept-math.Log(unit)-c.intercept) > 1e-4 {
				t.Errorf("%+v in units of %g: intercept %g, certificate %+v", c, unit, m.Intercept, proof)
			}
			for j, beta := range c.coefficients {
				if got := m.Coefficients[fmt.Sprint(j+1)]; math.Abs(got-beta) > 1e-4 {
					t.Errorf("%+v in units of %g: coefficient %d is %g", c, unit, j+1, got)
				}
			}
			if audit, err := Verify(t.Context(), m, Options{Data: shard.Options{Path: data.Path}}); err != nil || audit.Verdict != Verified {
				t.Errorf("%+v in units of %g: audit %+v, %v", c, unit, audit, err)
			}
		}
	}
}

func TestGammaHasTheDevianceOfGLM(t *testing.T) {
	data := claims(t, 1)
	m := certified(t, Options{Data: data, Loss: "gamma", Lambda: new(0.0), Tolerance: 1e-11})
	e, err := m.Evaluate(t.Context(), model.EvaluateOptions{Path: data.Path})
	if err != nil {
		t.Fatal(err)
	}
	if want := 1.12534052613; math.Abs(*e.Deviance-want) > 1e-9 {
		t.Errorf("the mean deviance is %.12g, want %.12g", *e.Deviance, want)
	}
}
