package compat

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fewpass/fewpass/internal/exec/checkpoint"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

// A job is one to interrupt. Stored checkpoints are of these options, so a job may be added
// but never changed.
type job struct {
	frame string // one that must be open in the checkpoint that is recorded
	shape
	train.Options
}

var jobs = map[string]job{
	"wide-hinge":  {"columns", shape{16, 1500, 2}, train.Options{Loss: "hinge", Path: 140}},
	"wide-lasso":  {"columns", shape{12, 1500, 0}, train.Options{Loss: "squared", Path: 140}},
	"tall-newton": {"newton", shape{12_000, 8, 2}, train.Options{Loss: "logistic", LambdaRatio: new(0.01), Budget: 1}},
	"band":        {"stretch 0", shape{12_000, 5, 2}, train.Options{Loss: "hinge", Path: 4, PathRatio: 0.05}},
	"stretches":   {"newton", shape{12_000, 6, 2}, train.Options{Loss: "logistic", Path: 16, Budget: 1}},
	"folds":       {"newton", shape{200, 8, 2}, train.Options{Loss: "logistic", Path: 6, Folds: 3, Budget: 1}},
	"folds-done":  {"route", shape{200, 8, 2}, train.Options{Loss: "logistic", Path: 6, Folds: 5}},
	"multinomial": {"newton", shape{300, 6, 3}, train.Options{Loss: "logistic", Path: 6, Budget: 1}},
	"ovr":         {"route", shape{200, 6, 3}, train.Options{Loss: "hinge", Multiclass: "ovr", Path: 5, Budget: 1}},
	"groups":      {"newton", shape{200, 8, 0}, train.Options{Loss: "huber", HuberDelta: 50, Penalty: "group", Groups: map[string]string{"1": "a", "2": "a"}, Path: 6, Budget: 1}},
	"subset-path": {"path", shape{60, 400, 0}, train.Options{Loss: "squared", Penalty: "l0", Path: 8, HoldFeatures: 60}},
	"tree":        {"tree", shape{80, 12, 2}, train.Options{Loss: "logistic", L2: new(0.01), MaxFeatures: 4, Exact: true}},
	"pairs":       {"pairs", shape{40, 46, 0}, train.Options{Loss: "squared", Interactions: true, Path: 12, PathRatio: 0.2, Budget: 1}},
	"pair-tree":   {"pair tree", shape{400, 46, 0}, train.Options{Loss: "squared", Interactions: true, L0: new(400.0), L0Pairs: new(400.0), BigM: 100, Exact: true}},
}

// An outcome is what a release made of a job, with a certificate for each strength.
type outcome struct {
	// Held is what it returned when it was resumed and stopped at once.
	Held []certificate `json:"held"`
	// Fresh is what it returned when it was never interrupted.
	Fresh []certificate `json:"fresh"`
	// Scores are the means of cross-validation, if there was any.
	Scores []float64 `json:"scores,omitempty"`
}

type certificate struct {
	Status     string  `json:"status"`
	Objective  float64 `json:"objective"`
	LowerBound float64 `json:"lower_bound"`
}

func brief(c model.Certificate) certificate { return certificate{c.Status, c.Objective, c.LowerBound} }

// This asserts only what a user sees, so it holds for a solver that replaces the one that was interrupted.
func TestStoredCheckpointsResume(t *testing.T) {
	eachRelease(t, writeCheckpoints, func(t *testing.T, dir string) {
		for _, path := range glob(t, dir, "checkpoints", "*.gz") {
			name := strings.TrimSuffix(filepath.Base(path), ".gz")
			t.Run(name, func(t *testing.T) {
				var released outcome
				must(t, json.Unmarshal(read(t, filepath.Join(dir, "checkpoints", name+".json")), &released))
				j, saved := jobs[name], unzip(t, path)
				j.Data.Path = j.libsvm(t)

				keepsWhatWasHeld(t, released.Held, certificates(j.fit(t, &store{start: saved}, true)))
				m := j.fit(t, &store{start: saved}, false)
				endsAsAFreshRun(t, released.Fresh, certificates(m), j.tolerance())
				got := scores(m)
				for k, want := range released.Scores {
					// A fold is solved only well enough to rank the strengths.
					if k >= len(got) || math.Abs(got[k]-want) > m.Path[k].Validation.StandardError/10 {
						t.Fatalf("the held-out scores are %v, but were %v", got, released.Scores)
					}
				}
			})
		}
	})
}

