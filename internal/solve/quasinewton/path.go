package quasinewton

import (
	"cmp"
	"slices"
)

const (
	// settledShare is the share of their first residual at which the leading lanes move on.
	// Their models are then within about a quarter of the path's spacing of the optima.
	settledShare = 0.06
	// fineShare takes its place for the folds of a job that is not rough.
	fineShare = 0.001
	// leastResidual, times the loss, stands in for a first residual that is smaller still.
	leastResidual = 2e-5
	// mostRoughSteps limits the leading lanes' steps at one strength.
	mostRoughSteps = 12
	// mostBehind limits the lanes that stay behind for certificates.
	mostBehind = 8
	// patience is the number of steps without progress after which such a lane gives up.
	patience = 40
	// nearGap is that below which a lane gets three times the job's MostSteps, since the next method would start far behind.
	nearGap = 0.01
)

// advance ends the lanes that have nothing more to do, and moves the leading ones to the
// next strength once they have settled.
func (s *solver) advance(residuals []float64) {
	leaders := 0
	for leaders < len(s.Lanes) && !s.Lanes[leaders].Certifies {
		leaders++
	}
	settled := leaders > 0 && s.settled(residuals[:leaders])
	s.Lanes = slices.DeleteFunc(s.Lanes, s.finished)
	if !settled || len(s.Lanes)-leaders >= mostBehind {
		return
	}

	first := s.Lanes[0]
	if !s.Rough && !s.Records[first.Strength].Certified() {
		behind := *first
		behind.Certifies = true
		s.Lanes = append(s.Lanes, &behind)
	}
	if len(s.Folds) > 0 {
		var folds HeldOut
		for _, l := range s.Lanes[1:leaders] {
			folds.Models, folds.Losses = append(folds.Models, s.point(l.X)), append(folds.Losses, l.HeldOut)
		}
		s.SavedFolds = append(s.SavedFolds, folds)
		*s.Passed = s.SavedFolds
	}
	if first.Strength+1 == len(s.Records) || s.Enough != nil && s.Enough() {
		s.Lanes = s.Lanes[leaders:]
		return
	}
	s.smooth(first.Loss - first.Rounded)
	for _, l := range s.Lanes[:leaders] {
		l.Strength, l.Steps = l.Strength+1, 0
	}
}

// smooth sets the ε of a kinked loss, given a model's mean loss. For numbers it follows the size of
// the residuals down, and for classes it is a share of the margin.
func (s *solver) smooth(loss float64) {
	const ofMargin, ofLoss, least = 0.1, 0.25, 1e-6
	switch {
	case !s.Problem.Kinked():
	case s.Problem.Loss.Classifies():
		s.Smoothing = ofMargin
	default:
		s.Smoothing = max(min(ofLoss*loss, cmp.Or(s.Smoothing, s.Problem.Scale)), least*s.Problem.Scale)
	}
}

// settled reports whether the leading lanes, which have these residuals, may move on.
func (s *solver) settled(residuals []float64) bool {
	first := s.Lanes[0]
	if first.Steps >= mostRoughSteps || len(s.Folds) == 0 && !s.Rough && first.Strength+1 == len(s.Records) {
		return true // in the second case nothing follows, and only the certificate matters
	}
	share := settledShare
	if !s.Rough && len(s.Folds) > 0 {
		share = fineShare
	}
	left, allowed, priced := 0.0, 0.0, true
	for v, residual := range residuals {
		l := s.Lanes[v]
		if l.Strength == 0 && l.Steps == 1 {
			l.FirstResidual = residual
		}
		left, allowed = left+residual, allowed+share*max(l.FirstResidual, leastResidual*l.Loss)
		priced = priced && l.Unpriced < l.Steps
	}
	return priced && left <= allowed
}

// finished reports whether a lane has its certificate, or gives it up.
func (s *solver) finished(l *lane) bool {
	record := s.Records[l.Strength]
	late := s.MostSteps > 0 && l.Steps >= s.MostSteps && (record.Gap() > nearGap || l.Steps >= 3*s.MostSteps)
	return l.Certifies && (record.Certified() || l.Idle >= patience || late)
}
