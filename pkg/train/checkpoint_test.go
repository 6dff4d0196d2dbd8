package train

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/checkpoint"
	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// history is a store that remembers every checkpoint.
type history struct {
	start []byte
	saved [][]byte
	err   error
}

func (h *history) Load(context.Context) ([]byte, error) { return h.start, nil }

func (h *history) Save(_ context.Context, checkpoint []byte) error {
	h.saved = append(h.saved, checkpoint)
	return h.err
}

// fitWith returns the model without the figures that a restart changes, and the passes that it made.
func fitWith(t *testing.T, h *history, o Options) (m *model.Model, passes int) {
	t.Helper()
	o.CheckpointEvery = time.Nanosecond
	last := -1
	o.Progress = func(p Progress) {
		if p.Pass != last { // a long search reports the same pass again each second
			passes, last = passes+1, p.Pass
		}
	}
	ctx := t.Context()
	if h != nil {
		ctx = checkpoint.WithStore(ctx, h)
	}
	m, err := Fit(ctx, o)
	if err != nil {
		t.Fatal(err)
	}
	m.Passes, m.Seconds, m.History = 0, model.Seconds{}, nil
	return m, passes
}

func TestEveryCheckpointLeadsToTheSameBits(t *testing.T) {
	degenerate, wide := modeltest.Binary(1, 15_000, 20, 0.04), modeltest.Gaussian(2, 60, 4000, 0.4)
	for name, c := range map[string]struct {
		table
		Options
	}{
		"newton":        {degenerate, Options{Loss: "hinge", LambdaRatio: new(0.1), Budget: 1 << 20, Solver: "newton"}},
		"band":          {modeltest.Gaussian(3, 30_000, 5, 0.3), Options{Loss: "hinge", LambdaRatio: new(0.01)}},
		"stretches":     {degenerate, Options{Loss: "logistic", Path: 12, Folds: 2, Budget: 1 << 20}},
		"simplex path":  {wide, Options{Loss: "hinge", Path: 50}},
		"lasso path":    {wide.Relabelled("squared", 2), Options{Loss: "squared", Path: 120, Folds: 2}},
		"few features":  {wide.Relabelled("squared", 2), Options{Loss: "squared", LambdaRatio: new(0.05), HoldFeatures: 70}},
		"ridge":         {wide, Options{Loss: "hinge", LambdaRatio: new(0.01), L2: new(1.0)}},
		"multinomial":   {modeltest.Gaussian(4, 300, 6, 0).Relabelled("", 3), Options{Loss: "logistic", Path: 6}},
		"many products": {modeltest.Binary(5, 100, 6000, 0.01), Options{Loss: "logistic", L2: new(1.0), Budget: 1}},
		"folds in step": {modeltest.Binary(11, 3000, 300, 0.05), Options{Loss: "logistic", Budget: 64 << 10}},
		"basis":         {modeltest.Untidy(4, 200, 9).Relabelled("squared", 2), Options{Loss: "squared", Lambda: new(0.0), Budget: 1}},
		"subset path":   {modeltest.Tangled(6, 60, 12, "logistic"), Options{Loss: "logistic", Penalty: "l0", L2Grid: []float64{0.1, 0.01}, Path: 5, Folds: 2}},
		"wide subsets":  {wide.Relabelled("squared", 2), Options{Loss: "squared", Penalty: "l0", Path: 12, HoldFeatures: 100}},
		"tree":          {modeltest.Tangled(7, 100, 14, "hinge"), Options{Loss: "hinge", L2: new(0.01), MaxFeatures: 4, Exact: true}},
		"pairs":         {modeltest.Paired(9, 40, 50, "logistic"), Options{Loss: "logistic", Interactions: true, Path: 8, PathRatio: 0.2}},
		"pair tree":     {modeltest.Paired(10, 250, 46, "squared"), Options{Loss: "squared", Interactions: true, L0: new(0.1), L0Pairs: new(0.1), BigM: 2.5, Exact: true}},
		"priced tree":   {modeltest.Tangled(8, 60, 400, "squared"), Options{Loss: "squared", L2: new(0.2), L0: new(0.03), Exact: true, HoldFeatures: 390}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.Data.Path = c.LIBSVM(t)
			want, all := fitWith(t, nil, c.Options)
			var first history
			if got, _ := fitWith(t, &first, c.Options); !reflect.DeepEqual(got, want) {
				t.Fatal("checkpoints change the model")
			}
			checkSavedFields(t, first.saved)
			for _, k := range slices.Compact([]int{0, len(first.saved) / 4, len(first.saved) / 2, len(first.saved) * 3 / 4, len(first.saved) - 1}) {
				got, passes := fitWith(t, &history{start: first.saved[k]}, c.Options)
				if !reflect.DeepEqual(got, want) {
					t.Errorf("checkpoint %d of %d leads to %+v, not %+v", k, len(first.saved), got.Certificate, want.Certificate)
				}
				if k == len(first.saved)-1 && passes > 3 || passes > all {
					t.Errorf("%d of %d passes are made after checkpoint %d of %d", passes, all, k, len(first.saved))
				}
			}
		})
	}
}

