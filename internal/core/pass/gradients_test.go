package pass

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A gradientCase is a request with its data, which it also keeps by shard, row and column.
type gradientCase struct {
	*Gradients
	blocks Blocks
	x      [][][]float64
}

// layoutValue draws a value of column j. The columns take turns at the ways to be stored.
func layoutValue(rng *rand.Rand, j int) float64 {
	share := []float64{1, 1, 0.2, 0.1, 0.15, 0.7, 0.004}[j%7]
	if rng.Float64() >= share {
		return 0
	}
	switch j % 7 {
	case 0, 2:
		return rng.NormFloat64()
	case 1, 3:
		return float64(float32(rng.NormFloat64()))
	}
	return 1
}

// someOf returns each number below n with the given chance, and every multiple of width.
func someOf(rng *rand.Rand, n, width int, chance float64) (chosen []int32) {
	for j := range n {
		if j%width == 0 || rng.Float64() < chance {
			chosen = append(chosen, int32(j))
		}
	}
	return chosen
}

// newGradientCase draws a case. With classes, it is multinomial unless it is one against the rest.
func newGradientCase(rng *rand.Rand, loss string, classes int, oneVsRest bool, lanes, features int, shards []int) gradientCase {
	c := gradientCase{Gradients: &Gradients{Frame: Frame{Loss: loss, Parameter: 0.7, Features: features}}}
	if c.View = (View{OneVsRest: oneVsRest, Class: 1}); classes > 2 && !oneVsRest {
		c.Classes, c.Features = classes, classes*(features+1)
	}
	for j := range features {
		if rng.IntN(3) == 0 {
			c.Centers.Features, c.Centers.Values = append(c.Centers.Features, int32(j)), append(c.Centers.Values, rng.Float64())
		}
	}
	for _, rows := range shards {
		b, x, columns := &block.Block{Rows: rows}, make([][]float64, rows), make([]block.Column, features)
		weighted, shifted := rng.IntN(2) == 0, rng.IntN(2) == 0
		for i := range x {
			for j := range columns {
				x[i] = append(x[i], layoutValue(rng, j))
				columns[j].Feature, columns[j].Values = int32(j), append(columns[j].Values, x[i][j])
			}
			b.Label = append(b.Label, randomLabel(rng, loss, classes))
			if weighted {
				b.Weight = append(b.Weight, 0.1+rng.Float64())
			}
			if shifted {
				b.Offset = append(b.Offset, rng.NormFloat64())
			}
		}
		b.Parts = block.Pack(rows, columns)
		c.blocks, c.x = append(c.blocks, b), append(c.x, x)
	}
	c.View.Folds = &Folds{Count: 5, Seed: 7, First: slices.Repeat([][]int{{0}}, len(shards))}
	for v := range lanes {
		c.Lanes = append(c.Lanes, Lane{Fold: (v+lanes)%6 - 1, Gains: v%2 == 0})
	}
	all := c.Outputs() * c.Width()
	c.Support, c.Head = someOf(rng, all, c.Width(), 0.7), someOf(rng, all, c.Width(), min(0.6, 40/float64(all)))
	c.Wanted, c.All = someOf(rng, all, all, 0.6)[1:], rng.IntN(2) == 0
	for range len(c.Support) * lanes {
		c.Values = append(c.Values, rng.NormFloat64()/math.Sqrt(float64(features)))
	}
	return c
}

func randomLabel(rng *rand.Rand, loss string, classes int) float64 {
	switch {
	case classes == 2:
		return float64(2*rng.IntN(2) - 1)
	case classes > 2:
		return float64(rng.IntN(classes))
	case loss == "poisson":
		return float64(rng.IntN(4))
	}
	return 0.1 + rng.ExpFloat64()
}

