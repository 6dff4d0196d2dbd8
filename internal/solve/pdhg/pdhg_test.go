package pdhg

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
)

// watched calls before ahead of each pass, with its number from 1.
type watched struct {
	pass.Blocks
	passes int
	before func(number int) error
}

func (w *watched) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	w.passes++
	if err := w.before(w.passes); err != nil {
		return nil, err
	}
	return w.Blocks.Run(ctx, request)
}

func undisturbed(*watched, int) error { return nil }

// solvePath solves a seeded problem in three shards at two strengths. It returns the records
// and the number of passes.
func solvePath(ctx context.Context, t *testing.T, seed uint64, before func(data *watched, number int) error) ([]problem.Record, int, error) {
	p, empty, _ := problemtest.New(t, rand.New(rand.NewPCG(seed, 7)), "hinge", 90, 8)
	data, rows := &watched{}, problem.Sequence(90)
	data.before = func(number int) error { return before(data, number) }
	for shard := range 3 {
		data.Blocks = append(data.Blocks, p.Data.(pass.Blocks)[0].Extract(rows[30*shard:][:30], nil))
	}
	p.Data = data
	records := []*problem.Record{p.At(0.1).NewRecord(1e-6), p.At(0.02).NewRecord(1e-6)}
	for _, r := range records {
		r.Offer(empty.Point, empty.Objective)
	}
	err := Solve(ctx, p, empty.Point, records)
	if err == nil && len(problem.Uncertified(records)) > 0 {
		t.Fatalf("seed %d: the gaps are %g and %g", seed, records[0].Gap(), records[1].Gap())
	}
	return problem.Copies(records), data.passes, err
}

func TestLostStateCostsOnlyPasses(t *testing.T) {
	for seed := range uint64(5) {
		want, needed, err := solvePath(t.Context(), t, seed, undisturbed)
		if err != nil {
			t.Fatal(err)
		}
		// One shard forgets all it has, now and then as after a fault, or always as on disk.
		for _, period := range []int{1, 2, 19, 101} {
			got, passes, err := solvePath(t.Context(), t, seed, func(data *watched, number int) error {
				if number%period == 0 {
					data.Blocks[(number/period)%3].Forget()
				}
				return nil
			})
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d, a loss in every %d passes: got %+v, want %+v; error %v", seed, period, got, want, err)
			}
			if passes <= needed || passes > 3*needed {
				t.Errorf("seed %d, a loss in every %d passes: %d passes, against %d without", seed, period, passes, needed)
			}
		}
	}
}

func TestEveryCheckpointLeadsToTheSameBits(t *testing.T) {
	var saved []map[string][]byte
	var journal *resume.Journal
	journal = resume.NewJournal(nil, func(context.Context) error {
		saved = append(saved, journal.Snapshot())
		return nil
	})
	want, all, err := solvePath(resume.Record(t.Context(), journal), t, 1, undisturbed)
	if err != nil || len(saved) < 10 {
		t.Fatalf("%d checkpoints, error %v", len(saved), err)
	}
	for k, states := range saved {
		ctx := resume.Record(t.Context(), resume.NewJournal(states, func(context.Context) error { return nil }))
		got, passes, err := solvePath(ctx, t, 1, undisturbed)
		if err != nil || !reflect.DeepEqual(got, want) || passes >= all {
			t.Fatalf("checkpoint %d: got %+v in %d passes, want %+v in under %d; error %v", k, got, passes, want, all, err)
		}
		all = passes
	}
}

func TestAStoppedRunKeepsItsBestModel(t *testing.T) {
	want, _, err := solvePath(t.Context(), t, 2, undisturbed)
	if err != nil {
		t.Fatal(err)
	}
	stop := errors.New("stop")
	got, _, err := solvePath(t.Context(), t, 2, func(_ *watched, number int) error {
		if number > 120 {
			return stop
		}
		return nil
	})
	if r := got[0]; !errors.Is(err, stop) || r.Certified() || len(r.Best.Features) == 0 || r.Objective > 1.01*want[0].Objective || r.Bound > want[0].Objective {
		t.Fatalf("stopped at %+v, where the optimum is %g; error %v", r, want[0].Objective, err)
	}
}
