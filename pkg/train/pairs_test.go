package train

import (
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
)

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
