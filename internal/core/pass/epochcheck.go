package pass

import (
	"cmp"
	"errors"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

var _ = []task.Checked{&BeginEpoch{}, &DualStep{}, &EndEpoch{}, &CountDistinct{}, &FetchDistinct{}}

// activeRowValues is the size of an activeRow, with what it takes to sort them. Like an
// excerpt, their entries are left out of a demand, as they are no more than twice the shard.
const activeRowValues = 12

// Demand implements task.Checked.
func (e *BeginEpoch) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := e.demand(shape, 2)
	demand.PerRow += activeRowValues + 3*float64(len(e.Centers.Features))
	if len(e.Working.Values) != len(e.Working.Features) || !ascends(e.Working.Features) {
		err = cmp.Or(err, errors.New("its working features are out of order"))
	}
	return demand, err
}

// Verify implements task.Checked.
func (e *BeginEpoch) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *EpochSums) bool { return len(r.Columns) == len(e.Working.Features)+1 })
}

func (p *Place) demand(shape task.Shape) (task.Demand, error) {
	if p.Epoch == nil {
		return task.Demand{}, nil
	}
	return p.Epoch.Demand(shape)
}

// Demand implements task.Checked.
func (s *DualStep) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := s.demand(shape)
	demand.Fixed += float64(len(s.Model))
	return demand, err
}

// Verify implements task.Checked.
func (s *DualStep) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *EpochSums) bool { return len(r.Columns) == len(s.Model) })
}

// Demand implements task.Checked.
func (e *EndEpoch) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := e.Frame.demand(shape, 1)
	rebuilding, rebuildErr := e.Place.demand(shape)
	return task.Demand{Fixed: demand.Fixed + rebuilding.Fixed, PerRow: demand.PerRow + rebuilding.PerRow}, cmp.Or(err, rebuildErr)
}

// Verify implements task.Checked.
func (e *EndEpoch) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *EpochEnd) bool { return allOfLength(r.Dual.Correlation[:], e.Features) })
}

// Demand implements task.Checked.
func (c *CountDistinct) Demand(shape task.Shape) (task.Demand, error) { return c.demand(shape, 0) }

// Verify implements task.Checked.
func (*CountDistinct) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *LeastHashes) bool { return len(r.Hashes) <= keptHashes })
}

// Demand implements task.Checked.
func (f *FetchDistinct) Demand(shape task.Shape) (task.Demand, error) { return f.demand(shape, 0) }

// Verify implements task.Checked.
func (f *FetchDistinct) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *DistinctRows) bool {
		return len(r.Entries.Start) == len(r.Rows)+1 && soundRows(r.Entries, f.Features)
	})
}

// soundRows reports whether each row of a matrix can be read, and lies within so many columns.
func soundRows(m block.ByRow, width int) bool {
	return len(m.Start) > 0 && m.Start[0] == 0 && slices.IsSorted(m.Start) &&
		m.Start[len(m.Start)-1] == int64(len(m.Index)) && len(m.Values) == len(m.Index) &&
		!slices.ContainsFunc(m.Index, func(column int32) bool { return column < 0 || int(column) >= width })
}
