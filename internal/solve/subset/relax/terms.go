// Package relax solves the convex problems within a best-subset search: the fit on
// one support, and the perspective relaxation of a set of supports.
//
// With g the convex penalty of a group of coefficients u, a group that is in the
// model costs g(u) + cost. The relaxation lets it be in by a share z from 0 to 1:
//
//	φ(u) = min_z z·g(u/z) + cost·z,   whose conjugate is   max(0, g*(c) − cost).
//
// That is the largest convex function below the true one. See Hazimeh, "Sparse
// Learning using Discrete Optimization: Scalable Algorithms and Statistical
// Insights", sections 3.2 and 5.4.
package relax

import (
	"math"

	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Terms describe a problem's features apart from the loss: their convex penalties,
// and the groups in which they enter the model.
type Terms struct {
	Each   []objective.ElasticNet
	Spread []float64
	// Of holds each feature's group. Groups are numbered in the order of their first features.
	Of []int32
	// The features of group g are List[Start[g]:Start[g+1]].
	Start, List []int32
	// Weight multiplies a group's cost. One of weight 0 is always in, and is not counted.
	Weight []float64
}

// NewTerms returns the terms of a problem. Features with the same label form a
// group; without labels, each is its own. No model of interest has an objective
// above ceiling, which with an L1 term bounds every coefficient.
func NewTerms(p *problem.Problem, labels []int32, ceiling float64) *Terms {
	t := &Terms{Each: make([]objective.ElasticNet, len(p.Columns)), Spread: make([]float64, len(p.Columns))}
	if labels == nil {
		t.Of, t.Start = problem.Sequence(len(p.Columns)), problem.Sequence(len(p.Columns)+1)
		t.List, t.Weight = t.Of, make([]float64, len(p.Columns))
	} else {
		t.group(labels)
	}
	for j := range p.Columns {
		c := &p.Columns[j]
		t.Weight[t.Of[j]] = max(t.Weight[t.Of[j]], c.Strength)
		if c.Spread == 0 {
			continue
		}
		e := p.Penalty(int32(j))
		if e.L1 > 0 {
			e.Lower, e.Upper = max(e.Lower, -ceiling/e.L1), min(e.Upper, ceiling/e.L1)
		}
		t.Each[j], t.Spread[j] = e, c.Spread
	}
	return t
}

// group forms the groups, and returns the label of each.
func (t *Terms) group(labels []int32) (labelled []int32) {
	numbers, sizes := make(map[int32]int32, len(labels)), []int32{}
	t.Of, t.List = make([]int32, len(labels)), make([]int32, len(labels))
	for j, label := range labels {
		g, ok := numbers[label]
		if !ok {
			g = int32(len(labelled))
			numbers[label], labelled, sizes = g, append(labelled, label), append(sizes, 0)
		}
		t.Of[j] = g
		sizes[g]++
	}
	t.Start, t.Weight = make([]int32, len(sizes)+1), make([]float64, len(sizes))
	for g, size := range sizes {
		t.Start[g+1] = t.Start[g] + size
	}
	for j, g := range t.Of {
		t.List[t.Start[g+1]-sizes[g]] = int32(j)
		sizes[g]--
	}
	return labelled
}

// Restrict returns the terms of some features, and for each of their groups its
// number here. Appending features to the list renumbers nothing.
func (t *Terms) Restrict(features []int32) (sub *Terms, groups []int32) {
	sub = &Terms{Each: make([]objective.ElasticNet, len(features)), Spread: make([]float64, len(features))}
	labels := make([]int32, len(features))
	for k, j := range features {
		sub.Each[k], sub.Spread[k], labels[k] = t.Each[j], t.Spread[j], t.Of[j]
	}
	groups = sub.group(labels)
	for k, g := range groups {
		sub.Weight[k] = t.Weight[g]
	}
	return sub, groups
}

// Groups returns the number of groups.
func (t *Terms) Groups() int32 { return int32(len(t.Weight)) }

// Members returns the features of group g.
func (t *Terms) Members(g int32) []int32 { return t.List[t.Start[g]:t.Start[g+1]] }

// Uses reports whether group g has a nonzero coefficient in x.
func (t *Terms) Uses(g int32, x []float64) bool {
	for _, j := range t.Members(g) {
		if x[j] != 0 {
			return true
		}
	}
	return false
}

// Support returns the groups of the features, each once, in the order in which they occur.
func (t *Terms) Support(features []int32) (groups []int32) {
	seen := make(map[int32]bool, len(features))
	for _, j := range features {
		if g := t.Of[j]; !seen[g] {
			seen[g], groups = true, append(groups, g)
		}
	}
	return groups
}

// Features returns the members of the groups.
func (t *Terms) Features(groups []int32) (features []int32) {
	for _, g := range groups {
		features = append(features, t.Members(g)...)
	}
	return features
}

// Gain returns g*(c) for group g: the most that it could take off a loss that is
// linear with the slopes −c. Where that is infinite but c is within the noise, the
// gain is taken at the size of the coefficient in x, which may be nil.
func (t *Terms) Gain(g int32, c, x []float64, noise float64) (gain float64) {
	for _, j := range t.Members(g) {
		e := &t.Each[j]
		switch size := math.Abs(c[j]); {
		case size <= e.L1:
		case e.L2 > 0 || size > noise*t.Spread[j] || !math.IsInf(limit(e, c[j]), 0):
			gain += e.Conjugate(c[j]) // a NaN spoils the bound, as it must
		case x != nil:
			gain += size * math.Abs(x[j])
		}
	}
	return gain
}

// GainWithin returns the most that Gain can be where each |c_j| is at most size[j].
func (t *Terms) GainWithin(g int32, size []float64) (gain float64) {
	for _, j := range t.Members(g) {
		e := t.Each[j]
		e.Upper = max(e.Upper, -e.Lower)
		gain += e.Conjugate(size[j])
	}
	return gain
}

// EstimateGain estimates what group g would take off a loss with the slopes −c, and the
// given curvature in each row, as if its features were uncorrelated.
func (t *Terms) EstimateGain(g int32, c []float64, curvature float64) (gain float64) {
	for _, j := range t.Members(g) {
		e := t.Each[j]
		e.L2 += curvature * t.Spread[j] * t.Spread[j]
		gain += e.Conjugate(c[j])
	}
	return gain
}

// limit returns the largest size of a coefficient with the sign of v.
func limit(e *objective.ElasticNet, v float64) float64 {
	if v < 0 {
		return -e.Lower
	}
	return e.Upper
}
