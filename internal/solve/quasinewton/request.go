package quasinewton

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
)

// pass reads the data at every lane's trial, and renews the head if that is due. The first
// pass of a run also gets what a checkpoint leaves out.
func (s *solver) pass(ctx context.Context) (*pass.Gradients, *pass.Slopes, error) {
	request := s.request()
	batch := &pass.Batch{Requests: []task.Request{request}}
	needsSides, needsHead := s.sides == nil && s.outputs == 1, s.head == nil && s.HeadPass != nil
	if needsSides {
		labels := pass.View{ID: s.View.ID, OneVsRest: s.View.OneVsRest, Class: s.View.Class}
		atStart := &pass.Derive{Frame: s.Problem.Frame, Iterate: pass.Iterate{Points: []pass.Point{s.Start}}}
		atStart.At.Smoothing, atStart.At.Settled = s.Problem.Scale, s.Problem.Scale
		batch.Requests = append(batch.Requests, &pass.Viewed{View: labels, Request: atStart})
	}
	if needsHead {
		batch.Requests = append(batch.Requests, s.HeadPass)
	}
	results, err := task.Run[*pass.Results](ctx, s.Problem.Data, batch)
	if err != nil {
		return nil, nil, err
	}
	if needsSides {
		s.sides = &results.Partials[1].(*pass.Derivatives).Dual
	}
	if needsHead {
		s.setHead(s.HeadPass, results.Partials[len(results.Partials)-1].(*pass.Slopes))
	}
	result := results.Partials[0].(*pass.Slopes)
	if len(request.Head) > 0 && s.fits[0].tells(result.Lanes[0].Loss/s.Problem.Weight, s.Lanes[0].Loss) {
		s.setHead(request, result)
	}
	return request, result, nil
}

func (s *solver) setHead(request *pass.Gradients, result *pass.Slopes) {
	kept := *request
	kept.Wanted, kept.All = nil, false
	s.head, s.HeadPass = newHead(s.layout, request.Head, result.Hessian, s.Problem.Weight), &kept
}

// probing returns the lanes that have a probe.
func (s *solver) probing() []*lane {
	return slices.DeleteFunc(slices.Clone(s.Lanes), func(l *lane) bool { return len(l.Probe.Features) == 0 })
}

// request returns the pass for each lane's trial, and then for each probe.
func (s *solver) request() *pass.Gradients {
	request := &pass.Gradients{Frame: s.Problem.Frame, View: s.View, Smoothing: s.Smoothing}
	var working []int32
	for _, l := range s.Lanes {
		working, request.All = union(working, l.Working), request.All || l.WantsAll
	}
	request.All = request.All || 2*len(working) > s.size()
	if !request.All {
		request.Wanted = working
	}

	var models []block.Vector
	for _, l := range s.Lanes {
		gains := l.Certifies && request.All && len(l.Probe.Features) == 0
		models, request.Lanes = append(models, l.Trial), append(request.Lanes, pass.Lane{Fold: s.fits[l.Fit].fold, Gains: gains})
	}
	for _, l := range s.probing() {
		models, request.Lanes = append(models, l.Probe), append(request.Lanes, pass.Lane{Fold: -1, Gains: true})
	}
	for _, x := range models {
		request.Support = union(request.Support, x.Features)
	}
	request.Values = make([]float64, len(request.Support)*len(models))
	for v, x := range models {
		match(x.Features, request.Support, func(k, at int) { request.Values[at*len(models)+v] = x.Values[k] })
	}

	// A new head is due once the passes since the last have taken as long as it will.
	s.Credit += plan.LaneSeconds(s.data, len(models))
	if len(working) > 0 && (s.HeadPass == nil || plan.HeadSeconds(s.data, len(s.HeadPass.Head), 0) <= s.Credit) {
		head, entries := s.chooseHead(working, request.Support)
		if s.HeadPass == nil || plan.HeadSeconds(s.data, len(head), entries)*s.patienceWith(head) <= s.Credit {
			request.Head, s.Credit = head, 0
		}
	}
	return request
}

// A reading is what a pass says of one of its lanes.
type reading struct {
	request *pass.Gradients
	result  *pass.Slopes
	lane    int
	weight  float64 // of the rows that count
}

func (r *reading) sums() *pass.LaneSums { return &r.result.Lanes[r.lane] }

// descents returns the summed descent in some consecutive coordinates. The pass must have seen all.
func (r *reading) descents(first, count int) []float64 {
	descents, lanes := scratch.Take(count), len(r.result.Lanes)
	for k := range descents {
		descents[k] = r.result.Descent[(first+k)*lanes+r.lane]
	}
	return descents
}

// at returns the mean loss's descent and curvature at some coordinates that the pass has seen.
func (r *reading) at(coordinates []int32) (descent, curvature []float64) {
	descent, curvature = make([]float64, len(coordinates)), make([]float64, len(coordinates))
	scale, lanes := 1/r.weight, len(r.result.Lanes)
	take := func(k, entry int) {
		descent[k], curvature[k] = scale*r.result.Descent[entry*lanes+r.lane], scale*r.result.Curvature[entry*lanes+r.lane]
	}
	if !r.request.All {
		match(coordinates, r.request.Wanted, take)
		return descent, curvature
	}
	for k, coordinate := range coordinates {
		take(k, int(coordinate))
	}
	return descent, curvature
}

// patienceWith returns the factor on a new head's cost that passes must have taken before it is made.
// Least squares has one Hessian everywhere, so only the features that the old head lacks are a gain.
func (s *solver) patienceWith(next []int32) float64 {
	if !s.Problem.Loss.Spec().Quadratic {
		return 1
	}
	lacking := len(next)
	match(next, s.HeadPass.Head, func(_, _ int) { lacking-- })
	return max(1, float64(len(next))/(4*float64(lacking)))
}
