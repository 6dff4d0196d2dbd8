package simplex

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A family says what is awkward about its random problems.
type family struct {
	name                                string
	integers, duplicates, scaled, loose bool
	density                             float64
}

var families = []family{
	{name: "generic", density: 1},
	{name: "sparse", density: 0.08},
	{name: "degenerate", density: 0.3, integers: true},
	{name: "sparse degenerate", density: 0.08, integers: true},
	{name: "duplicated", density: 0.5, duplicates: true},
	{name: "badly scaled", density: 0.6, scaled: true},
	{name: "one-sided rows", density: 0.5, loose: true},
	{name: "everything", density: 0.3, integers: true, duplicates: true, scaled: true, loose: true},
}

// generate returns a problem at which x = 0 is feasible, shaped like the dual of an L1-SVM.
func (f family) generate(random *rand.Rand, vars, rows int) *Problem {
	a := make([][]float64, rows)
	for j := range a {
		a[j] = make([]float64, vars)
		for i := range a[j] {
			switch {
			case f.duplicates && j%3 == 2:
				a[j][i] = a[j/2][i]
			case f.duplicates && i%3 == 2:
				a[j][i] = a[j][i/2]
			case random.Float64() >= f.density:
			case f.integers:
				a[j][i] = 1
			default:
				a[j][i] = random.NormFloat64()
			}
		}
	}
	scale := func() float64 {
		if !f.scaled {
			return 1
		}
		return math.Pow(10, 12*random.Float64()-6)
	}
	lp, units := &Problem{}, make([]float64, vars)
	for i := range units {
		y := float64(2*random.IntN(2) - 1)
		units[i] = scale()
		lp.Cost = append(lp.Cost, y*units[i])
		lp.Lower, lp.Upper = append(lp.Lower, min(y, 0)/units[i]), append(lp.Upper, max(y, 0)/units[i])
	}
	width := []float64{0, 1e-4, 0.5, 1, 2}[random.IntN(5)]
	for j := range a {
		unit := scale()
		row := Row{Lower: -width * unit, Upper: width * unit}
		if f.loose && j%4 == 1 {
			row.Lower = math.Inf(-1)
		} else if f.loose && j%4 == 2 {
			row.Upper = math.Inf(1)
		}
		for i, v := range a[j] {
			if v != 0 {
				row.Index, row.Values = append(row.Index, int32(i)), append(row.Values, v*unit*units[i])
			}
		}
		lp.Rows = append(lp.Rows, row)
	}
	return lp
}

// checkOptimal recomputes primal feasibility, and the dual objective, which
// equals the primal one only if the multipliers are feasible and complementary.
func checkOptimal(t *testing.T, lp *Problem, got *Solution) (objective float64) {
	t.Helper()
	reduced, dual := slices.Clone(lp.Cost), 0.0
	for j, row := range lp.Rows {
		activity, size := 0.0, 0.0
		for k, i := range row.Index {
			activity += row.Values[k] * got.X[i]
			size += math.Abs(row.Values[k]) * (lp.Upper[i] - lp.Lower[i])
			reduced[i] -= got.Duals[j] * row.Values[k]
		}
		if excess := max(activity-row.Upper, row.Lower-activity); !(excess <= 1e-9*size) {
			t.Fatalf("row %d: activity %g is outside [%g, %g]", j, activity, row.Lower, row.Upper)
		}
		if got.Duals[j] > 0 {
			dual += got.Duals[j] * row.Upper
		} else if got.Duals[j] < 0 {
			dual += got.Duals[j] * row.Lower
		}
	}
	for i, x := range got.X {
		if x < lp.Lower[i] || x > lp.Upper[i] {
			t.Fatalf("variable %d: %g is outside [%g, %g]", i, x, lp.Lower[i], lp.Upper[i])
		}
		objective += lp.Cost[i] * x
		dual += max(reduced[i]*lp.Lower[i], reduced[i]*lp.Upper[i])
	}
	if !(math.Abs(dual-objective) <= 1e-8*(1+math.Abs(objective))) {
		t.Fatalf("primal objective %.12g, dual objective %.12g", objective, dual)
	}
	return objective
}

func solve(t *testing.T, s *Solver, lp *Problem, guess []float64) (*Solution, float64) {
	t.Helper()
	got, err := s.Solve(t.Context(), lp, guess)
	if err != nil {
		t.Fatal(err)
	}
	return got, checkOptimal(t, lp, got)
}

// eachProblem runs a test on seeded problems of every family.
func eachProblem(t *testing.T, count int, test func(t *testing.T, random *rand.Rand, lp *Problem)) {
	for k, f := range families {
		t.Run(f.name, func(t *testing.T) {
			seed := 0
			defer func() {
				if t.Failed() {
					t.Logf("seed %d", seed)
				}
			}()
			for ; seed < count; seed++ {
				random := rand.New(rand.NewPCG(uint64(k), uint64(seed)))
				test(t, random, f.generate(random, 1+random.IntN(120), 1+random.IntN(80)))
			}
		})
	}
}