func TestCheckpointsOfOtherJobsAreRefused(t *testing.T) {
	d := modeltest.Binary(6, 200, 5, 0.3)
	o := Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: "hinge", Lambda: new(0.01), Checkpoint: t.TempDir()}
	fitTable(t, d, o)
	path := filepath.Join(o.Checkpoint, "checkpoint")
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	// Swapping a feature between rows of one class keeps every sum of the survey.
	swapped := d.Mapped(func(x []float64) []float64 { return x })
	for i, x := range swapped.X {
		if d.Y[i] == d.Y[1] && x[2] != swapped.X[1][2] {
			x[2], swapped.X[1][2] = swapped.X[1][2], x[2]
			break
		}
	}
	for want, c := range map[string]struct {
		change func(*Options)
		file   []byte
	}{
		"another --lambda": {func(o *Options) { o.Lambda = new(0.0) }, saved},
		"another --l2":     {func(o *Options) { o.L2 = new(1.0) }, saved},
		"other data":       {func(o *Options) { o.Data.Path = swapped.LIBSVM(t) }, saved},
		"damaged":          {func(*Options) {}, saved[:len(saved)-1]},
		"format 2":         {func(*Options) {}, bytes.Replace(saved, []byte(" 1\n"), []byte(" 2\n"), 1)},
	} {
		other := o
		c.change(&other)
		if err := os.WriteFile(path, c.file, 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Fit(t.Context(), other)
		if kept, _ := os.ReadFile(path); !fault.IsInput(err) || !strings.Contains(err.Error(), want) || !bytes.Equal(kept, c.file) {
			t.Errorf("want the checkpoint kept and an input error with %q, got %v", want, err)
		}
	}
}

func TestAStoreThatFailsFailsTheJob(t *testing.T) {
	full := &history{err: errors.New("no space")}
	if _, err := Fit(checkpoint.WithStore(t.Context(), full), Options{Data: breastCancer, Lambda: new(0.01)}); !errors.Is(err, full.err) {
		t.Errorf("error: %v", err)
	}
}

var writeFixtures = flag.Bool("write-checkpoints", false, "write the checkpoint fixtures that are missing")

// Checkpoints that users have stored must go on opening, so the fixtures are never rewritten.
func TestStoredCheckpointsResume(t *testing.T) {
	for name, c := range map[string]struct {
		table
		Options
	}{
		"newton":  {modeltest.Gaussian(7, 300, 5, 0.3), Options{Loss: "hinge", Lambda: new(0.01), L2: new(0.1), Budget: 1}},
		"columns": {modeltest.Gaussian(8, 12, 1500, 0.3), Options{Loss: "logistic", Path: 160}},
		"tree":    {modeltest.Tangled(9, 80, 8, "logistic"), Options{Loss: "logistic", L2: new(0.01), MaxFeatures: 3, Exact: true, Budget: 1}},
		"pairs":   {modeltest.Paired(10, 40, 46, "squared"), Options{Loss: "squared", Interactions: true, Path: 12, PathRatio: 0.3, Budget: 1}},
	} {
		c.Data.Path = c.LIBSVM(t)
		var fresh history
		want, all := fitWith(t, &fresh, c.Options)
		path := filepath.Join("testdata", "checkpoint-1-"+name)
		saved, err := os.ReadFile(path)
		if err != nil && *writeFixtures {
			saved = fresh.saved[(len(fresh.saved)-3)/2]
			err = os.WriteFile(path, saved, 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
		got, passes := fitWith(t, &history{start: saved}, c.Options)
		modeltest.Agree(t, got, want)
		if got.Certificate.Status != model.Optimal || passes >= all {
			t.Errorf("%s: %+v after %d more passes, of %d in all", name, got.Certificate, passes, all)
		}
	}
}
