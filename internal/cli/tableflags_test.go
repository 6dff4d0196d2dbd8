package cli

import (
	"maps"
	"testing"

	"github.com/fewpass/fewpass/pkg/shard"
)

func TestClassWeightFlag(t *testing.T) {
	var o shard.Options
	if err := (classWeights{&o}).Set(`<=50K=0.5, >50K=2,"a,b=3"`); err != nil {
		t.Fatal(err)
	}
	if want := map[string]float64{"<=50K": 0.5, ">50K": 2, "a,b": 3}; !maps.Equal(o.ClassWeights, want) {
		t.Errorf("got %v", o.ClassWeights)
	}
	for _, text := range []string{"", "2", "yes", "yes=many", "a=1,a=2"} {
		if (classWeights{&shard.Options{}}).Set(text) == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
