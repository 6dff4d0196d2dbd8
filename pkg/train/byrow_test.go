package train

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
)

// corpus writes rows of words whose frequencies fall as in text.
func corpus(t *testing.T, rows, features int) string {
	random := rand.New(rand.NewPCG(1, 5))
	var b strings.Builder
	for range rows {
		words, margin := map[int]float64{}, random.NormFloat64()
		for range 30 {
			j := int(math.Pow(float64(features), random.Float64()))
			words[j] = 0.5 + random.Float64()
			margin += math.Sin(float64(j)) / 3
		}
		fmt.Fprint(&b, math.Copysign(1, margin))
		for _, j := range slices.Sorted(maps.Keys(words)) {
			fmt.Fprintf(&b, " %d:%.3g", j, words[j])
		}
		b.WriteByte('\n')
	}
	return modeltest.WriteFile(t, "corpus.svm", b.String())
}

func TestRoutesByRow(t *testing.T) {
	path := corpus(t, 11_000, 12_000)
	for _, o := range []Options{
		{Loss: "logistic", Lambda: new(0.003), L2: new(0.01)},
		{Loss: "squared", Lambda: new(0.003)},
		{Loss: "hinge", L2: new(0.01), NoStandardize: true, NoIntercept: true},
		{Loss: "hinge", L2: new(3.0)},
	} {
		o.Data.Path, o.Data.ShardBytes = path, 1<<19
		m := certified(t, o)

		cores := runtime.GOMAXPROCS(1)
		alone := certified(t, o)
		runtime.GOMAXPROCS(cores)
		if alone.Certificate != m.Certificate || !maps.Equal(alone.Coefficients, m.Coefficients) {
			t.Errorf("%s: one core gives %+v, and several %+v", o.Loss, alone.Certificate, m.Certificate)
		}

		// With no room for the rows, passes give an answer that owes them nothing.
		noted := 0
		o.Budget, o.Notice = 1<<20, func(notice string) { noted += strings.Count(notice, "far faster") }
		if o.Loss == "hinge" {
			o.Tolerance = 0.01 // more digits would take thousands of passes
		}
		byPasses, err := Fit(t.Context(), o)
		if err != nil {
			t.Fatal(err)
		}
		modeltest.Agree(t, m, byPasses)
		if (noted == 1) != (o.Loss == "hinge") { // a smooth loss needs no rows
			t.Errorf("%s: %d notices of the budget", o.Loss, noted)
		}
	}
}
