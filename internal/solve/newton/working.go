package newton

import (
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/plan"
)

// spare is the least number of features in the working set beyond the support.
const spare = 64

// When a smooth loss on held data forms its Hessian, and when coordinate descent or
// Hessian-vector products take its place.
const (
	// cheapHessian is the size of a working set up to which the Hessian is always formed.
	cheapHessian = 400
	// Beyond that it is formed while its factorisation costs less than so many sweeps
	// over the working set's entries.
	sweepsPerFactorisation = 1000
	// mostHessianClasses is the number of classes beyond which it is never formed, since
	// its block for each pair of classes takes a sweep of its own.
	mostHessianClasses = 10
	// manyFeatures is the number of features beyond which working sets grow at the pace
	// of coordinate descent, which sheds idle features cheaply.
	manyFeatures = 10 * plan.LargestHessian
)

// chooseWorking sets the working set for a pass at x: its support, and the
// features that correlate best with the latest dual point. It reports whether
// so many features want to enter that the solution is still far off.
func (s *solver) chooseWorking(x pass.Point) (missing bool) {
	support := len(x.Features)
	room := max(spare, support/2)
	if support+spare <= plan.LargestHessian {
		room = min(room, plan.LargestHessian-support)
	}
	if s.Held != nil && !s.kinked && s.Norm == nil && s.Custom == nil && len(s.Columns) > manyFeatures {
		room = max(len(s.Columns)/200, support)
	}
	if s.Lambda == 0 && s.Custom == nil {
		room = len(s.Columns)
	}
	correlation := s.estimate.Correlation(s.Problem)
	_, unseen := s.Rank(correlation, 0, s.Members(s.Working))
	entering, _ := s.Rank(correlation, room, s.Members(x.Features))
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
	if size > plan.LargestHessian {
		return false
	}
	if s.Held == nil || s.kinked || s.Norm != nil || s.Slow && s.Frame.Classes <= mostHessianClasses {
		return true
	}
	entries := s.Rows * int64(max(1, s.Frame.Classes))
	for _, j := range s.Working {
		entries += s.Columns[j].Entries
	}
	return (size <= cheapHessian || size*size*size/6 < sweepsPerFactorisation*entries) && s.Frame.Classes <= mostHessianClasses
}
