package train

import (
	"math"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
)

func TestSearchesThatCannotWorkAreRefused(t *testing.T) {
	for want, o := range map[string]Options{
		"--exact needs":         {Exact: true, Lambda: new(1.0)},
		"--big-m needs":         {BigM: 1, Lambda: new(1.0)},
		"--swaps is negative":   {MaxFeatures: 1, Swaps: new(-1)},
		"--l0 must":             {L0: new(math.NaN())},
		"leave out --l0":        {L0: new(1.0), Path: 5},
		"--penalty slope":       {MaxFeatures: 2, Penalty: "slope", Lambda: new(1.0)},
		"lists a value twice":   {Penalty: "l0", L2Grid: []float64{1, 1}},
		"--splines takes no L1": {Splines: true, Lambda: new(1.0)},
		"--knots is":            {Splines: true, Knots: 2},
	} {
		o.Data = breastCancer
		if err := o.Check(); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an input error with %q, got %v", want, err)
		}
	}
}
