package train

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// paired returns data whose label has the pairs 1 × 2 and 2 × 3. Every third feature is sparse.
func paired(seed uint64, rows, features int, loss string) table {
	random := rand.New(rand.NewPCG(seed, 9))
	var d table
	for range rows {
		x := make([]float64, features)
		for j := range x {
			if j%3 != 2 || random.IntN(2) == 0 {
				x[j] = math.Round(1000*(random.NormFloat64()+0.3)) / 1000
			}
		}
		y := x[0] - x[1] + 0.5*x[2] + 2*x[0]*x[1] - 1.5*x[1]*x[2] + 0.5*random.NormFloat64()
		if loss == "logistic" || loss == "squared-hinge" {
			y = math.Copysign(1, y)
		}
		d.x, d.y = append(d.x, x), append(d.y, y)
	}
	return d
}

// An expansion has a column for each feature and each pair, in the units of their penalties.
type expansion struct {
	table
	ends   [][2]int
	factor []float64
}

func (d table) expand(standardize bool) (e expansion) {
	own := make([]float64, len(d.x[0]))
	for j := range own {
		own[j] = d.factor(&model.Model{Standardize: standardize}, j)
		e.ends, e.factor = append(e.ends, [2]int{j, j}), append(e.factor, own[j])
	}
	for k := range own {
		for j := range k {
			e.ends, e.factor = append(e.ends, [2]int{j, k}), append(e.factor, own[j]*own[k])
		}
	}
	e.table = d.mapped(func(x []float64) (terms []float64) {
		for k, ends := range e.ends {
			terms = append(terms, x[ends[0]]/e.factor[k])
			if ends[0] != ends[1] {
				terms[k] *= x[ends[1]]
			}
		}
		return terms
	})
	return e
}

// coefficients returns a model's, for the expansion's columns.
func (e expansion) coefficients(m *model.Model) []float64 {
	u := make([]float64, len(e.ends))
	set := func(a, b string, v float64) {
		j, _ := strconv.Atoi(a)
		k, _ := strconv.Atoi(b)
		at := slices.Index(e.ends, [2]int{j - 1, k - 1})
		u[at] = v * e.factor[at]
	}
	for name, v := range m.Coefficients {
		set(name, name, v)
	}
	for _, pair := range m.Interactions {
		set(pair.Features[0], pair.Features[1], pair.Value)
	}
	return u
}

// value is the contract's objective with interactions, at the model's strengths.
func (e expansion) value(m *model.Model, intercept float64, u []float64) (sum float64) {
	for i, x := range e.x {
		sum += lossValue(m, e.y[i], intercept+floats.Dot(x, u)) / float64(len(e.y))
	}
	levels := make([]float64, len(u))
	for k, ends := range e.ends {
		size := math.Abs(u[k])
		levels[ends[0]], levels[ends[1]] = max(levels[ends[0]], size), max(levels[ends[1]], size)
		sum += m.L2 / 2 * size * size
		switch {
		case size == 0:
		case ends[0] == ends[1]:
			sum += m.L0
		case m.Penalty == "l0" && (u[ends[0]] == 0 || u[ends[1]] == 0):
			return math.Inf(1)
		default:
			sum += m.LambdaPairs*size + m.L0Pairs
		}
	}
	return sum + m.Lambda*floats.Sum(levels)
}

// states checks that the model has the objective that it states.
func (e expansion) states(t *testing.T, m *model.Model) {
	t.Helper()
	if got := e.value(m, m.Intercept, e.coefficients(m)); !(math.Abs(got-m.Certificate.Objective) <= 1e-9*m.Certificate.Objective) {
		t.Fatalf("the model states the objective %.12g, but has %.12g", m.Certificate.Objective, got)
	}
}

