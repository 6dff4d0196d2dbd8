package pass

import (
	"cmp"
	"context"
	"encoding/gob"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// The primal-dual method for a kinked loss keeps a dual value θ for each row. It works in
// epochs: a BeginEpoch, many of DualStep, and an EndEpoch. The values stay with the shards,
// but only as a cache. A shard that lacks them says so, and the coordinator, which gets a
// copy at the end of each epoch, repeats the epoch from that copy with the same bits.

func init() {
	gob.RegisterName("pass.BeginEpoch", &BeginEpoch{})
	gob.RegisterName("pass.DualStep", &DualStep{})
	gob.RegisterName("pass.EndEpoch", &EndEpoch{})
	gob.RegisterName("pass.EpochSums", &EpochSums{})
	gob.RegisterName("pass.EpochEnd", &EpochEnd{})
}

// The slots of a block's stash.
const (
	startSlot  = iota // a keptTheta, from which the last epoch began
	endSlot           // one at which it ended
	activeSlot        // an *activeRows
)

// A keptTheta is θ in all rows of a shard, as an epoch left it.
type keptTheta struct {
	key   uint64
	theta []float64
}

// BeginEpoch chooses the rows that take part in an epoch, and copies them by row.
type BeginEpoch struct {
	Frame
	// Key names the epoch, and From the one at whose θ it starts. If From is 0, so is θ.
	Key, From uint64
	// Theta, unless it is empty, has that θ by shard and row.
	Theta [][]float64

	// Working has the features that take part, each with the typical size of its nonzero values.
	Working   block.Vector
	Intercept bool

	// A row sits out if its residual at Point holds θ at a bound, and exceeds Reach plus
	// Lookahead times its change since Before.
	Point, Before    Point
	Reach, Lookahead float64
	// Feasibility sets every target to 0, so that the steps only seek a θ within the dual's constraints.
	Feasibility bool
}

// EpochSums is the result of BeginEpoch and of DualStep.
type EpochSums struct {
	// Lost is set if a shard lacked its state. The rest is then of no use.
	Lost bool
	// Columns has a sum over the active rows for each working feature, and last for the intercept.
	// It is Σ w |x| at the beginning, and Σ w x (θ⁺ − θ₀) after a step, where θ₀ began the epoch.
	Columns []float64
	// Rows counts the active ones, at the beginning.
	Rows int64
	// Stride and Distance are the squared distances to θ⁺ from θ and from θ₀, in the steps' metric.
	Stride, Distance float64
	// States has that of each shard, if the request carried them.
	States [][]float64
}

// Apply implements task.Request.
func (e *BeginEpoch) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return e.viewKinked(shard, func(b *block.Block, loss objective.Kinked) task.Partial {
		sums := &EpochSums{Columns: make([]float64, len(e.Working.Features)+1)}
		active := e.activate(b, number, loss)
		if active == nil {
			sums.Lost = true
			return sums
		}
		sums.Rows = int64(len(active.rows))
		active.addSizes(sums.Columns)
		b.Stash(activeSlot, active)
		return sums
	})
}

// viewKinked is view for a loss that must be piecewise linear.
func (f *Frame) viewKinked(shard task.Shard, use func(*block.Block, objective.Kinked) task.Partial) (task.Partial, error) {
	loss, err := objective.NewLoss(f.Loss, f.Parameter)
	kinked, ok := loss.(objective.Kinked)
	if !ok {
		return nil, cmp.Or(err, fmt.Errorf("a primal-dual pass was asked for the smooth loss %s", f.Loss))
	}
	return view(shard, func(b *block.Block) task.Partial { return use(b, kinked) })
}

// start returns θ in all rows of a shard, or nil if that is lost. The caller must not change it.
func (e *BeginEpoch) start(b *block.Block, number int) []float64 {
	kept, _ := b.Unstash(startSlot).(keptTheta)
	if ended, _ := b.Unstash(endSlot).(keptTheta); ended.key == e.From {
		kept = ended
	}
	switch {
	case len(e.Theta) > 0:
		kept = keptTheta{e.From, slices.Clone(e.Theta[number])}
	case e.From == 0:
		kept = keptTheta{0, make([]float64, b.Rows)}
	case kept.key != e.From:
		return nil
	}
	b.Stash(startSlot, kept)
	return kept.theta
}

// activate returns the shard's state before the first step, or nil if θ is lost.
func (e *BeginEpoch) activate(b *block.Block, number int, loss objective.Kinked) *activeRows {
	theta := e.start(b, number)
	if len(theta) != b.Rows {
		return nil
	}
	slots := slices.Repeat([]int32{-1}, e.Features)
	for slot, j := range e.Working.Features {
		slots[j] = int32(slot)
	}
	chosen := e.choose(b, theta, loss)
	a := &activeRows{key: e.Key, theta: theta}
	a.fill(b.Transpose(chosen, slots, e.Centers), chosen, e.Working.Values, e.Intercept)
	for k, i := range a.numbers {
		r := &a.rows[k]
		r.lower, r.upper = loss.Slopes(b.Label[i])
		r.weight, r.anchor, r.theta, r.next = b.RowWeight(int(i)), theta[i], theta[i], theta[i]
		if !e.Feasibility {
			r.target = b.Label[i] - offsetOf(b, i)
		}
	}
	return a
}

