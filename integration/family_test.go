//go:build unix

package integration

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
)

// writeTable writes a table with a label of each kind, a text column and gaps.
func writeTable(t *testing.T, name string, rows, features int) string {
	random := rand.New(rand.NewPCG(uint64(rows), 1))
	var b strings.Builder
	b.WriteString("kind,amount,w,colour")
	for j := range features {
		fmt.Fprintf(&b, ",x%d", j)
	}
	for i := range rows {
		kind := random.IntN(3)
		fmt.Fprintf(&b, "\n%c,%d,%d,%s", 'a'+kind, kind+random.IntN(4), 1+i%2, []string{"red", "green", "blue", ""}[(kind+random.IntN(3))%4])
		for j := range features {
			fmt.Fprintf(&b, ",%.3f", random.NormFloat64()+float64(kind*max(0, 3-j))/4)
		}
	}
	path := filepath.Join(dataRoot, name)
	if err := os.WriteFile(path, []byte(b.String()+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Between them, these jobs send every kind of pass over the wire.
func TestEveryKindOfJobHasTheSameBitsOnWorkers(t *testing.T) {
	tall, wide := writeTable(t, "family-tall.csv", 12_000, 6), writeTable(t, "family-wide.csv", 60, 2700)
	const classes, numbers = "--label kind --drop amount --weight w ", "--label amount --drop kind,w "
	for name, c := range map[string]struct{ data, flags string }{
		"multinomial by passes": {tall, classes + "--path 3 --cv 2 --budget 1"},
		"against the rest":      {tall, classes + "--loss hinge --penalty group-linf --lambda-ratio 0.1"},
		"validation":            {tall, classes + "--positive a --path 9 --metric auc --budget 1MiB --validation " + tall},
		"lasso folds":           {tall, numbers + "--loss squared"},
		"offsets":               {tall, "--label amount --drop kind --offset w --loss poisson --lambda-ratio 0.1"},
		"wide path":             {wide, numbers + "--loss quantile --path 5 --path-ratio 0.3"},
		"screened":              {wide, numbers + "--loss squared --lambda-ratio 0.4"},
		"products":              {wide, classes + "--positive a --l2 1 --budget 1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := func(flags ...string) *training {
				out := filepath.Join(t.TempDir(), "model.json")
				args := []string{"train", "--data", c.data, "--shard-bytes", "100000", "--out", out, "--checkpoint", t.TempDir()}
				return &training{start(t, "", "coordinator", append(append(args, strings.Fields(c.flags)...), flags...)...), out}
			}
			want, coordinator := run().model(0), run("--listen", anyPort, "--min-workers", "2")
			startWorker(t, coordinator.url())
			startWorker(t, coordinator.url())
			got := coordinator.model(0)
			if got.Seconds = want.Seconds; !reflect.DeepEqual(got, want) || want.Certificate.Status != model.Optimal {
				t.Errorf("got  %+v\nwant %+v", got, want)
			}
		})
	}
}