// splitting minimises the convex form by the primal-dual method of Condat and Vũ. Each feature's
// maximum has a dual vector in the L1 ball of radius λ.
func (e expansion) splitting(m *model.Model, steps int) float64 {
	n, features := float64(len(e.y)), e.ends[len(e.ends)-1][1]+1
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
		for i, x := range e.x {
			z := intercept + floats.Dot(x, u)
			slope := (lossValue(m, e.y[i], z+1e-6) - lossValue(m, e.y[i], z-1e-6)) / 2e-6 / n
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
	cases := map[string]Options{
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
			d := paired(uint64(features+1), 70, features, loss)
			path := d.libsvm(t)
			for name, o := range cases {
				t.Run(fmt.Sprint(loss, features, name), func(t *testing.T) {
					t.Parallel()
					o.Data.Path, o.Loss, o.Interactions = path, loss, true
					m, e := certified(t, o), d.expand(!o.NoStandardize)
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
		d := paired(1, 300, 50, loss)
		e, o := d.expand(true), Options{Data: shard.Options{Path: d.libsvm(t)}, Loss: loss, Interactions: true, Path: 15, PathRatio: 0.04, Folds: 3}
		m := certified(t, o)
		o.Folds, o.Validation, o.NoScreen, o.Budget = 0, o.Data.Path, true, 50_000
		other := certified(t, o)
		for k, step := range m.Path {
			at, _ := m.AtStep(k + 1)
			same, _ := other.AtStep(k + 1)
			e.states(t, at)
			agree(t, at, same)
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

// bestHierarchy tries every set of terms that obeys the hierarchy. Fit takes their numbers.
func (e expansion) bestHierarchy(features int, l0, l0Pairs float64, fit func(terms []int) float64) float64 {
	best := math.Inf(1)
	for mains := range 1 << features {
		var chosen, offered []int
		for k, ends := range e.ends {
			if has := mains>>ends[0]&(mains>>ends[1])&1 == 1; has && k < features {
				chosen = append(chosen, k)
			} else if has {
				offered = append(offered, k)
			}
		}
		for pairs := range 1 << len(offered) {
			terms := slices.Clone(chosen)
			for at, k := range offered {
				if pairs>>at&1 == 1 {
					terms = append(terms, k)
				}
			}
			best = min(best, fit(terms)+l0*float64(len(chosen))+l0Pairs*float64(bits.OnesCount(uint(pairs))))
		}
	}
	return best
}

// convexFits returns the function that fits some terms by the convex solver, each set once.
func (e expansion) convexFits(t *testing.T, o Options) func(terms []int) float64 {
	known, most := map[string]float64{}, cmp.Or(o.BigM, math.Inf(1))
	o = Options{Data: shard.Options{Path: e.libsvm(t)}, Loss: o.Loss, L2: new(valueOf(o.L2)), NoStandardize: true, Tolerance: 1e-8, AllBounds: &Bounds{}}
	return func(terms []int) float64 {
		key := fmt.Sprint(terms)
		if _, ok := known[key]; !ok {
			o.Bounds = map[string]Bounds{}
			for _, k := range terms {
				o.Bounds[fmt.Sprint(k+1)] = Bounds{-most, most}
			}
			known[key] = certified(t, o).Certificate.Objective
		}
		return known[key]
	}
}

func TestBestHierarchyAgreesWithEnumeration(t *testing.T) {
	for _, loss := range []string{"squared", "logistic", "squared-hinge"} {
		for name, o := range map[string]Options{"none": {}, "ridge": {L2: new(0.1)}, "box": {BigM: 0.8}, "both": {L2: new(0.02), BigM: 3, Budget: 1}} {
			t.Run(loss+" "+name, func(t *testing.T) {
				t.Parallel()
				d := paired(uint64(len(name)), 100, 4, loss)
				o.Data.Path, o.Loss, o.Interactions, o.Tolerance = d.libsvm(t), loss, true, 1e-5
				e := d.expand(true)
				fit := e.convexFits(t, o)
				for _, costs := range [][2]float64{{0.002, 0.002}, {0.05, 0.005}, {0.005, 0.05}, {0.03, 0}, {0, 0.01}} {
					optimum := e.bestHierarchy(4, costs[0], costs[1], fit)
					for status, exact := range map[string]bool{model.Local: false, model.Optimal: true} {
						o.L0, o.L0Pairs, o.Exact = &costs[0], &costs[1], exact
						m, err := Fit(t.Context(), o)
						if err != nil || m.Certificate.Status != status {
							t.Fatalf("costs %v: %+v, error %v", costs, m, err)
						}
						e.states(t, m)
						holds(t, m, optimum)
					}
				}
			})
		}
	}
}

func TestBestHierarchyAmongPairsThatArePriced(t *testing.T) {
	for name, o := range map[string]Options{"ridge": {L2: new(0.2)}, "box": {BigM: 2.3}, "passes": {L2: new(0.1), BigM: 2, Budget: 1}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := paired(2, 300, 46, "squared")
			o.Data.Path, o.Loss, o.Interactions, o.Exact, o.Tolerance, o.L0, o.L0Pairs = d.libsvm(t), "squared", true, true, 1e-4, new(0.15), new(0.05)
			m, err := Fit(t.Context(), o)
			if err != nil || m.Certificate.Status != model.Optimal || len(m.Interactions) == 0 {
				t.Fatalf("%+v, error %v", m, err)
			}
			d.expand(true).states(t, m)
			// A model on any few features is one on all, so none may be below the bound.
			for _, others := range [][2]int{{2, 3}, {2, 45}, {7, 20}} {
				few := d.mapped(func(x []float64) []float64 { return []float64{x[0], x[1], x[others[0]], x[others[1]]} }).expand(true)
				optimum := few.bestHierarchy(4, 0.15, 0.05, few.convexFits(t, o))
				if c := m.Certificate; c.LowerBound > optimum || others[0] == 2 && c.Objective > optimum*(1+1e-4) {
					t.Errorf("with the features %v the optimum is %.10g, against %+v", others, optimum, c)
				}
			}
		})
	}
}

func TestPairsOfLevelsPredict(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 10))
	var b strings.Builder
	b.WriteString("colour,size,noise,y\n")
	for range 400 {
		colour, size := random.IntN(3), 100+random.NormFloat64()
		fmt.Fprintf(&b, "%s,%v,%v,%v\n", []string{"red", "green", "blue"}[colour], size, random.Float64(), size*float64(1+colour/2)+0.1*random.NormFloat64())
	}
	path := writeFile(t, "levels.csv", b.String())
	m, err := Fit(t.Context(), Options{Data: shard.Options{Path: path, Label: "y"}, Interactions: true, L0: new(0.01), L0Pairs: new(0.01), Exact: true})
	if err != nil || len(m.Interactions) != 1 || m.Interactions[0].Features != [2]string{"colour=blue", "size"} || math.Abs(m.Interactions[0].Value-1) > 0.05 {
		t.Fatalf("%+v, error %v", m, err)
	}
	if scores, err := m.Evaluate(t.Context(), model.EvaluateOptions{Path: path}); err != nil || *scores.RMSE > 0.11 {
		t.Errorf("%+v, error %v", scores, err)
	}
}

func TestInteractionsThatCannotWorkAreRefused(t *testing.T) {
	for want, o := range map[string]Options{
		"needs a smooth loss":      {Loss: "hinge"},
		"a strength above 0":       {L2: new(1.0)},
		"takes either":             {L0: new(1.0), Lambda: new(1.0)},
		"one cost for features":    {MaxFeatures: 3},
		"--penalty slope":          {Penalty: "slope"},
		"factors or bounds":        {AllBounds: &Bounds{0, 1}},
		"--lambda-pairs must be a": {LambdaPairs: new(-1.0)},
	} {
		o.Data, o.Interactions = breastCancer, true
		if err := o.Check(); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an input error with %q, got %v", want, err)
		}
	}
}
