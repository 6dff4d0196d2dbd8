package reduce_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

func add(left, right float64) float64 { return left + right }

func sumLabels(rows []shard.Row) (sum float64, _ error) {
	for _, row := range rows {
		sum += row.Label
	}
	return sum, nil
}

// pairwise is the tree's plain twin.
func pairwise(values []float64) float64 {
	if len(values) == 1 {
		return values[0]
	}
	half := 1
	for 2*half < len(values) {
		half *= 2
	}
	return pairwise(values[:half]) + pairwise(values[half:])
}

func TestASumHasTheSameBitsOnAnyNumberOfCores(t *testing.T) {
	const rows = 20_000
	random := rand.New(rand.NewPCG(3, 4))
	x, y := make([]float64, rows), make([]float64, rows)
	for i := range y {
		x[i], y[i] = random.Float64(), random.NormFloat64()*math.Exp(20*random.Float64())
	}
	y[0] -= floats.Sum(y) // what is left of the sum is rounding
	o := shard.Options{Matrix: &shard.Matrix{X: mat.NewDense(rows, 1, x), Labels: y}, ShardBytes: 7000}
	newPlan := func() *shard.Plan {
		plan, err := shard.NewPlan(t.Context(), o, shard.Numbers)
		if err != nil {
			t.Fatal(err)
		}
		return plan
	}
	plan := newPlan()
	sums, inTurn := make([]float64, plan.Shards()), 0.0
	for number := range sums {
		rows, err := plan.Read(t.Context(), number)
		if err != nil {
			t.Fatal(err)
		}
		sums[number], _ = sumLabels(rows)
		inTurn += sums[number]
	}
	want := pairwise(sums)
	if want == inTurn {
		t.Fatalf("the order of the %d sums does not matter, so they test nothing", len(sums))
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 2, 3, 16} {
		runtime.GOMAXPROCS(cores)
		if got, err := reduce.Run(t.Context(), newPlan(), sumLabels, add); err != nil || got != want {
			t.Errorf("on %d cores: got %x, %v, want %x", cores, got, err, want)
		}
	}
}

func TestTheFirstShardToFailIsReportedEvenIfItFailsLast(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	first, laterFailed := errors.New("shard 2"), make(chan struct{})
	_, err := reduce.Fold(t.Context(), 9, func(number int) (float64, error) {
		switch number {
		case 2:
			<-laterFailed
			return 0, first
		case 5:
			defer close(laterFailed)
			return 0, errors.New("shard 5")
		}
		return 1, nil
	}, add)
	if !errors.Is(err, first) {
		t.Errorf("got %v", err)
	}
}

func TestFoldFailsCleanly(t *testing.T) {
	one := func(int) (float64, error) { return 1, nil }
	if _, err := reduce.Fold(t.Context(), 0, one, add); !errors.Is(err, model.ErrInput) {
		t.Errorf("without shards: got %v", err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := reduce.Fold(ended, 3, one, add); !errors.Is(err, context.Canceled) {
		t.Errorf("after the context ended: got %v", err)
	}
	_, inApply := reduce.Fold(t.Context(), 3, func(int) (float64, error) { panic("oops") }, add)
	_, inMerge := reduce.Fold(t.Context(), 3, one, func(_, _ float64) float64 { panic("oops") })
	for _, err := range []error{inApply, inMerge} {
		if !strings.Contains(fmt.Sprint(err), "panic: oops") {
			t.Errorf("after a panic: got %v", err)
		}
	}
}
