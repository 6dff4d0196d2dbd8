//go:build unix

package integration

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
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

// hereAndOnWorkers returns the models of one job, without their times.
func hereAndOnWorkers(t *testing.T, data, flags string) (here, there *model.Model) {
	run := func(more ...string) *training {
		out := filepath.Join(t.TempDir(), "model.json")
		args := []string{"train", "--data", data, "--out", out, "--checkpoint", t.TempDir()}
		return &training{start(t, "", "coordinator", slices.Concat(args, strings.Fields(flags), more)...), out}
	}
	here, coordinator := run().model(0), run("--listen", anyPort, "--min-workers", "2")
	startWorker(t, coordinator.url())
	startWorker(t, coordinator.url())
	there = coordinator.model(0)
	here.Seconds, there.Seconds = model.Seconds{}, model.Seconds{}
	return here, there
}

// Rounds of dives, or of tiles, count as passes if workers take them, and change nothing else.
func TestWorkersTakeOverLargeTreesAndScans(t *testing.T) {
	for name, c := range map[string]struct {
		rows, features int
		flags          string
	}{
		"quadratic": {45, 34, "--shard-bytes 2000 --exact --label x30 --drop kind,w --loss squared --max-features 9 --big-m 9"},
		"rows":      {45, 30, "--shard-bytes 2000 --exact --label w --drop kind,amount,colour --loss squared-hinge --max-features 4 --l2 1e-5"},
		"tiles":     {1100, 2500, "--shard-bytes 4000000 --label amount --drop kind,w --loss squared --interactions --lambda-ratio 0.3"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want, got := hereAndOnWorkers(t, writeTable(t, "large-"+name+".csv", c.rows, c.features), c.flags)
			if got.Passes <= want.Passes {
				t.Errorf("the workers took no round: %+v", got.Certificate)
			}
			got.Passes, got.History = want.Passes, want.History
			if !reflect.DeepEqual(got, want) || want.Certificate.Status != model.Optimal {
				t.Errorf("got  %+v\nwant %+v", got, want)
			}
		})
	}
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
		"no penalty":            {tall, classes + "--lambda 0 --budget 1"},
		"wide path":             {wide, numbers + "--loss quantile --path 5 --path-ratio 0.3"},
		"screened":              {wide, numbers + "--loss squared --lambda-ratio 0.4"},
		"products":              {wide, classes + "--positive a --l2 1 --budget 1"},
		"local search":          {tall, classes + "--positive a --penalty l0 --path 4 --cv 2 --budget 1"},
		"proof by passes":       {tall, classes + "--positive a --max-features 2 --l2 0.01 --exact --budget 1"},
		"wide subset":           {wide, numbers + "--loss squared --max-features 3 --l2 3 --exact --hold-features 2000"},
		"few pairs":             {tall, classes + "--positive a --interactions --path 4 --cv 2 --budget 1"},
		"held pairs":            {wide, numbers + "--loss squared --interactions --lambda-ratio 0.7"},
		"pairs by passes":       {wide, numbers + "--loss squared --interactions --lambda-ratio 0.95 --budget 1MiB"},
		"best pairs":            {tall, numbers + "--loss squared --interactions --l0 0.001 --l0-pairs 0.0001 --exact"},
		"splines":               {tall, numbers + "--loss squared --splines --knots 5 --max-features 2 --exact"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want, got := hereAndOnWorkers(t, c.data, "--shard-bytes 100000 "+c.flags)
			if !reflect.DeepEqual(got, want) || want.Certificate.Status == model.Stopped {
				t.Errorf("got  %+v\nwant %+v", got, want)
			}
		})
	}
}
