package newton

import (
	"github.com/fewpass/fewpass/internal/core/pass"
)

const (
	// smoothingDivisor divides the smoothing at each stage.
	smoothingDivisor = 5.0
	// coarseSmoothing is the smoothing down to which short steps are reason enough to lower it.
	coarseSmoothing = 0.01
)

// nextSmoothing returns the ε of the next pass.
//
// While ε is coarse, the mean of many rows is smooth whatever ε is, and one step
// for each ε will do. Later single rows matter, and an iterate that strays from
// the smoothed solutions only crawls back. So ε is then kept until the gap shows
// that the smoothed problem is solved: until it is near the smoothing's own bias.
func (s *solver) nextSmoothing(d *pass.Derivatives) float64 {
	smoothing, bias := s.Iterate.At.Smoothing, d.Bias/s.Weight
	solved := s.gap <= 3*bias || smoothing > coarseSmoothing*s.Scale && !s.Stumbled
	needed := bias > 0.2*s.record.Tolerance*s.record.Objective
	if s.kinked && s.estimate.Settled && solved && needed {
		return max(smoothing/smoothingDivisor, 1e-13*s.Scale)
	}
	return smoothing
}

// curvatureFloor returns the curvature below which rows are left out of the Hessian.
// Rows beyond 10ε hold about half a percent of the curvature, and those beyond 4ε
// three, which a coarse stage can spare. They may go if
// those within are enough to estimate it, even for the rarest working feature.
func (s *solver) curvatureFloor(distances *pass.Histogram, smoothing float64) float64 {
	reach := 10.0
	if smoothing > coarseSmoothing*s.Scale {
		reach = 4
	}
	if !s.kinked || s.Stumbled {
		return 0
	}
	rarest := s.Rows
	for _, j := range s.Working {
		rarest = min(rarest, s.Columns[j].Entries)
	}
	if float64(distances.Within(reach*smoothing))*float64(rarest)/float64(s.Rows) < 20*float64(len(s.Working)+10) {
		return 0
	}
	return 1 / (reach * reach * reach * smoothing)
}
