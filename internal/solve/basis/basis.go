// Package basis replaces nearly collinear features by well-conditioned combinations of them.
//
// It is Cholesky QR, repeated until it changes nothing (Fukaya and others, "Shifted Cholesky QR
// for computing the QR factorization of ill-conditioned matrices"). Each round is one pass for a
// Gram matrix, so it reduces over shards like any other. A column that those before it nearly
// explain is replaced by its residual on them, and the next pass forms that residual with
// compensated sums. All other columns stay as they are, sparse ones included.
package basis

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A column's quality is the length of its residual on the columns before it, over the length of
// the residual's coefficients, with all columns of length 1. If each of n columns has the quality q,
// their least singular value is at least q/√n.
const (
	// Adequate is the quality with which a Hessian, which squares it, still has half its digits.
	Adequate = 1e-4
	// Measurable is the least quality that a Gram matrix can tell from 0.
	Measurable = 1e-6
	// mostRounds is twice what the worst known tables take.
	mostRounds = 10
)

// A Basis spans what some features span, apart from the data's rounding.
type Basis struct {
	// Kept are the features that stand for themselves, ascending.
	Kept []int32
	// Residuals take the places of the others, except for those that are Aliased: their
	// residuals are no more than rounding, and they are left out.
	Residuals, Aliased []Residual
}

// A Residual is a feature less the combination of others that comes nearest to it.
type Residual struct {
	Feature int32
	// Point is the model whose scores it is, and Length their root mean square.
	pass.Point
	Length float64
}

// Plain reports whether all features stand for themselves.
func (b *Basis) Plain() bool { return len(b.Residuals)+len(b.Aliased) == 0 }

// Find returns a basis of the given quality for some ascending features of a problem with one output.
// Weights, if set, makes it one for the data above a further row for each feature, with that weight
// in the feature's column and zeros elsewhere.
func Find(ctx context.Context, p *problem.Problem, features []int32, weights []float64, quality float64) (*Basis, error) {
	f := &finder{p: p, features: features, weights: weights, Basis: Basis{Kept: features}}
	for round, changed := 0, len(features) > 1; changed && round < mostRounds; round++ {
		gram, err := f.gram(ctx)
		if err != nil {
			return nil, err
		}
		changed = f.improve(gram, quality)
	}
	return &f.Basis, nil
}

// A finder numbers its columns as a Gram matrix does: the constant, Kept, and then Residuals.
type finder struct {
	Basis
	p        *problem.Problem
	features []int32
	weights  []float64
}

// Column returns the model whose scores are column a, where the constant is column 0 and
// Kept and Residuals follow.
func (b *Basis) Column(a int) pass.Point {
	switch {
	case a == 0:
		return pass.Point{Intercept: 1}
	case a <= len(b.Kept):
		return pass.Point{Vector: block.Vector{Features: b.Kept[a-1 : a], Values: []float64{1}}}
	}
	return b.Residuals[a-1-len(b.Kept)].Point
}

// Combinations returns the residuals as further columns of the problem's data.
func (b *Basis) Combinations(p *problem.Problem) pass.Combinations {
	c := pass.Combinations{Features: len(p.Features()), Centers: p.Frame.Centers}
	for _, r := range b.Residuals {
		c.Columns = append(c.Columns, r.Point)
	}
	return c
}

// Features returns the numbers that the columns have in data with the Combinations.
func (b *Basis) Features(p *problem.Problem) []int32 {
	own := len(p.Features())
	return slices.Concat(b.Kept, problem.Sequence(own + len(b.Residuals))[own:])
}

// gram returns the mean products of the columns, as a packed lower triangle.
func (f *finder) gram(ctx context.Context) ([]float64, error) {
	frame := pass.Frame{Loss: objective.DefaultLoss(false).Name, Features: len(f.p.Columns) + len(f.Residuals), Centers: f.p.Frame.Centers}
	request := &pass.Derive{Frame: frame, Iterate: pass.Iterate{Points: []pass.Point{{}}}, Working: f.Features(f.p), Lean: true}
	d, err := task.Run[*pass.Derivatives](ctx, f.Combinations(f.p).On(f.p.Data), request)
	if err != nil {
		return nil, err
	}
	gram := d.Hessian
	kernel.Combine(gram, gram, gram, 1/f.p.Weight, 0, 0)
	if f.weights == nil {
		return gram, nil
	}
	rows := make([][]float64, len(request.Working)+1)
	for a := range rows {
		rows[a] = problem.Coefficients(f.Column(a), f.features)
		kernel.Times(rows[a], rows[a], f.weights)
		for b, other := range rows[:a+1] {
			gram[block.Triangle(a)+b] += kernel.Dot(rows[a], other)
		}
	}
	return gram, nil
}

