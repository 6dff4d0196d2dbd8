package problem

import (
	"testing"

	"github.com/fewpass/fewpass/internal/core/pass"
)

// A search dives here or on a worker, and must prune the same nodes in both places.
func TestAParcelGivesTheSameBound(t *testing.T) {
	here := &Problem{Data: pass.Blocks{}, Frame: pass.Frame{Loss: "squared"}, LabelSize: 1e6}
	there, err := here.Parcel().Open()
	if err != nil {
		t.Fatal(err)
	}
	dual := Dual{Value: 1, Size: 1}
	want, _ := here.Bound(dual, pass.Point{})
	if got, _ := there.Bound(dual, pass.Point{}); got != want || want >= dual.Value {
		t.Errorf("the bound is %v from the parcel, and %v from the problem", got, want)
	}
}