func keepsWhatWasHeld(t *testing.T, held, got []certificate) {
	t.Helper()
	for k, want := range held {
		if k >= len(got) {
			t.Fatalf("the checkpoint had models for %d strengths, and %d are left", len(held), len(got))
		}
		worse := got[k].Objective > want.Objective && !near(got[k].Objective, want.Objective)
		if worse || want.Status == model.Optimal && got[k].Status != model.Optimal {
			t.Errorf("strength %d had reached %+v, but goes on from %+v", k+1, want, got[k])
		}
	}
}

func endsAsAFreshRun(t *testing.T, fresh, got []certificate, tolerance float64) {
	t.Helper()
	if len(got) != len(fresh) {
		t.Fatalf("there are %d strengths, but were %d", len(got), len(fresh))
	}
	for k, want := range fresh {
		size := math.Abs(want.Objective)
		contradicts := max(got[k].LowerBound, want.LowerBound) > min(got[k].Objective, want.Objective)+rounding*size
		if got[k].Status != want.Status || contradicts || got[k].Objective > want.Objective+(tolerance+rounding)*size {
			t.Errorf("strength %d ends at %+v, but a fresh run at %+v", k+1, got[k], want)
		}
	}
}

func (j job) tolerance() float64 {
	if j.Exact {
		return 1e-2
	}
	return 1e-6
}

// fit runs the job from the store's checkpoint, if it has one. With stop, it is interrupted as it resumes.
func (j job) fit(t *testing.T, s *store, stop bool) *model.Model {
	t.Helper()
	ctx, cancel := context.WithCancel(checkpoint.WithStore(t.Context(), s))
	defer cancel()
	resumed := false
	j.CheckpointEvery = time.Nanosecond
	j.Notice = func(notice string) {
		resumed = resumed || strings.HasPrefix(notice, "resuming from the checkpoint")
		if resumed && stop {
			cancel()
		}
	}
	m, err := train.Fit(ctx, j.Options)
	must(t, err)
	if s.start != nil && !resumed {
		t.Error("there is no notice of resuming")
	}
	return m
}

func certificates(m *model.Model) (all []certificate) {
	for _, step := range m.Path {
		all = append(all, brief(step.Certificate))
	}
	if all == nil {
		return []certificate{brief(m.Certificate)}
	}
	return all
}

func scores(m *model.Model) (means []float64) {
	for _, step := range m.Path {
		if step.Validation != nil {
			means = append(means, step.Validation.Mean)
		}
	}
	return means
}

// A store starts with one checkpoint, and remembers all that follow.
type store struct {
	start []byte
	saved [][]byte
}

func (s *store) Load(context.Context) ([]byte, error) { return s.start, nil }

func (s *store) Save(_ context.Context, content []byte) error {
	s.saved = append(s.saved, content)
	return nil
}

func writeCheckpoints(t *testing.T, dir string) {
	for name, j := range jobs {
		j.Data.Path = j.libsvm(t)
		var history store
		fresh := j.fit(t, &history, false)
		within := slices.DeleteFunc(history.saved, func(saved []byte) bool { return !bytes.Contains(saved, []byte("/"+j.frame+"/")) })
		if len(within) == 0 {
			t.Errorf("%s saves no frame %q; name one of today's solver", name, j.frame)
			continue
		}
		chosen := within[(len(within)-1)*3/4]
		held := j.fit(t, &store{start: chosen}, true)
		path := filepath.Join(dir, "checkpoints", name)
		writeJSON(t, path+".json", outcome{certificates(held), certificates(fresh), scores(fresh)})
		writeZipped(t, path+".gz", chosen)
	}
}

func writeZipped(t *testing.T, path string, content []byte) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, err := w.Write(content)
	must(t, cmp.Or(err, w.Close()))
	write(t, path, zipped.Bytes())
}

func unzip(t *testing.T, path string) []byte {
	r, err := gzip.NewReader(bytes.NewReader(read(t, path)))
	must(t, err)
	content, err := io.ReadAll(r)
	must(t, err)
	return content
}