// improve replaces each column that lacks the quality by its residual, and reports whether there was any.
func (f *finder) improve(gram []float64, quality float64) (changed bool) {
	r := newRegression(gram, 1+len(f.Kept)+len(f.Residuals))
	if f.p.Intercept {
		r.accept(0)
	}
	var next Basis
	var unmeasured []int
	for a := 1; a < len(r.length); a++ {
		own := f.residual(a, r.length[a])
		noise := 0.0
		if a > len(f.Kept) {
			noise = rounding(f.p, own.Point)
		}
		if a > len(f.Kept) && own.Length <= noise {
			next.Aliased = append(next.Aliased, own)
			continue
		}
		coefficients, unexplained, q := r.fit(a)
		switch {
		case q < Measurable || unexplained <= noise:
			unmeasured = append(unmeasured, a)
			continue
		case q < quality:
			own.Point, changed = f.subtract(a, r.accepted, coefficients), true
		}
		if r.accept(a); a <= len(f.Kept) && q >= quality {
			next.Kept = append(next.Kept, own.Feature)
		} else {
			next.Residuals = append(next.Residuals, own)
		}
	}
	for _, a := range unmeasured {
		own := f.residual(a, r.length[a])
		coefficients, _, _ := r.fit(a)
		own.Point, changed = f.subtract(a, r.accepted, coefficients), true
		next.Residuals = append(next.Residuals, own)
	}
	next.Aliased = append(f.Aliased, next.Aliased...)
	f.Basis = next
	return changed
}

// residual returns column a, which is not the constant.
func (f *finder) residual(a int, length float64) Residual {
	if a <= len(f.Kept) {
		return Residual{f.Kept[a-1], f.Column(a), length}
	}
	return Residual{f.Residuals[a-1-len(f.Kept)].Feature, f.Column(a), length}
}

// subtract returns column a less a combination of others.
func (f *finder) subtract(a int, others []int, coefficients []float64) pass.Point {
	intercept, values := f.Column(a).Intercept, problem.Coefficients(f.Column(a), f.features)
	for k, other := range others {
		x := f.Column(other)
		intercept -= coefficients[k] * x.Intercept
		for e, j := range x.Features {
			at, _ := slices.BinarySearch(f.features, j)
			values[at] -= coefficients[k] * x.Values[e]
		}
	}
	return problem.NewPoint(intercept, f.features, values)
}

// rounding returns the root mean square that the rounding of the data could give a model's scores:
// that of float64 in each value, or of the 15th digit of its deviation from the mean.
func rounding(p *problem.Problem, x pass.Point) (sum float64) {
	const ofValue, ofSpread = 0x1p-53, 1e-14
	for k, j := range x.Features {
		c := &p.Columns[j]
		sum += math.Abs(x.Values[k]) * max(ofValue*math.Abs(c.Mean), ofSpread*c.Spread)
	}
	return sum
}

// A regression fits columns on those that it has accepted, from their Gram matrix.
type regression struct {
	gram, length []float64
	accepted     []int
	factor       cholesky.Factor // of their cosines
}

func newRegression(gram []float64, columns int) *regression {
	r := &regression{gram: gram, length: make([]float64, columns)}
	for a := range r.length {
		r.length[a] = math.Sqrt(max(0, gram[block.Triangle(a)+a]))
	}
	return r
}

func (r *regression) cosines(a int) []float64 {
	cosines := make([]float64, len(r.accepted), len(r.accepted)+1)
	for k, b := range r.accepted {
		cosines[k] = r.gram[block.Triangle(max(a, b))+min(a, b)] / r.length[a] / r.length[b]
	}
	return cosines
}

func (r *regression) accept(a int) {
	r.factor.Rows, r.accepted = append(r.factor.Rows, append(r.cosines(a), 1)), append(r.accepted, a)
	r.factor.Complete(len(r.accepted) - 1)
}

// fit returns the coefficients of column a on the accepted ones, the length of what they leave, and its quality.
func (r *regression) fit(a int) (coefficients []float64, unexplained, quality float64) {
	cosines := r.cosines(a)
	coefficients = slices.Clone(cosines)
	r.factor.Solve(coefficients)
	sine := math.Sqrt(max(0, 1-kernel.Dot(cosines, coefficients)))
	quality = sine / math.Sqrt(1+kernel.Dot(coefficients, coefficients))
	for k, b := range r.accepted {
		coefficients[k] *= r.length[a] / r.length[b]
	}
	return coefficients, sine * r.length[a], quality
}
