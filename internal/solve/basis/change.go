package basis

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Of returns an adequate basis for those of a problem's features that pass a test. If they are
// too many for a Gram matrix, it examines the most frequent. It takes no pass for fewer than two.
func Of(ctx context.Context, p *problem.Problem, test Test) (*Basis, error) {
	single := p.Single()
	return Find(ctx, single, test.features(single), nil, Adequate)
}

// NearlyCollinear returns those of the features that pass a test which lack the quality, but for ones that are
// aliased. Quick is the same problem, perhaps on a stand-in for its rows: if that shows none, it takes no pass.
func NearlyCollinear(ctx context.Context, p, quick *problem.Problem, quality float64, test Test) ([]int32, error) {
	features := test.features(p)
	if len(features) < 2 {
		return nil, nil
	}
	first := &finder{p: quick, features: features, Basis: Basis{Kept: features}}
	gram, err := first.gram(ctx)
	if err != nil || !first.improve(gram, quality) {
		return nil, err
	}
	b, err := Find(ctx, p, features, nil, quality)
	if err != nil {
		return nil, err
	}
	return b.Collinear(p), nil
}

// A Test picks features of a problem with one output.
type Test func(p *problem.Problem, j int32) bool

// features returns those that pass, ascending, or the most frequent of them.
func (test Test) features(p *problem.Problem) (features []int32) {
	for j := range int32(len(p.Columns)) {
		if test(p, j) {
			features = append(features, j)
		}
	}
	if len(features) > plan.LargestHessian {
		slices.SortStableFunc(features, func(i, j int32) int { return cmp.Compare(p.Columns[j].Entries, p.Columns[i].Entries) })
		features = slices.Sorted(slices.Values(features[:plan.LargestHessian]))
	}
	return features
}

// A Change is a problem in which a basis stands for some features that have no penalty and
// no bounds. The residuals are further features, and those that they replace are fixed at 0.
type Change struct {
	*problem.Problem
	basis    *Basis
	original *problem.Problem
}

// Apply returns the problem in the basis.
func (b *Basis) Apply(p *problem.Problem) *Change {
	c, columns := &Change{basis: b, original: p}, slices.Clone(p.Features())
	for _, r := range slices.Concat(b.Residuals, b.Aliased) {
		columns[r.Feature].Spread = 0
	}
	for _, r := range b.Residuals {
		columns = append(columns, problem.Column{Spread: r.Length, Factor: r.Length, Lower: math.Inf(-1), Upper: math.Inf(1), Entries: p.Rows})
	}
	c.Problem = p.WithFeatures(columns, c.extend)
	c.Data = b.Combinations(p).On(p.Data)
	return c
}

// extend appends the residuals' correlations to those of one output.
func (c *Change) extend(intercept float64, correlation []float64) []float64 {
	correlation = slices.Clip(correlation)
	for _, r := range c.basis.Residuals {
		correlation = append(correlation, r.Intercept*intercept+kernel.SparseDot(r.Features, r.Values, correlation))
	}
	return correlation
}

// Sample returns rows of the original problem with the residuals.
func (c *Change) Sample(sample *pass.Excerpt) *pass.Excerpt {
	combinations, out := c.basis.Combinations(c.original), &pass.Excerpt{}
	for _, piece := range sample.Pieces {
		piece.Block = combinations.Extend(piece.Block, make([]float64, len(combinations.Columns)*piece.Block.Rows))
		out.Pieces = append(out.Pieces, piece)
	}
	return out
}

// EnterEmpty returns the original problem's empty model in the basis.
func (c *Change) EnterEmpty(e problem.Empty) *problem.Empty {
	e.Point, e.Dual.Correlation = c.Enter(e.Point), c.original.Convert(e.Dual.Correlation, c.extend)
	return &e
}

// LeaveEmpty returns an empty model in the basis as one of the original problem.
func (c *Change) LeaveEmpty(e problem.Empty) *problem.Empty {
	own := func(_ float64, correlation []float64) []float64 { return correlation[:len(c.original.Features())] }
	e.Point, e.Dual.Correlation = c.Leave(e.Point), c.Convert(e.Dual.Correlation, own)
	return &e
}