func TestRandomProblems(t *testing.T) {
	eachProblem(t, 300, func(t *testing.T, _ *rand.Rand, lp *Problem) { solve(t, &Solver{}, lp, nil) })
}

// corner returns the problem on the first variables and rows.
func corner(lp *Problem, vars, rows int) *Problem {
	out := &Problem{Cost: lp.Cost[:vars], Lower: lp.Lower[:vars], Upper: lp.Upper[:vars]}
	for _, row := range lp.Rows[:rows] {
		end, _ := slices.BinarySearch(row.Index, int32(vars))
		out.Rows = append(out.Rows, Row{row.Lower, row.Upper, row.Index[:end], row.Values[:end]})
	}
	return out
}

func TestWarmStarts(t *testing.T) {
	eachProblem(t, 100, func(t *testing.T, random *rand.Rand, lp *Problem) {
		var s Solver
		vars, rows := len(lp.Cost), len(lp.Rows)
		solve(t, &s, corner(lp, (vars+1)/2, (rows+1)/2), nil)
		solve(t, &s, corner(lp, vars, (rows+1)/2), nil)
		solve(t, &s, lp, nil)
		for j := range lp.Rows {
			lp.Rows[j].Lower, lp.Rows[j].Upper = lp.Rows[j].Lower/2, lp.Rows[j].Upper/2
		}
		solve(t, &s, lp, nil)
		for _, row := range lp.Rows {
			if len(row.Index) > 0 && row.Index[0] == 0 {
				row.Values[0] *= float64(random.IntN(3))
			}
		}
		solve(t, &s, lp, nil)
	})
}

func TestRowsAppendedToTheSameEntries(t *testing.T) {
	eachProblem(t, 30, func(t *testing.T, _ *rand.Rand, lp *Problem) {
		var s Solver
		for rows := 1; rows <= len(lp.Rows); rows += 1 + rows%7 {
			part := corner(lp, len(lp.Cost), rows)
			part.SameEntries = true
			solve(t, &s, part, nil)
			solve(t, &s, part, nil)
		}
	})
}

func TestGuessGivesTheSameOptimum(t *testing.T) {
	eachProblem(t, 100, func(t *testing.T, random *rand.Rand, lp *Problem) {
		cold, want := solve(t, &Solver{}, lp, nil)
		for j := range cold.Duals {
			cold.Duals[j] *= 1 + 0.3*random.NormFloat64()
		}
		if _, got := solve(t, &Solver{}, lp, cold.Duals); math.Abs(got-want) > 1e-8*(1+want) {
			t.Fatalf("objective %g from a guess, %g without", got, want)
		}
	})
}

func TestWarmStartSavesPivots(t *testing.T) {
	lp := families[0].generate(rand.New(rand.NewPCG(1, 2)), 400, 100)
	cold, _ := solve(t, &Solver{}, lp, nil)
	var s Solver
	solve(t, &s, corner(lp, 398, 99), nil)
	if warm, _ := solve(t, &s, lp, nil); warm.Pivots > cold.Pivots/3 {
		t.Errorf("%d pivots warm, %d cold", warm.Pivots, cold.Pivots)
	}
	if again, _ := solve(t, &s, lp, nil); again.Pivots != 0 {
		t.Errorf("%d pivots from the optimal basis", again.Pivots)
	}
}

func TestKnownVertex(t *testing.T) {
	// max 3x + 2y with x + y ≤ 4, x + 3y ≤ 9, 0 ≤ x ≤ 3, 0 ≤ y ≤ 5.
	got, objective := solve(t, &Solver{}, &Problem{
		Cost: []float64{3, 2}, Lower: []float64{0, 0}, Upper: []float64{3, 5},
		Rows: []Row{{math.Inf(-1), 4, []int32{0, 1}, []float64{1, 1}}, {math.Inf(-1), 9, []int32{0, 1}, []float64{1, 3}}},
	}, nil)
	if objective != 11 || !slices.Equal(got.X, []float64{3, 1}) || !slices.Equal(got.Duals, []float64{2, 0}) {
		t.Errorf("objective %g at %v with multipliers %v", objective, got.X, got.Duals)
	}
}

func TestFailures(t *testing.T) {
	infeasible := &Problem{
		Cost: []float64{1, 1}, Lower: []float64{0, 0}, Upper: []float64{1, 1},
		Rows: []Row{{1.5, 2, []int32{0, 1}, []float64{1, 1}}, {0.9, 1, []int32{0, 1}, []float64{1, -1}}},
	}
	if _, err := new(Solver).Solve(t.Context(), infeasible, nil); !errors.Is(err, ErrInfeasible) {
		t.Errorf("infeasible problem: %v", err)
	}
	lp := families[0].generate(rand.New(rand.NewPCG(1, 2)), 400, 100)
	if _, err := (&Solver{Limit: 3}).Solve(t.Context(), lp, nil); !errors.Is(err, ErrTooLarge) {
		t.Errorf("limited kernel: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := new(Solver).Solve(ctx, lp, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}
