package shard_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func readAll(t *testing.T, o shard.Options, labels shard.LabelKind) (*shard.Plan, []shard.Row) {
	t.Helper()
	plan, err := shard.NewPlan(t.Context(), o, labels)
	if err != nil {
		t.Fatal(err)
	}
	var all []shard.Row
	for number := range plan.Shards() {
		rows, err := plan.Read(t.Context(), number)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, rows...)
	}
	if plan.Rows() != int64(len(all)) {
		t.Errorf("planned %d rows, and read %d", plan.Rows(), len(all))
	}
	return plan, all
}

func TestEverySourceGivesItsRowsBackUnderAnyCuts(t *testing.T) {
	const rows = 3000
	densities := []float64{0.02, 1, 0.1, 0.9} // so that dense and sparse columns alternate
	random := rand.New(rand.NewPCG(1, 2))
	matrix := &shard.Matrix{X: mat.NewDense(rows, len(densities), nil)}
	var want []shard.Row
	var csv, libsvm strings.Builder
	csv.WriteString("y,a,b,c,d")
	for i := range rows {
		row := shard.Row{Label: random.NormFloat64(), Weight: 1}
		fmt.Fprint(&csv, "\n", row.Label)
		fmt.Fprint(&libsvm, row.Label)
		for j, density := range densities {
			if random.Float64() < density {
				value := random.NormFloat64()
				row.Entries = append(row.Entries, shard.Entry{Feature: j, Value: value})
				matrix.X.(*mat.Dense).Set(i, j, value)
				fmt.Fprintf(&libsvm, " %d:%v", j+1, value)
			}
			fmt.Fprint(&csv, ",", matrix.X.At(i, j))
		}
		libsvm.WriteString("\n")
		want, matrix.Labels = append(want, row), append(matrix.Labels, row.Label)
	}
	for name, o := range map[string]shard.Options{
		"matrix": {Matrix: matrix}, "csv": {Path: save(t, csv.String())}, "libsvm": {Path: save(t, libsvm.String())},
	} {
		for _, o.ShardBytes = range []int64{1 << 30, 10_000} {
			plan, got := readAll(t, o, shard.Numbers)
			if !reflect.DeepEqual(got, want) || (plan.Shards() == 1) != (o.ShardBytes == 1<<30) {
				t.Errorf("%s in %d shards of %d bytes gave other rows or cuts", name, plan.Shards(), o.ShardBytes)
			}
		}
	}
}

func TestRowsCarryClassesWeightsAndOffsets(t *testing.T) {
	path := save(t, "x,w,o,y\n1.5,2,0.5,c\n2.5,0,0,a\n3.5,1,0,\n4.5,3,-1,a\n5.5,1,0,b\n")
	plan, got := readAll(t, shard.Options{Path: path, Weight: "w", Offset: "o", ClassWeights: map[string]float64{"b": 10}}, shard.Classes)
	want := []shard.Row{
		{Label: 2, Weight: 2, Offset: 0.5, Entries: []shard.Entry{{Value: 1.5}}},
		{Label: 0, Weight: 3, Offset: -1, Entries: []shard.Entry{{Value: 4.5}}},
		{Label: 1, Weight: 10, Entries: []shard.Entry{{Value: 5.5}}},
	}
	_ = append(got[0].Entries, shard.Entry{}) // must not reach the next row
	if !reflect.DeepEqual(got, want) || !slices.Equal(plan.Classes(), []string{"a", "b", "c"}) || !slices.Equal(plan.Features(), []string{"x"}) {
		t.Errorf("got %v of %v and %v", got, plan.Classes(), plan.Features())
	}
	if notices := strings.Join(plan.Notices(), "\n"); !strings.Contains(notices, "label") || !strings.Contains(notices, "weight") {
		t.Errorf("the rows that were left out are not reported: %q", notices)
	}
}

func TestAShardMayHaveNoRows(t *testing.T) {
	path := save(t, "x,y\n1.5,1\n"+strings.Repeat("2.5,\n", 2000)+"3.5,2\n")
	if plan, rows := readAll(t, shard.Options{Path: path, ShardBytes: 1000}, shard.Numbers); plan.Shards() < 3 || len(rows) != 2 {
		t.Errorf("got %d rows in %d shards", len(rows), plan.Shards())
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	refused := func(want string, err error) {
		t.Helper()
		if !errors.Is(err, model.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
	o := shard.Options{Path: save(t, "x,y\n1.5,no\n2.5,yes\n")}
	_, err := shard.NewPlan(t.Context(), shard.Options{}, shard.Numbers)
	refused("no data", err)
	_, err = shard.NewPlan(t.Context(), o, 7)
	refused("no kind of label", err)
	_, err = shard.NewPlan(t.Context(), o, shard.Numbers)
	refused(`"no"`, err)

	plan, _ := readAll(t, o, shard.Classes)
	for _, number := range []int{-1, 1} {
		_, err = plan.Read(t.Context(), number)
		refused("from 0 to 0", err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := plan.Read(ended, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("after the context ended: got %v", err)
	}
	if err := os.Rename(save(t, "x,y\n9.5,no\n2.5,yes\n"), o.Path); err != nil {
		t.Fatal(err)
	}
	_, err = plan.Read(t.Context(), 0)
	refused("changed", err)
}
