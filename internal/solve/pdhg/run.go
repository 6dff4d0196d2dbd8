package pdhg

import (
	"context"
	"errors"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
)

// errLost says that a shard lacked its state.
var errLost = errors.New("a shard has lost its dual values although they were sent: has the data changed?")

// A supply is how much of the shards' state the coordinator sends them.
type supply int

const (
	nothing supply = iota
	// atStart is enough after a worker was lost.
	atStart
	// everyStep is for shards that are spilled to disk between passes.
	everyStep
)

// run runs an epoch and checks its end. If a shard loses its state, the epoch is repeated
// with more supplied. Every attempt does the same arithmetic.
func (s *solver) run(ctx context.Context, e *epoch) (end *pass.EpochEnd, err error) {
	level := nothing
	if s.unsent {
		level = atStart
	}
	for ; level <= everyStep; level++ {
		if end, err = s.attempt(ctx, e, level); !errors.Is(err, errLost) {
			break
		}
	}
	return end, err
}

func (s *solver) attempt(ctx context.Context, e *epoch, level supply) (*pass.EpochEnd, error) {
	begin, place := e.request, pass.Place{Key: e.request.Key}
	if level >= atStart {
		begin.Theta = s.Theta
	}
	if level == everyStep {
		place.Epoch = &begin
	}
	sums, err := s.sum(ctx, &begin)
	if err != nil {
		return nil, err
	}
	e.reset(sums, s.Weight/float64(s.Rows))
	for first, done := 0.0, false; !done; {
		if sums, err = s.sum(ctx, &pass.DualStep{Place: place, Model: e.primalStep(), Weight: e.primalWeight}); err != nil {
			return nil, err
		}
		residual := e.mix(sums)
		place.Steps, place.States = e.steps, sums.States
		if e.steps == 1 {
			first = residual
		}
		done = e.steps >= e.mostSteps || residual <= sufficientDecay*first && e.steps >= leastSteps && !begin.Feasibility
	}
	end, err := task.Run[*pass.EpochEnd](ctx, s.Data, &pass.EndEpoch{Frame: s.Frame, Place: place, Point: e.point(), Keep: !begin.Feasibility})
	if err == nil && end.Lost {
		err = errLost
	}
	return end, err
}

func (s *solver) sum(ctx context.Context, request task.Request) (*pass.EpochSums, error) {
	sums, err := task.Run[*pass.EpochSums](ctx, s.Data, request)
	if err == nil && sums.Lost {
		err = errLost
	}
	return sums, err
}
