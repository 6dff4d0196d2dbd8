package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// collinearTwins returns a table of nearly collinear columns, and one of tame columns that span exactly the same.
func collinearTwins(rows int, loss string) (wild, tame table) {
	random := rand.New(rand.NewPCG(uint64(rows), 3))
	tame = modeltest.Gaussian(1, rows, 2, 0.5).Mapped(func(x []float64) []float64 {
		year := float64(random.IntN(9) - 4)
		return []float64{math.Round(16*x[0]) / 16, math.Round(16*x[1]) / 16, float64(random.IntN(1e6)), year, year * year}
	}).Relabelled(loss, 2)
	// The label depends on what little tells the two timestamps apart.
	wild = tame.Mapped(func(x []float64) []float64 {
		created, year := 1.7e9+100*x[2], 2020+x[3]
		return []float64{created + x[0]/8, x[1], created, year, year * year}
	})
	return wild, tame
}

// said returns the model of a job, and its notices.
func said(t *testing.T, o Options) (m *model.Model, notices string) {
	t.Helper()
	o.Notice = func(notice string) { notices += notice + "\n" }
	m, err := Fit(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return m, notices
}

func csvFile(t *testing.T, rows ...string) shard.Options {
	return shard.Options{Path: modeltest.WriteFile(t, "data.csv", strings.Join(rows, "\n")+"\n"), Label: "y"}
}

func TestNearlyCollinearColumnsReachTheOptimumOfTameOnes(t *testing.T) {
	for _, loss := range modeltest.Losses {
		for _, o := range []Options{{}, {Budget: 1, NoStandardize: true}} {
			wild, tame := collinearTwins(90, loss)
			o.Loss, o.Lambda = loss, new(0.0)
			modeltest.Agree(t, fitTable(t, wild, o), fitTable(t, tame, o))
		}
	}
}

func TestATotalIsAliasedWithItsParts(t *testing.T) {
	parts := modeltest.Gaussian(2, 50, 2, 0.5).Relabelled("squared", 2)
	d, o := parts.Mapped(func(x []float64) []float64 { return append(x, x[0]+x[1]) }), Options{Loss: "squared", Lambda: new(0.0)}
	m := fitTable(t, d, o)
	modeltest.Brackets(t, m, leastSquares(parts, []int{0, 1}))
	if !slices.Equal(m.Aliased, []string{"3"}) || m.Coefficients["3"] != 0 {
		t.Errorf("aliased %v, coefficients %v", m.Aliased, m.Coefficients)
	}
	o.Lambda, o.PenaltyFactors = new(1.0), map[string]float64{"1": 0, "2": 0, "3": 0}
	if m := fitTable(t, d, o); !slices.Equal(m.Aliased, []string{"3"}) {
		t.Errorf("with factors of 0, aliased %v", m.Aliased)
	}
}

// leastSquares returns the least objective on some columns and an intercept, by Householder QR.
func leastSquares(d table, columns []int) float64 {
	x := mat.NewDense(len(d.Y), 1+len(columns), nil)
	for i, row := range d.X {
		x.Set(i, 0, 1)
		for k, j := range columns {
			x.Set(i, 1+k, row[j])
		}
	}
	var beta, residual mat.VecDense
	y := mat.NewVecDense(len(d.Y), d.Y)
	if err := beta.SolveVec(x, y); err != nil {
		return math.NaN()
	}
	residual.MulVec(x, &beta)
	residual.SubVec(&residual, y)
	return mat.Dot(&residual, &residual) / 2 / float64(len(d.Y))
}

func TestTheBestSubsetMayBeANearlyCollinearPair(t *testing.T) {
	wild, tame := collinearTwins(60, "squared")
	for _, budget := range []int64{0, 1} {
		m := fitTable(t, wild, Options{Loss: "squared", MaxFeatures: 3, Exact: true, Tolerance: 1e-6, Budget: budget})
		modeltest.Brackets(t, m, leastSquares(tame, []int{0, 1, 2}))
	}
}

// No single feature beats the majority here, and then every dual point of the hinge is degenerate.
func TestAnEmptyBestSubsetIsProved(t *testing.T) {
	d := table{}
	for i := range 24 {
		d.X, d.Y = append(d.X, []float64{float64(i / 3 % 4), float64(i / 12)}), append(d.Y, float64(2*min(i%3, 1)-1))
	}
	m := fitTable(t, d, Options{MaxFeatures: 1, Exact: true, Tolerance: 1e-6})
	modeltest.Brackets(t, m, 2.0/3)
}

func TestInteractionsOfConstantColumnsAreProvedEmpty(t *testing.T) {
	data := csvFile(t, "a,b,o,y", "1,2,0.5,1", "1,2,0.5,0", "1,2,-0.5,1", "1,2,-0.5,0")
	data.Offset = "o"
	m := certified(t, Options{Data: data, Loss: "logistic", Interactions: true, LambdaRatio: new(0.001)})
	modeltest.Brackets(t, m, (math.Log1p(math.Exp(0.5))+math.Log1p(math.Exp(-0.5)))/2)
	if audit, err := Verify(t.Context(), m, Options{Data: data}); err != nil || audit.Verdict != Verified {
		t.Errorf("audit %+v, error %v", audit, err)
	}
}

func TestSeparationNamesItsColumn(t *testing.T) {
	for _, c := range []struct {
		loss, rows string
		separates  bool
		lambda     float64
	}{
		{"logistic", "1,1 1,1 0,1 0,0 0,0", true, 0},
		{"logistic", "5,0 5,0 7,1 7,0 9,1", true, 0},
		{"logistic", "1,1 1,1 0,1 0,0 0,0", false, 0.01},
		{"logistic", "1,1 1,0 1,1 0,1 0,0", false, 0},
		{"logistic", "1,a 1,b 0,a 0,b 0,c", true, 0},
		{"poisson", "1,0 1,0 0,1 0,0 0,3", true, 0},
		{"poisson", "2,0 1,1 0,1 0,2 0,3", false, 0},
		{"squared-hinge", "1,1 1,1 0,1 0,0 0,0", false, 0},
	} {
		data := csvFile(t, append([]string{"flag,y"}, strings.Fields(c.rows)...)...)
		if _, notices := said(t, Options{Data: data, Loss: c.loss, Lambda: &c.lambda}); strings.Contains(notices, `separation by "flag"`) != c.separates {
			t.Errorf("%+v:\n%s", c, notices)
		}
	}
}

// With one row for each offset, the optimum has the intercept log Σy − log Σ exp(offset) for poisson,
// and log of the mean of y·exp(−offset) for gamma.
func TestOffsetsOfRawDaysAreSolvedAndQuestioned(t *testing.T) {
	data := csvFile(t, "x,days,y", "1,30,2", "1,200,1", "1,365,5")
	data.Offset = "days"
	for loss, want := range map[string]float64{"poisson": math.Log(8) - 365, "gamma": math.Log(2.0/3) - 30} {
		m, notices := said(t, Options{Data: data, Loss: loss, Lambda: new(0.0), Tolerance: 1e-9})
		modeltest.Certified(t, m, 1e-9)
		if math.Abs(m.Intercept-want) > 1e-3 || !strings.Contains(notices, "logarithm") {
			t.Errorf("%s: intercept %g, want %g\n%s", loss, m.Intercept, want, notices)
		}
	}
}

// The coefficients that fit these rows are so large that float64 cannot hold their sum's digits.
func TestAGapThatRoundingLeavesIsOwnedUpTo(t *testing.T) {
	random, rows := rand.New(rand.NewPCG(1, 1)), []string{"a,b,y"}
	for range 30 {
		a, step := 1e15+float64(random.IntN(1e9)), float64(random.IntN(1000))
		rows = append(rows, fmt.Sprintf("%.0f,%.0f,%.8f", a, a+step, step/3+a/7e9+1e-6*random.NormFloat64()))
	}
	m, notices := said(t, Options{Data: csvFile(t, rows...), Loss: "quantile", Lambda: new(1e-12), NoStandardize: true, Tolerance: 1e-9})
	if m.Certificate.Status != model.Stopped || !strings.Contains(notices, "rounding") {
		t.Errorf("%+v\n%s", m.Certificate, notices)
	}
}

func TestSeparationIsJudgedOnTheTrainingData(t *testing.T) {
	o := Options{Data: csvFile(t, "flag,x,y", "1,1,1", "1,2,1", "0,4,1", "0,3,0", "0,5,0", "0,1,1"), Path: 3, PenaltyFactors: map[string]float64{"flag": 0}}
	o.Validation = csvFile(t, "flag,x,y", "1,1,1", "1,2,0", "0,4,1", "0,3,0").Path
	if _, notices := said(t, o); !strings.Contains(notices, `separation by "flag"`) {
		t.Error(notices)
	}
}

func TestTheObjectiveHasItsDigitsBesideATimestampOffset(t *testing.T) {
	data := csvFile(t, "x,start,y", "1,1700000000000,1700000000003", "2,1700000050000,1700000050001", "4,1700000090000,1700000090006")
	data.Offset = "start"
	m, _ := said(t, Options{Data: data, Loss: "squared", Lambda: new(0.0)})
	m.Coefficients = map[string]float64{"1": m.Coefficients["x"]}
	lags := table{X: [][]float64{{1}, {2}, {4}}, Y: []float64{3, 1, 6}}
	lags.States(t, m)
	modeltest.Brackets(t, m, leastSquares(lags, []int{0}))
}

// The labels are whole numbers, so that adding a timestamp to them changes only the intercept.
func TestATimestampMayBeTheLabel(t *testing.T) {
	small := modeltest.Gaussian(3, 40, 3, 0.5).Relabelled("squared", 2)
	large := table{X: small.X}
	for i, y := range small.Y {
		small.Y[i] = math.Round(30 * y)
		large.Y = append(large.Y, 1.7e12+small.Y[i])
	}
	for _, o := range []Options{
		{Loss: "squared", Lambda: new(0.0)}, {Loss: "squared", L0: new(1e-9), Exact: true, Tolerance: 1e-6}, {Loss: "squared", Path: 8, Folds: 2},
		{Loss: "huber", LambdaRatio: new(1e-3)}, {Loss: "quantile", LambdaRatio: new(0.1)}, {Loss: "squared", Interactions: true, LambdaRatio: new(0.01)},
	} {
		o.Data.Path, o.Checkpoint = small.LIBSVM(t), t.TempDir()
		want := certified(t, o)
		o.Data.Path, o.Checkpoint = large.LIBSVM(t), t.TempDir()
		got := certified(t, o)
		modeltest.Agree(t, got, want)
		if math.Abs(got.Intercept-1.7e12-want.Intercept) > 0.1 {
			t.Errorf("%s: intercept %f, and %f without the timestamp", o.Loss, got.Intercept, want.Intercept)
		}
		if audit, err := Verify(t.Context(), got, Options{Data: o.Data}); err != nil || audit.Verdict != Verified {
			t.Errorf("%s: audit %+v, error %v", o.Loss, audit, err)
		}
	}
}
