package newton

import (
	"slices"

	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
)

// spare is the least number of features in the working set beyond the support.
const spare = 64

// chooseWorking sets the working set for a pass at x: its support, and the
// features that correlate best with the latest dual point. It reports whether
// so many features want to enter that the solution is still far off.
func (s *solver) chooseWorking(x pass.Point) (missing bool) {
	support := len(x.Features)
	room := max(spare, support/2)
	if support+spare <= problem.LargestHessian {
		room = min(room, problem.LargestHessian-support)
	}
	if s.Lambda == 0 {
		room = len(s.Columns)
	}
	_, unseen := s.Rank(s.estimate.Correlation, 0, s.Members(s.working))
	entering, _ := s.Rank(s.estimate.Correlation, room, s.Members(x.Features))
	s.working = slices.Concat(x.Features, entering)
	slices.Sort(s.working)
	return unseen > room/4
}

// formsHessian reports whether passes return the whole Hessian of the working set.
func (s *solver) formsHessian() bool { return len(s.working) <= problem.LargestHessian }
