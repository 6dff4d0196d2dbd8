package model

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// AtLambda returns the model at the step of the path whose strength is nearest
// to lambda. Paths are spaced evenly in log λ, so that is where nearness is
// measured. Steps are not interpolated: only they have a certificate.
//
// The result has no Path or Selection, and shares its coefficients with m.
func (m *Model) AtLambda(lambda float64) (*Model, error) {
	switch {
	case !(lambda >= 0) || math.IsInf(lambda, 0):
		return nil, fault.Inputf("--lambda is %v; give a finite number of 0 or more", lambda)
	case len(m.Path) == 0 && lambda == m.Lambda:
		at := *m
		at.Selection = nil
		return &at, nil
	case len(m.Path) == 0:
		return nil, fault.Inputf("the model has no path, only lambda %g; leave out --lambda, or train with --path", m.Lambda)
	case len(m.Path) > 1 && m.everyStep(func(s Step) bool { return s.Lambda == m.Path[0].Lambda }):
		return nil, fault.Inputf("all %d steps of the model's path have lambda %g, so --lambda cannot tell them apart; choose one with --step", len(m.Path), m.Path[0].Lambda)
	}
	const tiny = 1e-300 // gives 0 a logarithm
	distance := func(s Step) float64 { return math.Abs(math.Log(s.Lambda+tiny) - math.Log(lambda+tiny)) }
	nearest := m.Path[0]
	for _, step := range m.Path {
		if distance(step) < distance(nearest) {
			nearest = step
		}
	}
	return m.at(nearest), nil
}

// AtStep returns the model at step k of the path, counted from 1. The result is
// as for [Model.AtLambda].
func (m *Model) AtStep(k int) (*Model, error) {
	switch {
	case len(m.Path) == 0:
		return nil, fault.Inputf("the model has no path; leave out --step, or train with --path")
	case k < 1 || k > len(m.Path):
		return nil, fault.Inputf("--step is %d; give a step of the model's path, from 1 to %d", k, len(m.Path))
	}
	return m.at(m.Path[k-1]), nil
}

func (m *Model) everyStep(holds func(Step) bool) bool {
	return !slices.ContainsFunc(m.Path, func(s Step) bool { return !holds(s) })
}

func (m *Model) at(s Step) *Model {
	at := *m
	at.Lambda, at.Intercept, at.Coefficients, at.PerClass, at.Certificate = s.Lambda, s.Intercept, s.Coefficients, s.PerClass, s.Certificate
	at.Splines, at.Interactions, at.Path, at.Selection = s.Splines, s.Interactions, nil, nil
	// A path need not repeat a strength that it does not vary. The model's then holds.
	if !m.everyStep(func(s Step) bool { return s.L0 == 0 }) {
		at.L0 = s.L0
	}
	if !m.everyStep(func(s Step) bool { return s.L2 == 0 }) {
		at.L2 = s.L2
	}
	if !m.everyStep(func(s Step) bool { return s.LambdaPairs == 0 }) {
		at.LambdaPairs = s.LambdaPairs
	}
	return &at
}

// A ClassModel scores one of more than two classes. The class with the highest
// score is the prediction.
type ClassModel struct {
	Class        string             `json:"class"`
	Intercept    float64            `json:"intercept"`
	Coefficients map[string]float64 `json:"coefficients"`
	Splines      []Spline           `json:"splines,omitempty"`
	Interactions []Interaction      `json:"interactions,omitempty"`
	// Certificate is set if the class was fitted by itself, against the rest.
	Certificate *Certificate `json:"certificate,omitempty"`
}

// A Step is the model at one strength of a path. Its fields are as in Model.
// If LambdaPairs, L0 or L2 is 0 at every step, the model's holds for all of them.
type Step struct {
	Lambda       float64            `json:"lambda"`
	LambdaPairs  float64            `json:"lambda_pairs,omitempty"`
	L0           float64            `json:"l0,omitempty"`
	L2           float64            `json:"l2,omitempty"`
	Intercept    float64            `json:"intercept"`
	Coefficients map[string]float64 `json:"coefficients"`
	Splines      []Spline           `json:"splines,omitempty"`
	Interactions []Interaction      `json:"interactions,omitempty"`
	PerClass     []ClassModel       `json:"per_class,omitempty"`
	Certificate  Certificate        `json:"certificate"`
	// Validation is the metric on held-out rows, if there were any.
	Validation *Score `json:"validation,omitempty"`
}

// A Score is a metric on held-out rows. Its standard error is that over the folds.
type Score struct {
	Mean          float64 `json:"mean"`
	StandardError float64 `json:"standard_error"`
}

// A Selection says how the model was chosen from its path.
type Selection struct {
	Metric string `json:"metric"`
	// Rule is best or 1se.
	Rule string `json:"rule"`
	// Folds is 0 if the choice was made on validation data.
	Folds int    `json:"folds,omitempty"`
	Seed  uint64 `json:"seed,omitempty"`
	// BestLambda has the best score, and OneErrorLambda is the largest within one
	// standard error of it.
	BestLambda     float64 `json:"lambda_best"`
	OneErrorLambda float64 `json:"lambda_1se,omitempty"`
	// BestStep and OneErrorStep are the positions of those two on the path, from 1.
	// Only they tell the steps of an L0 path apart, which has one λ and varies l0 and l2.
	BestStep     int `json:"step_best,omitempty"`
	OneErrorStep int `json:"step_1se,omitempty"`
	// Score is that of the chosen model.
	Score Score `json:"score"`
}

// Penalties holds what the user set for single features. A key is a feature, or a
// text column for all its levels.
type Penalties struct {
	Groups       map[string]string  `json:"groups,omitempty"`
	SlopeWeights []float64          `json:"slope_weights,omitempty"`
	Factors      map[string]float64 `json:"factors,omitempty"`
	Bounds       map[string]Bounds  `json:"bounds,omitempty"`
	// AllBounds limits the coefficients that Bounds does not name.
	AllBounds *Bounds `json:"all_bounds,omitempty"`
	// Grouped stands for Groups that name no feature. Those still join the levels of a column.
	Grouped bool `json:"grouped,omitempty"`
}

// Bounds limit a coefficient. One that is nil is infinite.
type Bounds struct {
	Lower *float64 `json:"lower,omitempty"`
	Upper *float64 `json:"upper,omitempty"`
}
