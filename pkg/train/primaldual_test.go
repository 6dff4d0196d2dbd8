package train

import (
	"reflect"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/internal/solve/plan"
)

func TestEveryCheckpointOfThePrimalDualMethodLeadsToTheSameBits(t *testing.T) {
	o := Options{Loss: "hinge", Lambda: new(0.01), Tolerance: 1e-3}
	o.Data.Path, o.Data.ShardBytes = corpus(t, 3000, 6000), 1<<18
	for _, o.Budget = range []int64{1, 1 << 24} {
		var first history
		want, _ := fitWith(t, &first, o)
		if !slices.Equal(want.Methods, []string{string(plan.PrimalDual)}) {
			t.Fatalf("the methods that ran are %v", want.Methods)
		}
		checkSavedFields(t, first.saved)
		for _, k := range []int{0, len(first.saved) / 2, len(first.saved) - 2, len(first.saved) - 1} {
			if got, _ := fitWith(t, &history{start: first.saved[k]}, o); !reflect.DeepEqual(got, want) {
				t.Errorf("checkpoint %d of %d leads to %+v, not %+v", k, len(first.saved), got.Certificate, want.Certificate)
			}
		}
	}
}

func TestEveryCheckpointOfSiftingLeadsToTheSameBits(t *testing.T) {
	o := Options{Loss: "hinge", L2: new(0.01), NoStandardize: true, Budget: 900 << 10}
	o.Data.Path, o.Data.ShardBytes = corpus(t, 3000, 6000), 1<<18
	var first history
	want, _ := fitWith(t, &first, o)
	modeltest.Certified(t, want, 1e-6)
	if !slices.Equal(want.Methods, []string{string(plan.CoordinateAscent)}) || len(first.saved) < 4 {
		t.Fatalf("%v ran, and saved %d checkpoints", want.Methods, len(first.saved))
	}
	checkSavedFields(t, first.saved)
	for k, saved := range first.saved {
		if got, _ := fitWith(t, &history{start: saved}, o); !reflect.DeepEqual(got, want) {
			t.Errorf("checkpoint %d of %d leads to %+v, not %+v", k, len(first.saved), got.Certificate, want.Certificate)
		}
	}
}
