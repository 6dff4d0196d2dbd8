package newton

import (
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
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
	if s.Held != nil && !s.kinked && s.Norm == nil && s.Custom == nil && len(s.Columns) > 10*problem.LargestHessian {
		room = max(len(s.Columns)/200, support) // coordinate descent sheds idle features cheaply
	}
	if s.Lambda == 0 && s.Custom == nil {
		room = len(s.Columns)
	}
	_, unseen := s.Rank(s.Estimate.Correlation, 0, s.Members(s.Working))
	entering, _ := s.Rank(s.Estimate.Correlation, room, s.Members(x.Features))
	s.Working = slices.Concat(x.Features, entering)
	slices.Sort(s.Working)
	s.FormsHessian = s.hessianPays()
	return unseen > room/4
}

// hessianPays reports whether to form the working set's Hessian, or to multiply by
// it instead. Each product is a pass, so that is the last resort, unless the data
// is held here: a smooth loss needs few products or sweeps, and sparse ones are cheap.
func (s *solver) hessianPays() bool {
	size := int64(len(s.Working))
	if s.Custom != nil {
		return true
	}
	if size > problem.LargestHessian {
		return false
	}
	if s.Held == nil || s.kinked || s.Norm != nil || s.Slow && s.Frame.Classes <= 10 {
		return true
	}
	entries := s.Rows * int64(max(1, s.Frame.Classes))
	for _, j := range s.Working {
		entries += s.Columns[j].Entries
	}
	// A Hessian for each pair of classes is a sweep of its own.
	return (size <= 400 || size*size*size/6 < 1000*entries) && s.Frame.Classes <= 10
}
