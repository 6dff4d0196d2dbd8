package train

import (
	"context"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

func TestStoppingAfterAnyPassLeavesATrueCertificate(t *testing.T) {
	for _, d := range []table{modeltest.Gaussian(1, 20_000, 6, 0.3), modeltest.Gaussian(2, 50, 2000, 0.5)} {
		o := Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: "hinge", LambdaRatio: new(0.02)}
		whole := fitTable(t, d, o)
		for last := 1; last < whole.Passes; last++ {
			ctx, cancel := context.WithCancel(t.Context())
			o.Progress = func(p Progress) {
				if p.Pass == last {
					cancel()
				}
			}
			m, err := Fit(ctx, o)
			cancel()
			if err != nil {
				t.Fatal(err)
			}
			if m.Certificate.Status != model.Stopped || m.Passes != last || math.Abs(d.Objective(m)-m.Certificate.Objective) > 1e-9 {
				t.Errorf("stopped after pass %d: %d passes, %+v, true objective %g", last, m.Passes, m.Certificate, d.Objective(m))
			}
			modeltest.Agree(t, m, whole)
		}
	}
}

func TestTimeLimitStillGivesAModel(t *testing.T) {
	m, err := Fit(t.Context(), Options{Data: breastCancer, Lambda: new(0.01), TimeLimit: time.Nanosecond})
	if err != nil || m.Certificate.Status != model.Stopped || m.Passes != 1 {
		t.Errorf("model %+v, error %v", m, err)
	}
}

func TestEveryPassIsReportedOnce(t *testing.T) {
	for _, d := range []table{modeltest.Binary(1, 20_000, 20, 0.04), modeltest.Gaussian(2, 50, 2000, 0.5)} {
		for _, solver := range []string{"auto", "newton"} {
			reported := 0
			m := fitTable(t, d, Options{LambdaRatio: new(0.05), Solver: solver, Progress: func(p Progress) {
				reported++
				if p.Pass != reported {
					t.Fatalf("report %d is of pass %d", reported, p.Pass)
				}
			}})
			if reported != m.Passes {
				t.Errorf("%d reports of %d passes", reported, m.Passes)
			}
		}
	}
}

func TestBadInputNamesTheCause(t *testing.T) {
	file := func(name, content string) shard.Options {
		return shard.Options{Path: modeltest.WriteFile(t, name, content)}
	}
	for want, o := range map[string]Options{
		"--data":           {},
		"--loss":           {Data: breastCancer, Loss: "hindge"},
		"--penalty":        {Data: breastCancer, Penalty: "l3"},
		"--solver":         {Data: breastCancer, Solver: "sgd"},
		"--l2 rules out":   {Data: breastCancer, Solver: "colgen", L2: new(1.0)},
		"--lambda must":    {Data: breastCancer, Lambda: new(-1.0)},
		"--l2 must":        {Data: breastCancer, L2: new(math.NaN())},
		"give only one":    {Data: breastCancer, Lambda: new(1.0), LambdaRatio: new(1.0)},
		"--tol":            {Data: breastCancer, Tolerance: -1},
		"one class":        {Data: file("a.svm", "1 1:1\n1 1:2\n"), Loss: "hinge"},
		"line 2":           {Data: file("a.svm", "1 1:1\n0 1:inf\n")},
		"empty":            {Data: file("a.svm", "")},
		"line 3":           {Data: file("a.csv", "a,b,y\n1,2,0\n3,4")},
		`"2" are too larg`: {Data: file("a.svm", "1 1:1 2:1e200\n0 1:2 2:-1e200\n"), Lambda: new(1.0)},
	} {
		if _, err := Fit(t.Context(), o); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an input error with %q, got %v", want, err)
		}
	}
}
