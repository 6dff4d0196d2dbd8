package pairs_test

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
	"github.com/fewpass/fewpass/pkg/train"
)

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
func (e expansion) convexFits(t *testing.T, o train.Options) func(terms []int) float64 {
	known, most := map[string]float64{}, cmp.Or(o.BigM, math.Inf(1))
	o = train.Options{Data: shard.Options{Path: e.LIBSVM(t)}, Loss: o.Loss, L2: cmp.Or(o.L2, new(0.0)), NoStandardize: true, Tolerance: 1e-8, AllBounds: &train.Bounds{}}
	return func(terms []int) float64 {
		key := fmt.Sprint(terms)
		if _, ok := known[key]; !ok {
			o.Bounds = map[string]train.Bounds{}
			for _, k := range terms {
				o.Bounds[fmt.Sprint(k+1)] = train.Bounds{Lower: -most, Upper: most}
			}
			known[key] = certified(t, o).Certificate.Objective
		}
		return known[key]
	}
}

func TestBestHierarchyAgreesWithEnumeration(t *testing.T) {
	for _, loss := range []string{"squared", "logistic", "squared-hinge"} {
		for name, o := range map[string]train.Options{"none": {}, "ridge": {L2: new(0.1)}, "box": {BigM: 0.8}, "both": {L2: new(0.02), BigM: 3, Budget: 1}} {
			t.Run(loss+" "+name, func(t *testing.T) {
				t.Parallel()
				d := modeltest.Paired(uint64(len(name)), 100, 4, loss)
				o.Data.Path, o.Loss, o.Interactions, o.Tolerance = d.LIBSVM(t), loss, true, 1e-5
				e := expand(d, true)
				fit := e.convexFits(t, o)
				for _, costs := range [][2]float64{{0.002, 0.002}, {0.05, 0.005}, {0.005, 0.05}, {0.03, 0}, {0, 0.01}} {
					optimum := e.bestHierarchy(4, costs[0], costs[1], fit)
					for status, exact := range map[string]bool{model.Local: false, model.Optimal: true} {
						o.L0, o.L0Pairs, o.Exact = &costs[0], &costs[1], exact
						m, err := train.Fit(t.Context(), o)
						if err != nil || m.Certificate.Status != status {
							t.Fatalf("costs %v: %+v, error %v", costs, m, err)
						}
						e.states(t, m)
						modeltest.Holds(t, m, optimum)
					}
				}
			})
		}
	}
}

func TestBestHierarchyAmongPairsThatArePriced(t *testing.T) {
	for name, o := range map[string]train.Options{"ridge": {L2: new(0.2)}, "box": {BigM: 2.3}, "passes": {L2: new(0.1), BigM: 2, Budget: 1}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := modeltest.Paired(2, 300, 46, "squared")
			o.Data.Path, o.Loss, o.Interactions, o.Exact, o.Tolerance, o.L0, o.L0Pairs = d.LIBSVM(t), "squared", true, true, 1e-4, new(0.15), new(0.05)
			m, err := train.Fit(t.Context(), o)
			if err != nil || m.Certificate.Status != model.Optimal || len(m.Interactions) == 0 {
				t.Fatalf("%+v, error %v", m, err)
			}
			expand(d, true).states(t, m)
			// A model on any few features is one on all, so none may be below the bound.
			for _, others := range [][2]int{{2, 3}, {2, 45}, {7, 20}} {
				few := expand(d.Mapped(func(x []float64) []float64 { return []float64{x[0], x[1], x[others[0]], x[others[1]]} }), true)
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
	path := modeltest.WriteFile(t, "levels.csv", b.String())
	m, err := train.Fit(t.Context(), train.Options{Data: shard.Options{Path: path, Label: "y"}, Interactions: true, L0: new(0.01), L0Pairs: new(0.01), Exact: true})
	if err != nil || len(m.Interactions) != 1 || m.Interactions[0].Features != [2]string{"colour=blue", "size"} || math.Abs(m.Interactions[0].Value-1) > 0.05 {
		t.Fatalf("%+v, error %v", m, err)
	}
	if scores, err := m.Evaluate(t.Context(), model.EvaluateOptions{Path: path}); err != nil || *scores.RMSE > 0.11 {
		t.Errorf("%+v, error %v", scores, err)
	}
}
