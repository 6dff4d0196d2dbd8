package ascent

import (
	"context"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
)

// verified holds each result to what the coordinator asks of a worker's.
type verified struct{ task.Executor }

func (v verified) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	partial, err := v.Executor.Run(ctx, request)
	if err == nil {
		err = request.(task.Checked).Verify(partial)
	}
	return partial, err
}

// tight returns a problem in two shards, with offsets, whose budget holds about a third of the rows.
func tight(t *testing.T, seed uint64) (*problem.Problem, *problem.Empty) {
	random := rand.New(rand.NewPCG(seed, 3))
	p, empty, _ := problemtest.New(t, random, "hinge", 300, 10)
	whole, rows := p.Data.(pass.Blocks)[0], problem.Sequence(300)
	for range rows {
		whole.Offset = append(whole.Offset, 0.2*random.NormFloat64())
	}
	p.Data = verified{pass.Blocks{whole.Extract(rows[:120], nil), whole.Extract(rows[120:], nil)}}
	p.Lambda, p.L2, p.Budget = 0.02*float64(seed%2), 0.05+random.Float64(), 300*(64+100)
	return p, empty
}

func TestSiftingReachesTheOptimum(t *testing.T) {
	for seed := range uint64(20) {
		p, empty := tight(t, seed)
		exact, record := p.NewRecord(1e-10), p.NewRecord(1e-6)
		if _, err := newton.Solve(t.Context(), p, exact, empty.Estimate(p), nil); err != nil || exact.Gap() > 1e-8 {
			t.Fatalf("seed %d: gap %g, error %v", seed, exact.Gap(), err)
		}
		if err := Sift(t.Context(), p, record); err != nil || !record.Certified() || record.Bound > exact.Objective*(1+1e-12) || record.Objective < exact.Bound*(1-1e-12) {
			t.Errorf("seed %d: objective %g and gap %g, want %g; error %v", seed, record.Objective, record.Gap(), exact.Objective, err)
		}
		if record.Band > 110 {
			t.Errorf("seed %d: %d rows were held at once", seed, record.Band)
		}
	}
}

func TestSiftingResumesWithTheSameBits(t *testing.T) {
	for seed := range uint64(4) {
		p, _ := tight(t, seed)
		var saved []map[string][]byte
		sift := func(start map[string][]byte) *problem.Record {
			var journal *resume.Journal
			journal = resume.NewJournal(start, func(context.Context) error {
				saved = append(saved, journal.Snapshot())
				return nil
			})
			record := p.NewRecord(1e-6)
			if err := Sift(resume.Record(t.Context(), journal), p, record); err != nil {
				t.Fatal(err)
			}
			return record
		}
		want := sift(nil)
		if len(saved) < 3 {
			t.Fatalf("seed %d: only %d checkpoints", seed, len(saved))
		}
		for k, states := range saved {
			if got := sift(states); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d: checkpoint %d leads to %+v, not %+v", seed, k, got, want)
			}
		}
	}
}
