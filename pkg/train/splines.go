package train

import (
	"cmp"
	"context"
	"fmt"
	"sort"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/model"
)

const (
	defaultKnots, mostKnots = 10, 50
	defaultRoughness        = 1e-6
	// mostExpandedBytes limits the splines' columns for one shard, which are dense.
	mostExpandedBytes = 1 << 30
)

func (o *Options) roughness() float64 {
	if !o.Splines {
		return 0
	}
	return *cmp.Or(o.Roughness, new(defaultRoughness))
}

func (o *Options) checkSplines() error {
	return firstBroken(
		strength("--roughness", o.Roughness),
		rule{!o.Splines && (o.Roughness != nil || o.Knots != 0), "--roughness and --knots need --splines"},
		rule{o.Knots != 0 && (o.Knots < 3 || o.Knots > mostKnots), "--knots is the number for each feature, from 3 to 50"},
		rule{o.Splines && valueOf(o.Lambda)+valueOf(o.LambdaRatio) > 0, "--splines takes no L1 term; shrink the components with --l2 or --roughness"},
		rule{o.Splines && (len(o.Bounds) > 0 || o.AllBounds != nil), "--splines takes no bounds, since a spline has no single coefficient; leave them out"},
	)
}

// chooseSplines places the knots. From then on, passes see each spline's basis in the place
// of its feature, and those columns enter a model together.
func (j *job) chooseSplines(ctx context.Context) error {
	splines, err := pass.ChooseSplines(ctx, j, j.info.Features, j.info.Rows, func(int) bool { return false }, cmp.Or(j.Knots, defaultKnots), j.Budget)
	if err != nil {
		return err
	}
	added := splines.Features() - j.info.Features + len(splines.Curved)
	if bytes := 8 * float64(added) * float64(j.info.Rows) / float64(j.info.Shards); bytes > mostExpandedBytes {
		return fault.Inputf("the splines of %d features would take %.1f GiB for each shard; cut smaller shards with --shard-bytes, or name fewer features with --features",
			len(splines.Curved), bytes/(1<<30))
	}
	j.Notice(fmt.Sprintf("fitting splines to %s; those with fewer than 3 values stay linear", words.Count(len(splines.Curved), "feature")))
	labels := make([]int32, 0, splines.Features())
	for feature := range j.info.Features {
		label := int32(feature)
		if j.penalties.labels != nil {
			label = j.penalties.labels[feature]
		}
		for _, count := splines.Span(feature); count > 0; count-- {
			labels = append(labels, label)
		}
	}
	j.splines, j.penalties.labels = splines, labels
	return nil
}

// features returns the number of columns that passes see.
func (j *job) features() int {
	if j.splines == nil {
		return j.info.Features
	}
	return j.splines.Features()
}

// source returns the data's feature that a column comes from.
func (j *job) source(column int) int {
	if j.splines == nil {
		return column
	}
	return sort.Search(j.info.Features, func(feature int) bool {
		first, count := j.splines.Span(feature)
		return column < first+count
	})
}

func (j *job) name(column int) string {
	if j.isPair(int32(column)) {
		names := j.pairNames(int32(column))
		return names[0] + " × " + names[1]
	}
	return j.info.Name(j.source(column))
}

// roughen gives the splines' columns their penalties. A basis has a scale of its own.
func (j *job) roughen(p *problem.Problem) {
	if j.splines == nil {
		return
	}
	for _, curved := range j.splines.Curved {
		for k, roughness := range curved.Basis.Roughness {
			c := &p.Columns[curved.First+k]
			c.Factor, c.Ridge = 1, j.roughness()*roughness
		}
	}
}

// components returns the linear terms of x by name, and its splines.
func (j *job) components(x pass.Point) (coefficients map[string]float64, splines []model.Spline) {
	coefficients = make(map[string]float64, len(x.Features))
	for k, column := range x.Features {
		if j.isPair(column) {
			break
		}
		feature := j.source(int(column))
		if j.splines == nil || j.splines.Basis(feature) == nil {
			coefficients[j.info.Name(feature)] = x.Values[k]
		} else if k == 0 || j.source(int(x.Features[k-1])) != feature {
			first, count := j.splines.Span(feature)
			basis, columns := j.splines.Basis(feature), problem.Sequence(count)
			for at := range columns {
				columns[at] += int32(first)
			}
			splines = append(splines, model.Spline{Feature: j.info.Name(feature), Knots: basis.Knots, Values: basis.Values(problem.Coefficients(x, columns))})
		}
	}
	return coefficients, splines
}