// choose returns the rows that take part, ascending.
func (e *BeginEpoch) choose(b *block.Block, theta []float64, loss objective.Kinked) []int32 {
	var arena scratch.Arena
	defer arena.Release()
	now, before := e.scorer(b, e.Point, &arena), e.scorer(b, e.Before, &arena)
	now.score(0, b.Rows)
	before.score(0, b.Rows)
	return slices.DeleteFunc(b.Counted(), func(i int32) bool {
		lower, upper := loss.Slopes(b.Label[i])
		residual, reach := b.Label[i]-now.z[i], e.Reach+e.Lookahead*math.Abs(now.z[i]-before.z[i])
		return residual > reach && theta[i] == upper || residual < -reach && theta[i] == lower
	})
}

// Merge implements task.Partial.
func (s *EpochSums) Merge(partial task.Partial) {
	next := partial.(*EpochSums)
	add(s.Columns, next.Columns)
	s.Lost, s.States = s.Lost || next.Lost, append(s.States, next.States...)
	s.Rows, s.Stride, s.Distance = s.Rows+next.Rows, s.Stride+next.Stride, s.Distance+next.Distance
}

// A Place says where in an epoch a request belongs.
type Place struct {
	Key uint64
	// Steps is the number of them before the request.
	Steps int
	// Epoch, if set, lets a shard that keeps nothing between passes rebuild its state. It must
	// have its Theta, and States must be what the last step returned.
	Epoch  *BeginEpoch
	States [][]float64
}

// take returns the shard's state at this place, or nil if that is lost.
func (p *Place) take(b *block.Block, number int) (*activeRows, error) {
	if a, ok := b.Unstash(activeSlot).(*activeRows); ok && a.key == p.Key && a.steps == p.Steps {
		return a, nil
	}
	if p.Epoch == nil {
		return nil, nil
	}
	var a *activeRows
	_, err := p.Epoch.viewKinked(task.AtHand{Block: b}, func(b *block.Block, loss objective.Kinked) task.Partial {
		a = p.Epoch.activate(b, number, loss)
		return nil
	})
	if a != nil && p.Steps > 0 {
		a.restore(p.Steps, p.States[number])
	}
	return a, err
}

// DualStep moves θ in the active rows to θ⁺ = clip(θ + Weight·σ·residual), where σ is the row's
// own step size. The next step starts from the reflection 2θ⁺ − θ, drawn toward θ₀ by AnchorShare.
type DualStep struct {
	Place
	// Model gives the residuals. It has the working features, and last the intercept.
	Model  []float64
	Weight float64
}

// AnchorShare returns the weight of an epoch's start in Halpern's iteration, after so many steps.
func AnchorShare(steps int) float64 { return 1 / float64(steps+1) }

// Apply implements task.Request.
func (s *DualStep) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return tryView(shard, func(b *block.Block) (task.Partial, error) {
		sums := &EpochSums{Columns: make([]float64, len(s.Model))}
		active, err := s.take(b, number)
		if active == nil {
			sums.Lost = true
			return sums, err
		}
		active.step(s.Model, s.Weight, sums)
		if s.Epoch != nil {
			sums.States = [][]float64{active.save()}
		}
		b.Stash(activeSlot, active)
		return sums, nil
	})
}

// EndEpoch holds a model and the last θ⁺ against all rows and all features.
type EndEpoch struct {
	Frame
	Place
	Point Point
	// Keep makes θ⁺ the start of later epochs, and asks for a copy.
	Keep bool
}

// EpochEnd is the result of EndEpoch.
type EpochEnd struct {
	// Lost is as in EpochSums.
	Lost bool
	Loss float64
	// Slack is Σ w (loss − θ·residual), the rows' part of the duality gap. Hidden is the part of
	// that from rows that sat out, which is 0 unless one has crossed the margin.
	Slack, Hidden float64
	Dual          DualSums
	Theta         [][]float64 // by shard and row
}

// Apply implements task.Request.
func (e *EndEpoch) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	loss, err := objective.NewLoss(e.Loss, e.Parameter)
	if err != nil {
		return nil, err
	}
	return tryView(shard, func(b *block.Block) (task.Partial, error) {
		var arena scratch.Arena
		defer arena.Release()
		w := weights(b, &arena)
		c := e.correlator(b, loss, w, &arena)
		active, err := e.take(b, number)
		if active == nil {
			return &EpochEnd{Lost: true, Dual: c.sums}, err
		}
		theta, scores := active.everyRow(), e.scorer(b, e.Point, &arena)
		scores.score(0, b.Rows)
		c.add(0, b.Rows, theta, theta)
		end := &EpochEnd{Loss: c.loss.sum(b.Label, scores.z, w, 0), Dual: c.sums}
		end.Slack, end.Hidden = active.slack(b, loss, theta, scores.z)
		if e.Keep {
			b.Stash(endSlot, keptTheta{e.Key, theta})
			end.Theta = [][]float64{theta}
		}
		return end, nil
	})
}

// Merge implements task.Partial.
func (e *EpochEnd) Merge(partial task.Partial) {
	next := partial.(*EpochEnd)
	e.Lost, e.Loss, e.Theta = e.Lost || next.Lost, e.Loss+next.Loss, append(e.Theta, next.Theta...)
	e.Slack, e.Hidden = e.Slack+next.Slack, e.Hidden+next.Hidden
	e.Dual.merge(&next.Dual)
}
