package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
)

// Merits returns each feature's violation of its dual constraint: how far its correlation with
// a dual point exceeds its penalty, in units of its spread. In a linear program that is minus
// its reduced cost. With eitherSign, bounds on the coefficients are ignored.
func (p *Problem) Merits(correlation []float64, eitherSign bool) []float64 {
	if p.Custom != nil {
		return p.Custom.Merits(correlation)
	}
	if p.Norm != nil {
		return p.Norm.Excess(p.InNormUnits(correlation), p.Lambda)
	}
	merits := scratch.Take(len(correlation))
	for j, value := range correlation {
		if c := &p.Columns[j]; c.Spread > 0 {
			if !eitherSign {
				value = c.feasibleSize(value)
			}
			merits[j] = (math.Abs(value) - p.Lambda*c.Factor*c.Strength) / c.Spread
		}
	}
	return merits
}

// Rank returns the features with the largest merits, best first: at most count of them, among
// those that are not removed and for which skip is false. Violated counts those, returned or
// not, whose merit is positive.
func (p *Problem) Rank(correlation []float64, count int, skip func(j int32) bool) (ranked []int32, violated int) {
	merits := p.Merits(correlation, false)
	defer scratch.Recycle(merits)
	return p.RankMerits(merits, count, skip)
}

// RankMerits is Rank for merits that are known.
func (p *Problem) RankMerits(merits []float64, count int, skip func(j int32) bool) (ranked []int32, violated int) {
	type candidate struct {
		feature int32
		merit   float64
	}
	better := func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.merit, a.merit), cmp.Compare(a.feature, b.feature))
	}
	var best []candidate
	least := math.Inf(-1) // count candidates are known to have this merit or more
	for k, merit := range merits {
		j := int32(k)
		if merit < 0 && (count == 0 || merit <= least) {
			continue // as most do; a feature without a penalty has no negative merit
		}
		if p.Columns[j].Spread == 0 || p.Removed != nil && p.Removed[j] || skip(j) {
			continue
		}
		if merit > 0 {
			violated++
		}
		if p.Columns[j].Strength == 0 {
			merit = math.MaxFloat64 // the bound needs its slope to be exactly 0
		}
		if count == 0 || merit <= least {
			continue
		}
		best = append(best, candidate{j, merit})
		if len(best) > 2*count {
			slices.SortFunc(best, better)
			best, least = best[:count], best[count-1].merit
		}
	}
	slices.SortFunc(best, better)
	for _, c := range best[:min(count, len(best))] {
		ranked = append(ranked, c.feature)
	}
	return ranked, violated
}

// Members returns a test for being one of the features.
func (p *Problem) Members(features []int32) func(j int32) bool {
	member := make([]bool, len(p.Columns))
	for _, j := range features {
		member[j] = true
	}
	return func(j int32) bool { return member[j] }
}

// Among returns the problem on some features alone, whose feature k is features[k]. It
// has no data, so it serves only for penalties, merits and bounds. P must have no Norm.
func (p *Problem) Among(features []int32) *Problem {
	among := *p
	among.Data, among.Held, among.Removed, among.Columns = nil, nil, nil, scratch.Make[Column](len(features))
	for k, j := range features {
		among.Columns[k] = p.Columns[j]
	}
	return &among
}

// Within returns the part of x on some ascending features, numbered by their places.
func Within(x pass.Point, features []int32) pass.Point {
	within := pass.Point{Intercept: x.Intercept}
	for k, j := range x.Features {
		if at, found := slices.BinarySearch(features, j); found {
			within.Features, within.Values = append(within.Features, int32(at)), append(within.Values, x.Values[k])
		}
	}
	return within
}

// NewPoint returns the model with the given coefficients, whose features may
// come in any order. Zeros are left out.
func NewPoint(intercept float64, features []int32, values []float64) pass.Point {
	var order []int
	for k, v := range values {
		if v != 0 {
			order = append(order, k)
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(features[a], features[b]) })
	v := block.Vector{Features: make([]int32, len(order)), Values: make([]float64, len(order))}
	for at, k := range order {
		v.Features[at], v.Values[at] = features[k], values[k]
	}
	return pass.Point{Intercept: intercept, Vector: v}
}

// Coefficients returns the coefficients of x for the given features.
func Coefficients(x pass.Point, features []int32) []float64 {
	values, next := make([]float64, len(features)), 0
	for k, j := range features {
		// Features mostly ascend, and then the next is the one to look at.
		at, found := next, next < len(x.Features) && x.Features[next] == j
		if !found {
			at, found = slices.BinarySearch(x.Features, j)
		}
		if found {
			values[k], next = x.Values[at], at+1
		}
	}
	return values
}

// Sequence returns 0, 1, …, n − 1.
func Sequence(n int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}