// naive computes the result from the definitions, one row and lane at a time.
func (c gradientCase) naive() *Slopes {
	wanted, lanes := c.Wanted, len(c.Lanes)
	if c.All {
		wanted = someOf(nil, c.Outputs()*c.Width(), 1, 0)
	}
	out := &Slopes{
		Lanes: make([]LaneSums, lanes), Hessian: make([]float64, block.Triangle(len(c.Head))),
		Descent: make([]float64, len(wanted)*lanes), Curvature: make([]float64, len(wanted)*lanes),
	}
	for shard, b := range c.blocks {
		for i, fold := range c.View.Folds.assign(b, shard) {
			row, w := append([]float64{1}, c.x[shard][i]...), b.RowWeight(i)
			for k, j := range c.Centers.Features {
				row[1+j] -= c.Centers.Values[k]
			}
			at := func(coordinate int32) (int, float64) {
				return int(coordinate) / len(row), row[int(coordinate)%len(row)]
			}
			for v, lane := range c.Lanes {
				z := make([]float64, c.Outputs())
				if b.Offset != nil {
					setAll(z, b.Offset[i])
				}
				for k, coordinate := range c.Support {
					output, x := at(coordinate)
					z[output] += x * c.Values[k*lanes+v]
				}
				value, theta, second, dual := c.naiveRow(b.Label[i], z)
				if int(fold) == lane.Fold {
					out.Lanes[v].HeldOut += w * value
					continue
				}
				out.Lanes[v].Loss += w * value
				for k, s := range Shrinks {
					if lane.Gains {
						out.Lanes[v].Gains[k] += w * (dual(s) - s*dual(1))
					}
				}
				for k, coordinate := range wanted {
					output, x := at(coordinate)
					out.Descent[k*lanes+v] += w * theta[output] * x
					out.Curvature[k*lanes+v] += w * second(output, output) * x * x
				}
				for m := 0; m < len(c.Head) && v == 0; m++ {
					for n := range m + 1 {
						k, x := at(c.Head[m])
						l, y := at(c.Head[n])
						out.Hessian[block.Triangle(m)+n] += w * second(k, l) * x * y
					}
				}
			}
		}
	}
	return out
}

// naiveRow returns a row's loss, its derivatives by output, and the dual value of s·θ.
func (c gradientCase) naiveRow(y float64, z []float64) (value float64, theta []float64, second func(k, l int) float64, dual func(s float64) float64) {
	if c.Classes == 0 {
		if c.View.OneVsRest {
			y = map[bool]float64{true: 1, false: -1}[int(y) == c.View.Class]
		}
		loss, _ := objective.NewLoss(c.Loss, c.Parameter)
		t, curvature := loss.(objective.Smooth).Derivatives(y, z[0])
		if curvature == 0 && t != 0 {
			curvature = linearCurvature * math.Abs(t/(y-z[0]))
		}
		return loss.Value(y, z[0]), []float64{t}, func(int, int) float64 { return curvature },
			func(s float64) float64 { _, h := loss.Dual(y, s*t); return h }
	}
	value, p := softmax(z, int(y)), z
	for _, v := range p {
		theta = append(theta, -v)
	}
	theta[int(y)]++
	second = func(k, l int) float64 {
		switch {
		case k == l:
			return p[k] * (1 - p[k])
		case p[k]*p[l] < leastCoupling:
			return 0
		}
		return -p[k] * p[l]
	}
	return value, theta, second, func(s float64) (entropy float64) {
		for k, t := range theta {
			q := -s * t
			if k == int(y) {
				q++
			}
			entropy -= q * math.Log(q)
		}
		return entropy
	}
}

func (s *Slopes) vectors() map[string][]float64 {
	var sums []float64
	for _, lane := range s.Lanes {
		sums = append(append(sums, lane.Loss, lane.HeldOut), lane.Gains[:]...)
	}
	return map[string][]float64{"sums": sums, "descent": s.Descent, "curvature": s.Curvature, "Hessian": s.Hessian}
}

func (c gradientCase) run(t *testing.T) *Slopes {
	t.Helper()
	result, err := c.blocks.Run(t.Context(), c.Gradients)
	if err == nil {
		err = c.Verify(result)
	}
	if err != nil {
		t.Fatal(err)
	}
	return result.(*Slopes)
}

