package plan

import "github.com/fewpass/fewpass/internal/core/pass"

// step estimates a method's cost. The numbers of passes and sweeps are typical ones.
func (c choice) step(method Method) Step {
	const vectorBytes = 100 // a feature's statistics, and a few vectors over all features
	outputs := max(1, c.Classes)
	working := min(c.Free*outputs, LargestHessian)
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
	case CoordinateAscent, LBFGS:
		s.Seconds, s.Bytes = 50*sweep, s.Bytes+pass.HeldBytes(c.Rows, c.Entries/3)
	case ColumnGeneration, HeldNewton:
		s.Seconds, s.Bytes = 3*strengths*(sweep+hessian), s.Bytes+matrix+min(c.heldBytes(), c.Budget)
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

func (c choice) heldBytes() int64 { return pass.HeldBytes(c.Rows, c.Entries) }

// sweepSeconds is the time for the loss and the gradient of one model.
func (c choice) sweepSeconds() float64 {
	return float64(max(1, c.Classes)) * (2*entrySeconds*float64(c.Entries) + rowSeconds*float64(c.Rows))
}

// hessianSeconds is the time to form and factor the Hessian of so many coefficients. A row
// costs the square of its nonzeros among them, or less in the dense kernel.
func (c choice) hessianSeconds(size int) float64 {
	n, rows := float64(size), float64(c.Rows)
	nonzeros := n * float64(c.Entries) / rows / float64(max(1, c.Free))
	return rows*min(entrySeconds*nonzeros*nonzeros, flopSeconds*n*n/2) + flopSeconds*n*n*n/6
}
