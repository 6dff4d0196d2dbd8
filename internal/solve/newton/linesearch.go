package newton

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// stepLengths are the fractions of a step at which a pass sums the loss.
var stepLengths = []float64{1, 0.5, 0.25, 0.1, 0.02}

// accepts is Armijo's test of the full step to the iterate, on the smoothed objective.
func (s *solver) accepts(d *pass.Derivatives) bool {
	const rounding = 1e-14
	return s.Objective(s.point(), d.Trials[0]) <= s.Before-1e-4*s.Promised+rounding*math.Abs(s.Before)
}

// backtrack is the line search for the pending step. If the full step failed, it moves the
// iterate to the best shorter one, raises the damping, and returns true.
func (s *solver) backtrack(d *pass.Derivatives) bool {
	if !s.Pending {
		return false
	}
	s.Pending = false
	if s.accepts(d) {
		s.Damping = max(s.Damping/10, leastDamping)
		return false
	}
	last := s.Iterate.Trail[len(s.Iterate.Trail)-1]
	from, to := s.Iterate.Points[last.From.Point], s.Iterate.Points[last.To]
	best, least := from, s.Before
	for k, t := range stepLengths[1:] {
		x := s.between(from, to, t)
		if value := s.Objective(x, d.Trials[k+1]); value < least {
			best, least = x, value
		}
	}
	s.Damping, s.Stumbled = max(s.Damping*10, 1e-6), true
	if least == s.Before {
		s.Damping *= 100
	}
	s.Iterate.Points = append(s.Iterate.Points, best)
	s.Iterate.At = last.From
	s.Iterate.At.Point = len(s.Iterate.Points) - 1
	s.Iterate.At.Caution = min(0.5, 30*last.From.Caution)
	s.Iterate = compact(s.Iterate)
	s.chooseWorking(best)
	return true
}

// between returns from + t·(to − from).
func (s *solver) between(from, to pass.Point, t float64) pass.Point {
	features := slices.Concat(from.Features, to.Features)
	slices.Sort(features)
	features = slices.Compact(features)
	values := problem.Coefficients(from, features)
	for k, v := range problem.Coefficients(to, features) {
		values[k] = min(max(values[k]+t*(v-values[k]), min(v, values[k])), max(v, values[k]))
	}
	return problem.NewPoint(from.Intercept+t*(to.Intercept-from.Intercept), features, values)
}
