package pass

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// recorder notes how many requests each pass has.
type recorder struct{ sizes []int }

func (r *recorder) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	r.sizes = append(r.sizes, len(request.(*Batch).Requests))
	return Blocks{&block.Block{}}.Run(ctx, request)
}

// asking returns a job that makes so many passes, and checks that the answers are its own.
func asking(passes int) Job {
	return func(ctx context.Context, data task.Executor) error {
		for range passes {
			counts, err := task.Run[*Counts](ctx, data, &Census{Classes: passes})
			if err != nil {
				return err
			}
			if len(counts.Weight) != passes {
				return errors.New("another job's answer")
			}
		}
		return nil
	}
}

func TestJobsSharePassesInOneWay(t *testing.T) {
	for range 50 {
		var r recorder
		if err := Lockstep(t.Context(), &r, 3, []Job{asking(1), asking(4), asking(0), asking(2), asking(2)}); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(r.sizes, []int{3, 3, 2, 1}) {
			t.Fatalf("passes of %v requests", r.sizes)
		}
	}
}

func TestAFailureStopsTheOthers(t *testing.T) {
	var r recorder
	failure := errors.New("failure")
	fail := func(context.Context, task.Executor) error { return failure }
	if err := Lockstep(t.Context(), &r, 2, []Job{asking(1000), fail, asking(1000)}); !errors.Is(err, failure) || len(r.sizes) > 1 {
		t.Errorf("error %v after %d passes", err, len(r.sizes))
	}
}

func TestAPanicBecomesAnError(t *testing.T) {
	broken := func(context.Context, task.Executor) error { panic("broken") }
	if err := Lockstep(t.Context(), &recorder{}, 2, []Job{asking(3), broken}); err == nil || err.Error() != "internal error: broken" {
		t.Errorf("error: %v", err)
	}
}
