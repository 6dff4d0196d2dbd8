package pass

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A worker asks each request for its demand before it applies it. A wrong index
// or length is not looked for, since it only panics, and that fails one pass. What
// cannot be recovered from is an allocation: so every count that is not backed
// by as many bytes of the message is held to the data's shape, and every product
// of counts is added up.

var _ = []task.Checked{
	&Survey{}, &Census{}, &Derive{}, &Multiply{}, &Fetch{}, &Price{}, &Correlate{}, &Assess{}, &Batch{}, &Viewed{}, &Splined{}, &Digest{},
	&Gradients{}, &Combined{}, &Span{},
}

const (
	// maxNesting is far above a view in a batch, and far below the stack's limit.
	maxNesting = 8
	// rowVectors covers the vectors by row that any pass needs, beside its points.
	rowVectors = 12
	// featureVectors does the same for those by feature.
	featureVectors = 8
)

// demand checks the frame, and returns the demand of a pass with so many points.
func (f *Frame) demand(shape task.Shape, points int) (task.Demand, error) {
	if err := checkClasses(f.Classes, shape); err != nil {
		return task.Demand{}, err
	}
	if most := (shape.Features + 1) * max(shape.Classes, 1); f.Features < 0 || f.Features > most {
		return task.Demand{}, fmt.Errorf("it is for %d features, and the data has %d", f.Features, shape.Features)
	}
	scores := float64(points) * float64(max(f.Classes, 1))
	return task.Demand{
		Fixed:  featureVectors*float64(f.Features) + 32*scores, // a scorer has some size of its own
		PerRow: rowVectors + scores + 4*float64(f.Classes),
	}, nil
}

func checkClasses(classes int, shape task.Shape) error {
	if classes < 0 || classes > shape.Classes {
		return fmt.Errorf("it is for %d classes, and the data has %d", classes, shape.Classes)
	}
	return nil
}

// Demand implements task.Checked.
func (s *Survey) Demand(shape task.Shape) (task.Demand, error) { return s.demand(shape, 0) }

// Demand implements task.Checked.
func (c *Census) Demand(shape task.Shape) (task.Demand, error) {
	return task.Demand{Fixed: 2 * float64(c.Classes)}, checkClasses(c.Classes, shape)
}

// Demand implements task.Checked.
func (d *Derive) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := d.demand(shape, len(d.Points))
	if !d.Diagonal {
		demand = d.withHessian(demand, len(d.Working))
	}
	return demand, err
}

// withHessian adds the demand of a Hessian on so many coordinates.
func (f *Frame) withHessian(demand task.Demand, coordinates int) task.Demand {
	side := float64(coordinates + 1)
	demand.Fixed += side * side
	if f.Classes > 0 && coordinates > 0 {
		demand.Fixed += side*side + block.OperandValues
		demand.PerRow += 2 * float64(f.Classes)
	}
	return demand
}

// Demand implements task.Checked.
func (m *Multiply) Demand(shape task.Shape) (task.Demand, error) {
	return m.demand(shape, len(m.Points)+1)
}

// Demand implements task.Checked. An excerpt is no larger than the shard, unless
// it repeats rows.
func (f *Fetch) Demand(task.Shape) (task.Demand, error) {
	return task.Demand{PerRow: 2}, f.Rows.check()
}

func (r *RowSet) check() error {
	for shard := range len(r.Start) - 1 {
		from, to := r.span(shard)
		if from < 0 || to < from || to > len(r.Rows) || !ascends(r.Rows[from:to]) {
			return errors.New("its rows are out of order")
		}
	}
	return nil
}

// ascends reports whether the numbers rise strictly from 0 or more.
func ascends(numbers []int32) bool {
	last := int32(-1)
	for _, number := range numbers {
		if number <= last {
			return false
		}
		last = number
	}
	return true
}

// Demand implements task.Checked.
func (p *Price) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := p.demand(shape, 2)
	return demand, cmp.Or(err, p.Held.check())
}

// Demand implements task.Checked.
func (c *Correlate) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := c.demand(shape, len(c.Vectors))
	demand.Fixed += float64(len(c.Vectors)) * float64(c.resultWidth())
	demand.PerRow += 2 * float64(len(c.Vectors)) // the kernels take them interleaved
	return demand, cmp.Or(err, c.Held.check())
}

func (c *Correlate) resultWidth() int {
	if c.Some {
		return len(c.Only)
	}
	return c.Features
}

// Demand implements task.Checked.
func (a *Assess) Demand(shape task.Shape) (task.Demand, error) {
	points := 0
	for _, model := range a.Models {
		points = max(points, len(model.Points))
	}
	frame := a.Frame
	frame.Classes = 0 // Each class has a point of its own here.
	demand, err := frame.demand(shape, points)
	demand.Fixed += float64(len(a.Models)) * float64(a.sumsWidth())
	return demand, cmp.Or(err, checkClasses(a.Classes, shape))
}

func (a *Assess) sumsWidth() int {
	if a.Metric == MetricAUC {
		return 2 * aucBins
	}
	return 1
}

// Demand implements task.Checked.
func (*Digest) Demand(task.Shape) (task.Demand, error) { return task.Demand{PerRow: 4}, nil }

// Demand implements task.Checked.
func (batch *Batch) Demand(shape task.Shape) (task.Demand, error) { return nested(batch, shape, 0) }

// Demand implements task.Checked.
func (r *Viewed) Demand(shape task.Shape) (task.Demand, error) { return nested(r, shape, 0) }

// Demand implements task.Checked.
func (r *Splined) Demand(shape task.Shape) (task.Demand, error) { return nested(r, shape, 0) }

func nested(request task.Request, shape task.Shape, depth int) (demand task.Demand, err error) {
	if depth > maxNesting {
		return demand, errors.New("it is nested too deeply")
	}
	switch r := request.(type) {
	case nil:
		return demand, errors.New("a part of it is empty")
	case *Batch: // Results add up, while scratch space serves one part after another.
		for _, part := range r.Requests {
			d, err := nested(part, shape, depth+1)
			if err != nil {
				return demand, err
			}
			demand.Fixed += d.Fixed + float64(len(Histogram{}))
			demand.PerRow = max(demand.PerRow, d.PerRow) + 2
		}
	case *Viewed:
		demand, err = nested(r.Request, shape, depth+1)
		demand.PerRow += 4
		if r.View.Folds != nil {
			err = cmp.Or(err, checkClasses(r.View.Folds.Classes, shape))
		}
	case *Splined:
		if shape, err = r.Splines.reshape(shape); err != nil {
			return demand, err
		}
		if demand, err = nested(r.Request, shape, depth+1); err == nil { // Only now is it safe to walk.
			demand.Fixed += 2 * float64(shape.Features)
			// Copies of linear columns are left out, as they are no more than twice the shard.
			demand.PerRow += 3 + float64(len(r.Splines.functions(r.Request)))
		}
	case *Paired:
		if shape, err = r.Pairing.reshape(shape); err == nil {
			demand, err = nested(r.Request, shape, depth+1)
		}
		demand.PerRow += float64(shape.Features)
	case *Combined:
		if shape, err = r.Combinations.reshape(shape); err == nil {
			demand, err = nested(r.Request, shape, depth+1)
		}
		demand.PerRow += 2 + float64(len(r.Combinations.Columns))
	case task.Checked:
		return r.Demand(shape)
	}
	return demand, err
}