func (c gradientCase) check(t *testing.T) {
	t.Helper()
	got := c.run(t).vectors()
	for name, want := range c.naive().vectors() {
		for k, w := range want {
			if g := got[name][k]; g != w && !(math.Abs(g-w) <= 1e-11*(1+math.Abs(w))) {
				t.Fatalf("%s: element %d is %v, want %v", name, k, g, w)
			}
		}
	}
}

func TestGradientsAgreeWithTheirDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, kind := range []struct {
		loss      string
		classes   int
		oneVsRest bool
	}{
		{"logistic", 2, false}, {"logistic", 4, true}, {"logistic", 3, false}, {"logistic", 7, false},
		{"squared", 0, false}, {"poisson", 0, false}, {"gamma", 0, false}, {"huber", 0, false}, {"squared-hinge", 2, false},
	} {
		for _, lanes := range []int{1, 2, 3, 6, 7, 9, 14} {
			t.Run(fmt.Sprint(kind, lanes), func(t *testing.T) {
				newGradientCase(rng, kind.loss, kind.classes, kind.oneVsRest, lanes, 23, []int{1, 141, 62}).check(t)
			})
		}
	}
}

func TestGradientsOnLongAndOnWideShards(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, lanes := range []int{1, 6} {
		newGradientCase(rng, "poisson", 0, false, lanes, 9, []int{9001}).check(t)
		newGradientCase(rng, "logistic", 3, false, lanes, 8, []int{4203}).check(t)
		newGradientCase(rng, "logistic", 2, false, lanes, 3000, []int{21, 30, 9}).check(t)
	}
}

func TestJointGradientsHaveTheBitsOfMergedOnes(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2)) // With more cores, only wider data joins.
	rng := rand.New(rand.NewPCG(5, 6))
	for trial, lanes := range []int{1, 1, 2, 6, 6, 7, 14, 14} {
		c := newGradientCase(rng, "logistic", 2+trial%2, false, lanes, []int{8000, 30}[trial/2%2], []int{21, 30, 9, 17, 1, 12, 8}[:1+trial%7])
		joint, err := c.ApplyJointly(t.Context(), 0, c.blocks)
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(joint.(*Slopes).vectors(), c.run(t).vectors()) {
			t.Errorf("the results differ for %d lanes on %d shards", lanes, len(c.blocks))
		}
	}
}

func TestAHeldOutOverflowSpoilsNoOtherSum(t *testing.T) {
	c := newGradientCase(rand.New(rand.NewPCG(7, 8)), "poisson", 0, false, 3, 23, []int{75})
	b := c.blocks[0]
	b.Offset = make([]float64, b.Rows)
	b.Offset[40] = 1000
	for v := range c.Lanes {
		c.Lanes[v] = Lane{Fold: int(c.View.Folds.assign(b, 0)[40]), Gains: true}
	}
	c.check(t)
	if heldOut := c.run(t).Lanes[0].HeldOut; !math.IsInf(heldOut, 1) {
		t.Errorf("the held-out loss is %v, want +Inf", heldOut)
	}
}

func TestGradientsAllocateWithinTheirDemand(t *testing.T) {
	const rows, features = 6000, 40
	rng := rand.New(rand.NewPCG(9, 10))
	for _, classes := range []int{2, 5} {
		for _, lanes := range []int{1, 6, 14} {
			c := newGradientCase(rng, "logistic", classes, false, lanes, features, []int{rows})
			c.All, c.Head = true, nil
			demand, err := c.Demand(task.Shape{Features: features, Classes: classes})
			if err != nil {
				t.Fatal(err)
			}
			var before, after runtime.MemStats
			runtime.GC() // Two collections empty the pools.
			runtime.GC()
			runtime.ReadMemStats(&before)
			c.run(t)
			runtime.ReadMemStats(&after)
			// The pools round a buffer up to a power of two, and what lies past its end is never touched.
			if got, most := float64(after.TotalAlloc-before.TotalAlloc), 2*8*(demand.Fixed+demand.PerRow*rows); got > most {
				t.Errorf("%d classes and %d lanes took %.0f bytes, more than %.0f", classes, lanes, got, most)
			}
		}
	}
}
