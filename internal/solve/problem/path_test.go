package problem_test

import (
	"context"
	"testing"

	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

func TestAPathGoesOnFromEachCheckpoint(t *testing.T) {
	const length = 4
	// follow gives record k the objective 1 + 2 + … + (k + 1), from the record before it.
	follow := func(journal *resume.Journal) (last float64, steps int) {
		records := make([]*problem.Record, length)
		for k := range records {
			records[k] = &problem.Record{}
		}
		var state struct {
			Records []problem.Record
			Next    int
		}
		ctx, path, err := problem.OpenPath(resume.Record(t.Context(), journal), "sums", records, &state, &state.Records)
		if err != nil {
			t.Fatal(err)
		}
		if path.Resumed != (state.Next > 0) {
			t.Errorf("Resumed is %v at record %d", path.Resumed, state.Next)
		}
		err = path.Follow(ctx, func(context.Context) (bool, error) {
			k := state.Next
			if k == length {
				return true, nil
			}
			records[k].Objective = records[max(0, k-1)].Objective + float64(k+1)
			state.Next, steps = k+1, steps+1
			return false, nil
		})
		if err != nil {
			t.Fatal(err)
		}
		return records[length-1].Objective, steps
	}

	snapshots := []map[string][]byte{nil}
	var journal *resume.Journal
	journal = resume.NewJournal(nil, func(context.Context) error {
		snapshots = append(snapshots, journal.Snapshot())
		return nil
	})
	follow(journal)
	if len(snapshots) != 1+length {
		t.Fatalf("%d checkpoints for %d steps", len(snapshots)-1, length)
	}
	for taken, snapshot := range snapshots {
		last, steps := follow(resume.NewJournal(snapshot, func(context.Context) error { return nil }))
		if last != 10 || steps != length-taken {
			t.Errorf("after %d steps: %d more lead to %v, want %d and 10", taken, steps, last, length-taken)
		}
	}
}
