package colgen

import (
	"github.com/fewpass/fewpass/internal/solve/screen"
)

// A safeRegion is a ball of dual points with which a safe test removed most features. Any
// later dual point inside it meets their constraints, so pricing need not read them.
type safeRegion struct {
	from      screen.Priced
	ball      screen.Ball
	remaining []int32 // the features that it did not remove
}

// screenAhead applies SAFE to a strength before any work on it, with the bound
// and the cut that the latest solution on the path gives.
func (g *generator) screenAhead(s *strength) {
	if !g.empty.Exact {
		return
	}
	bound := s.record.Bound
	var last *screen.Priced
	if g.latest != nil && g.latest.priced.Theta != nil && !g.latest.partlyPriced {
		last = &g.latest.priced
		ahead, _ := s.Bound(last.Dual, last.Point)
		bound = max(bound, ahead)
	}
	ball := screen.SAFE(s.Problem, g.empty, bound)
	var cut *screen.Cut
	if last != nil && s.Loss.Spec().Quadratic {
		cut = last.Cut(s.Problem, g.held, g.empty, ball, s.Objective(last.Point, g.held.Loss(last.Scores)))
	}
	g.remove(s, ball, cut)
}

// remove applies a test, unless its ball is too large for any feature.
func (g *generator) remove(s *strength, ball screen.Ball, cut *screen.Cut) {
	if cut != nil || ball.Radius < g.maxRadius*s.Lambda {
		s.record.ScreenedFeatures += screen.Remove(s.Problem, ball, cut, s.Removed)
	}
}

// screenPriced applies the test that suits the loss to a strength just priced.
func (g *generator) screenPriced(s *strength) {
	if s.Removed == nil || s.record.Certified() {
		return
	}
	if s.Kinked() {
		if g.empty.Exact {
			g.remove(s, screen.SAFE(s.Problem, g.empty, s.record.Bound), nil)
		}
		return
	}
	ball := s.priced.Piecewise(s.Problem, g.held)
	g.remove(s, ball, nil)
	if s.partlyPriced || s.record.ScreenedFeatures <= len(s.Columns)/2 {
		return
	}
	proven := make([]bool, len(s.Columns))
	s.safeRegion = nil
	if screen.Remove(s.Problem, ball, nil, proven) > len(proven)/2 {
		s.safeRegion = &safeRegion{from: s.priced, ball: ball, remaining: []int32{}}
		for j, c := range s.Columns {
			if !proven[j] && c.Spread > 0 {
				s.safeRegion.remaining = append(s.safeRegion.remaining, int32(j))
			}
		}
	}
}

// featuresToPrice returns the features that the next pricing must read, or nil for all. It
// leaves some out only if every dual point of the window lies in its safe region.
func (g *generator) featuresToPrice() []int32 {
	read := make([]bool, len(g.held.Problem().Columns))
	contained := true
	for _, s := range g.window {
		contained = contained && s.safeRegion != nil && s.safeRegion.from.Contains(g.held, s.safeRegion.ball, s.priced.Theta)
	}
	features := []int32{}
	for _, s := range g.window {
		s.partlyPriced = contained
		if contained {
			for _, j := range s.safeRegion.remaining {
				read[j] = true
			}
		}
	}
	if !contained {
		return nil
	}
	for j, needed := range read {
		if needed {
			features = append(features, int32(j))
		}
	}
	return features
}
