package route_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
	"github.com/fewpass/fewpass/pkg/train"
)

var untidySeeds = flag.Int("untidy-seeds", 40, "the number of untidy tables to train on")

var convexMethods = []plan.Method{
	"", plan.Gram, plan.BatchPath, plan.CoordinateAscent, plan.PrimalDual, plan.QuasiNewton,
	plan.ColumnGeneration, plan.HeldNewton, plan.Newton, plan.RowGeneration, plan.InteriorPoint,
}

// Whichever method goes first, an untidy table ends in a certificate that is about the stored
// coefficients, that no other method's model refutes, and that an audit accepts.
func TestUntidyTablesAreCertifiedByEveryMethod(t *testing.T) {
	for seed := range uint64(*untidySeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			d, o, numeric := drawUntidy(t, seed)
			var models []*model.Model
			for _, method := range convexMethods {
				var notices []string
				o.Notice = func(notice string) { notices = append(notices, notice) }
				m := fitBy(t, method, o)
				said := strings.Join(notices, "\n")
				if m.Certificate.Status != model.Optimal && !strings.Contains(said, "fit the labels perfectly") {
					t.Fatalf("by %q: %+v\n%s", method, m.Certificate, said)
				}
				if numeric {
					d.States(t, m)
				}
				for _, other := range models {
					if other.Lambda == m.Lambda {
						modeltest.Agree(t, m, other)
					}
				}
				models = append(models, m)
			}
			audit, err := train.Verify(t.Context(), models[int(seed)%len(models)], train.Options{Data: o.Data})
			if err != nil || audit.Verdict != train.Verified {
				t.Errorf("audit %+v, error %v", audit, err)
			}
		})
	}
}

// drawUntidy returns a table and a job on it. Unless the file is numeric, it also has a text column and gaps.
func drawUntidy(t *testing.T, seed uint64) (d modeltest.Table, o train.Options, numeric bool) {
	random := rand.New(rand.NewPCG(seed, 8))
	losses := objective.Losses()
	loss, classes := losses[int(seed)%len(losses)], 2
	if loss.Classifies() && random.IntN(4) == 0 {
		classes = 3
	}
	d = modeltest.Untidy(seed, 60+random.IntN(200), 4+random.IntN(9)).Relabelled(loss.Name, classes)
	o = train.Options{Loss: loss.Name, NoStandardize: random.IntN(4) == 0, NoIntercept: random.IntN(6) == 0}
	o.Data.ShardBytes, o.Budget = 4096, []int64{0, 0, 16 << 10}[random.IntN(3)]
	switch random.IntN(6) {
	case 0, 1:
		o.Lambda = new(0.0)
	case 2:
		o.Lambda, o.PenaltyFactors = new(0.01), map[string]float64{"3": 0, "4": 0}
	case 3:
		o.LambdaRatio, o.L2 = new(1e-4), new(1e-6)
	case 4:
		o.LambdaRatio = new(1e-5)
	case 5:
		o.Path, o.Folds = 8, 3
	}
	if numeric = random.IntN(2) == 0; numeric {
		o.Data.Path = d.LIBSVM(t)
	} else {
		o.Data.Path, o.Data.Label = withTextAndGaps(t, d, random), "y"
	}
	return d, o, numeric
}

func withTextAndGaps(t *testing.T, d modeltest.Table, random *rand.Rand) string {
	var b strings.Builder
	b.WriteString("y,shop")
	for j := range d.X[0] {
		fmt.Fprint(&b, ",", j+1)
	}
	for i, x := range d.X {
		fmt.Fprintf(&b, "\n%v,%s", d.Y[i], []string{"north", "south", "web", ""}[random.IntN(4)])
		for j, v := range x {
			if b.WriteByte(','); j != 1 || random.IntN(8) > 0 {
				fmt.Fprint(&b, v)
			}
		}
	}
	return modeltest.WriteFile(t, "data.csv", b.String()+"\n")
}
