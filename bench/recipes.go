package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/fewpass/fewpass/bench/dataset"
)

// strengths pose an exact search, in our terms.
type strengths struct{ l0, l2, bigM float64 }

// A recipe chooses the strengths as a table of the thesis does. It is not timed.
type recipe func(ctx context.Context, ours product, load workload, data files) (strengths, error)

// regressionRecipe has λ₀* and λ₂* of appendix 3.C, and M = 1.5 M*, where M* is the
// largest coefficient of the ridge fit to the true features. The thesis scales the
// labels to norm 1. Ours keep their spread s, which multiplies β by s and the
// objective by s².
func regressionRecipe(_ context.Context, _ product, load workload, _ files) (strengths, error) {
	const lambda0, lambda2 = 0.012, 0.0409
	oracle, err := load.data.(plantedTable).Oracle()
	if err != nil {
		return strengths{}, err
	}
	fit, err := oracle.Fit(2*lambda2, 0, 0)
	return strengths{lambda0 * oracle.LabelSpread * oracle.LabelSpread, 2 * lambda2, 1.5 * fit.Largest}, err
}

// hingeRecipe follows section 4.5.5: an l0 at which the heuristic chooses as many
// features as are true, and 1.2 times its largest coefficient for M.
//
// The thesis has λ₂ = 10, and can be read as summing the loss or as averaging it.
// Summed, that is l2 = 2λ₂/n = 0.02. We take that reading since it is the harder
// one: a weaker ridge term makes for a weaker relaxation.
func hingeRecipe(ctx context.Context, ours product, load workload, data files) (strengths, error) {
	const lambda2 = 10
	t := load.data.(plantedTable)
	l2 := 2 * lambda2 / float64(t.Rows)
	oracle, err := t.Oracle()
	if err != nil {
		return strengths{}, err
	}
	m, err := ours.search(ctx, 1, load, data, "--penalty", "l0", "--path", "20", "--l2", exact(l2))
	if err != nil {
		return strengths{}, err
	}
	for _, step := range m.Path {
		m.Coefficients = step.Coefficients
		if !t.recovery(m).perfect() {
			continue
		}
		largest := 0.0
		for k, j := range t.Support() {
			largest = max(largest, math.Abs(step.Coefficients[t.featureName(j)])*oracle.Spreads[k])
		}
		return strengths{step.L0, l2, 1.2 * largest}, nil
	}
	return strengths{}, fmt.Errorf("none of the %d models on the L0 path has just the %d true features", len(m.Path), t.Informative)
}

// groupRecipe follows section 5.6.2, which searches a grid for the strengths that
// keep the true groups and come nearest to the true β. Its loss is ‖y − Xβ‖², and its
// λ₀ only fits columns of variance 1, so ours is that over 2n.
//
// Given the groups, the distance depends on λ₂ alone. Every λ₀ that keeps them is
// then as good, and the thesis does not say which it took. We take the middle of
// the grid's values at which each true group pays for itself. Its M bounds a group's
// norm in the least-squares fit to the true groups. Ours is a box, so it is that
// fit's largest coefficient.
func groupRecipe(_ context.Context, _ product, load workload, _ files) (strengths, error) {
	t := load.data.(plantedTable)
	oracle, err := t.Oracle()
	if err != nil {
		return strengths{}, err
	}
	fit := func(l2 float64, from, to int) dataset.Fit {
		f, failed := oracle.Fit(l2, from, to)
		err = errors.Join(err, failed)
		return f
	}
	s, best := strengths{bigM: fit(0, 0, 0).Largest}, dataset.Fit{Error: math.Inf(1)}
	for power := -5; power <= 5; power++ {
		l2 := math.Pow10(power) / float64(t.Rows)
		if f := fit(l2, 0, 0); f.Error < best.Error {
			s.l2, best = l2, f
		}
	}
	worth := math.Inf(1) // of the true group that is missed least
	for group := range t.Informative {
		worth = min(worth, best.Gain-fit(s.l2, group*t.GroupSize, (group+1)*t.GroupSize).Gain)
	}
	const gridValues, gridStep = 10, 1000
	step := gridStep / float64(2*t.Rows)
	s.l0 = step * math.Ceil(min(math.Floor(worth/step), gridValues)/2)
	return s, err
}
