package train

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// penalties are the options that name features, by feature number.
type penalties struct {
	norm objective.Norm
	// labels, if set, has one number for all columns that enter a best subset together.
	labels  []int32
	factors map[int]float64
	bounds  map[int]Bounds
}

func (j *job) resolvePenalties() (p penalties, err error) {
	if p.factors, _, err = byFeature(j, "--penalty-factors", j.PenaltyFactors); err != nil {
		return p, err
	}
	if p.bounds, _, err = byFeature(j, "--bounds", j.Bounds); err != nil {
		return p, err
	}
	switch spec := j.penaltySpec(); {
	case !spec.Separable():
		p.norm, err = j.norm(spec)
	case j.Groups != nil:
		p.labels, _, err = j.groups()
	}
	return p, err
}

// byFeature looks up the names in a map. A feature's own entry overrides its
// column's. Absent lists the values of sparse indices that no row has.
func byFeature[T any](j *job, flag string, named map[string]T) (values map[int]T, absent []T, err error) {
	values = map[int]T{}
	if len(named) == 0 {
		return values, nil, nil
	}
	columns, next := map[string][]int{}, j.info.Groups()
	for _, c := range j.info.Schema.Columns {
		if len(c.Levels) > 0 {
			columns[c.Name], next = next[0], next[1:]
		}
	}
	own := map[int]T{}
	for _, name := range slices.Sorted(maps.Keys(named)) {
		_, notIndex := strconv.ParseUint(name, 10, 64)
		if feature, ok := j.info.Feature(name); ok {
			own[feature] = named[name]
		} else if levels, ok := columns[name]; ok {
			for _, feature := range levels {
				values[feature] = named[name]
			}
		} else if notIndex == nil && len(j.info.Schema.Columns) == 0 {
			absent = append(absent, named[name])
		} else {
			return nil, nil, fault.Inputf("%s names %q, which is no feature or text column of the data; `coordinator inspect` lists those", flag, name)
		}
	}
	if len(absent) > 0 {
		j.Notice(fmt.Sprintf("%s names indices that no row has: %d of them", flag, len(absent)))
	}
	maps.Copy(values, own)
	return values, absent, nil
}

// groups returns the number of each feature's group, and the size of each group.
func (j *job) groups() (of []int32, sizes []int, err error) {
	named, absent, err := byFeature(j, "--groups", j.Groups)
	if err != nil {
		return nil, nil, err
	}
	// A feature's group is numbered as the feature, or as its column's first, or after all those.
	of = problem.Sequence(j.info.Features)
	for _, levels := range j.info.Groups() {
		for _, feature := range levels {
			of[feature] = int32(levels[0])
		}
	}
	names := slices.Compact(slices.Sorted(maps.Values(j.Groups)))
	number := func(name string) int {
		at, _ := slices.BinarySearch(names, name)
		return len(of) + at
	}
	for feature, name := range named {
		of[feature] = int32(number(name))
	}
	sizes = make([]int, len(of)+len(names))
	for _, group := range of {
		sizes[group]++
	}
	for _, name := range absent {
		sizes[number(name)]++
	}
	return of, sizes, nil
}

// norm returns a penalty that couples features, or nil if there are none to rank.
func (j *job) norm(spec *objective.PenaltySpec) (_ objective.Norm, err error) {
	var s objective.Structure
	if spec.Grouped {
		if s.Group, s.Sizes, err = j.groups(); err != nil {
			return nil, err
		}
	}
	if spec.Sorted {
		if s.Weights, err = j.slopeWeights(); err != nil || len(s.Weights) == 0 {
			return nil, err
		}
	}
	return spec.Norm(s), nil
}

// slopeWeights returns the weight of each rank.
func (j *job) slopeWeights() ([]float64, error) {
	features, weights := j.info.Features, j.SlopeWeights
	if weights == nil {
		for k := range features {
			weights = append(weights, math.Sqrt(math.Log(2*float64(features)/float64(k+1))))
		}
	}
	if len(weights) < features {
		return nil, fault.Inputf("--slope-weights has %d weights, but the data has %d features; give one for each", len(weights), features)
	}
	return weights[:features], nil
}

// penalize gives a problem the job's penalties.
func (j *job) penalize(p *problem.Problem) {
	p.Norm, p.L2, p.Budget, p.MostHeld = j.penalties.norm, valueOf(j.L2), j.ownBudget(), j.HoldFeatures
	j.roughen(p)
	for k := range p.Columns {
		c := &p.Columns[k]
		if factor, ok := j.penalties.factors[j.source(k)]; ok {
			c.Strength = factor
		}
		if b, ok := j.penalties.bounds[k]; ok {
			c.Lower, c.Upper = b.Lower, b.Upper
		} else if j.AllBounds != nil {
			c.Lower, c.Upper = j.AllBounds.Lower, j.AllBounds.Upper
		}
		j.confine(c)
		if c.Lower == c.Upper {
			c.Spread = 0
		}
	}
}