// Enter returns the point in the basis that has the scores of a point of the original problem.
func (c *Change) Enter(x pass.Point) pass.Point {
	all := slices.Concat(c.basis.Residuals, c.basis.Aliased)
	replaced, share := make([]int32, len(all)), mat.NewDense(len(all), len(all), nil)
	for k, r := range all {
		replaced[k] = r.Feature
	}
	for k, r := range all {
		share.SetCol(k, problem.Coefficients(r.Point, replaced))
	}
	outputs, own := c.original.Outputs(x), len(c.original.Features())
	for k, output := range outputs {
		// Only so much of each residual gives the replaced features their coefficients. The matrix is
		// about triangular with a unit diagonal, so a warning of its condition comes from units alone.
		var amounts mat.VecDense
		_ = amounts.SolveVec(share, mat.NewVecDense(len(all), problem.Coefficients(output, replaced)))
		sum := newSum(output, own+len(c.basis.Residuals))
		for a, r := range all {
			sum.add(-amounts.AtVec(a), r.Point)
			if a < len(c.basis.Residuals) {
				sum.values[own+a].Add(amounts.AtVec(a), 1)
			}
		}
		for _, j := range replaced {
			sum.values[j] = kernel.Compensated{}
		}
		outputs[k] = sum.point()
	}
	return c.Join(outputs)
}

// Leave returns a point in the basis as one of the original problem.
func (c *Change) Leave(x pass.Point) pass.Point {
	outputs, own := c.Outputs(x), len(c.original.Features())
	for k, output := range outputs {
		sum := newSum(output, own+len(c.basis.Residuals))
		for a, r := range c.basis.Residuals {
			sum.add(sum.values[own+a].Value(), r.Point)
		}
		sum.values = sum.values[:own]
		outputs[k] = sum.point()
	}
	return c.original.Join(outputs)
}

// A sum of models is compensated, so that each coefficient is rounded once.
type sum struct {
	intercept kernel.Compensated
	values    []kernel.Compensated
}

func newSum(first pass.Point, features int) *sum {
	s := &sum{values: make([]kernel.Compensated, features)}
	s.add(1, first)
	return s
}

func (s *sum) add(factor float64, x pass.Point) {
	s.intercept.Add(factor, x.Intercept)
	for k, j := range x.Features {
		s.values = append(s.values, make([]kernel.Compensated, max(0, int(j)+1-len(s.values)))...)
		s.values[j].Add(factor, x.Values[k])
	}
}

func (s *sum) point() pass.Point {
	values := make([]float64, len(s.values))
	for j := range values {
		values[j] = s.values[j].Value()
	}
	return problem.NewPoint(s.intercept.Value(), problem.Sequence(len(values)), values)
}

// Note enters in a record which features the basis leaves out, and which are nearly collinear.
func (b *Basis) Note(p *problem.Problem, record *problem.Record) {
	record.Aliased = b.LeftOut()
	own := func(j int32) bool { return int(j) < len(p.Features()) }
	record.Collinear = append(b.Collinear(p), slices.DeleteFunc(record.Collinear, func(j int32) bool { return !own(j) })...)
}

// LeftOut returns the features that are aliased.
func (b *Basis) LeftOut() (features []int32) {
	for _, r := range b.Aliased {
		features = append(features, r.Feature)
	}
	return features
}

// Collinear returns the features that have a large part in the residuals, ascending.
func (b *Basis) Collinear(p *problem.Problem) (features []int32) {
	const large = 0.01
	columns := p.Features()
	for _, r := range b.Residuals {
		parts := make([]float64, len(r.Features))
		for k, j := range r.Features {
			parts[k] = math.Abs(r.Values[k]) * columns[j].Spread
		}
		least := large * slices.Max(parts)
		for k, j := range r.Features {
			if parts[k] >= least {
				features = append(features, j)
			}
		}
	}
	slices.Sort(features)
	return slices.Compact(features)
}

// Combine returns the model that has the given coefficient for each Column.
func (b *Basis) Combine(coefficients []float64) pass.Point {
	s := &sum{}
	for a, v := range coefficients {
		s.add(v, b.Column(a))
	}
	return s.point()
}
