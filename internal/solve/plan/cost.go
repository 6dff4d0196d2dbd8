package plan

import "github.com/fewpass/fewpass/internal/core/pass"

// step estimates a method's cost. The numbers of passes and sweeps are typical ones.
func (c choice) step(method Method) Step {
	const vectorBytes = 100 // a feature's statistics, and a few vectors over all features
	outputs := max(1, c.Classes)
	working := int(min(int64(c.Free*outputs), c.Rows/2+1, LargestHessian))
	strengths, sweep, hessian := float64(c.Strengths), c.sweepSeconds(), c.hessianSeconds(working)
	s := Step{Method: method, Bytes: vectorBytes * int64(c.Features*outputs)}
	matrix := 24 * int64(working) * int64(working) // packed, in full, and its factor
	switch method {
	case Gram:
		s.Seconds, s.Bytes = sweep+hessian, s.Bytes+matrix
	case BatchPath:
		s.Seconds, s.Bytes = strengths*(sweep+hessian/3), s.Bytes+matrix
		if c.fits() {
			s.Bytes += c.heldBytes()
		}
	case QuasiNewton:
		rare, frequent := HeadSizes(c.Data, c.Budget)
		head := int64(min(c.Free*outputs, rare))
		if c.dense() {
			head = int64(min(c.Free*outputs, frequent))
		}
		s.Seconds = (20 + 3*strengths) * LaneSeconds(c.Data, 1+c.Folds)
		s.Bytes = s.Bytes*int64(1+c.Folds) + headBytes*head*head
	case CoordinateAscent:
		s.Seconds, s.Bytes = 50*sweep, s.Bytes+pass.HeldBytes(c.Rows, c.Entries/3)
	case ColumnGeneration, HeldNewton:
		s.Seconds, s.Bytes = 3*strengths*(sweep+hessian), s.Bytes+matrix+min(c.WorkingBytes(), c.Budget)
	case Newton:
		s.Seconds, s.Bytes = 6*strengths*(sweep+hessian), s.Bytes+matrix
	case PrimalDual:
		s = c.primalDualCost(s)
	case RowGeneration:
		band := min(c.Rows, SampleRows)
		s.Seconds, s.Bytes = 3*strengths*sweep, s.Bytes+min(pass.HeldBytes(band, c.Entries/c.Rows*band), c.Budget)
	}
	return s
}

func (d Data) heldBytes() int64 { return pass.HeldBytes(d.Rows, d.Entries) }

// WorkingBytes estimates what the features that a path comes to need take in all rows. Those are a few for each row.
func (d Data) WorkingBytes() int64 {
	share := min(1, RowsPerFeature*float64(d.Rows)/float64(max(1, d.Free)))
	return pass.HeldBytes(d.Rows, int64(share*float64(d.Entries)))
}

// sweepSeconds is the time for the loss and the gradient of one model.
func (c choice) sweepSeconds() float64 {
	return float64(max(1, c.Classes)) * (2*entrySeconds*float64(c.Entries) + rowSeconds*float64(c.Rows))
}

// hessianSeconds is the time to form and factor the Hessian of so many typical coefficients.
func (c choice) hessianSeconds(size int) float64 {
	n := float64(size)
	return HeadSeconds(c.Data, size, int64(size)*(c.Entries/int64(max(1, c.Free)))) + flopSeconds*n*n*n/6
}
