// Package pairs fits models with pairwise interactions under strong hierarchy, after chapter 6
// of Hazimeh, "Sparse Learning using Discrete Optimization: Scalable Algorithms and Statistical
// Insights".
//
// A model's terms are features and products of two, numbered as in pass.Pairs. A solver works
// on a few of them, whose columns each pass makes anew. The others are only ever priced, by
// tiles of which the large entries alone are kept. So no memory grows with the number of pairs.
package pairs

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// fewTerms is the number of terms up to which a solver takes them all.
const fewTerms = 1000

// A Catalog describes all terms of a problem, features and pairs, without making their
// columns.
type Catalog struct {
	Pairs pass.Pairs
	// Screen turns gradient screening on.
	Screen bool
	// Reference is the last scan, from which gradient screening bounds the next. Pricing keeps no
	// other state.
	Reference Reference

	mains  *problem.Problem
	blocks pass.Blocks // all the data, if the coordinator holds it
	shards int
	// scale is 1 over each feature's Factor, or 0 for a constant one, which is in no pair.
	scale []float64
	// fourNorm is each held feature's 4-norm times its scale. By Cauchy–Schwarz, the product of
	// two bounds the 2-norm of their pair.
	fourNorm []float64
}

// Open returns the catalog of a problem with a smooth loss. It fetches the data, if there are
// pairs to price and the budget allows. Shards, if more than 1, is the number that workers hold.
func Open(ctx context.Context, p *problem.Problem, shards int) (*Catalog, error) {
	c := &Catalog{Pairs: pass.Pairs(len(p.Columns)), mains: p, shards: shards, scale: make([]float64, len(p.Columns))}
	bytes := 48 * p.Rows
	for j, column := range p.Columns {
		bytes += min(12*column.Entries, 8*p.Rows)
		if column.Spread > 0 {
			c.scale[j] = 1 / column.Factor
		}
	}
	if c.Few() || bytes > p.Budget {
		return c, nil
	}
	all, err := task.Run[*pass.Excerpt](ctx, p.Data, &pass.Fetch{Features: problem.Sequence(len(p.Columns)), AllRows: true})
	if err != nil {
		return nil, err
	}
	c.fourNorm = make([]float64, len(c.scale))
	for _, piece := range all.Pieces {
		c.blocks = append(c.blocks, piece.Block)
		piece.Block.FourthPowers(c.fourNorm, c.scale)
	}
	for j, sum := range c.fourNorm {
		c.fourNorm[j] = math.Sqrt(math.Sqrt(sum / p.Weight))
	}
	return c, nil
}

// rows returns the executor for passes over the data.
func (c *Catalog) rows() task.Executor {
	if c.blocks != nil {
		return c.blocks
	}
	return c.mains.Data
}

// Mains returns the problem without pairs.
func (c *Catalog) Mains() *problem.Problem { return c.mains }

// Few reports whether there are so few terms that a solver should take them all.
func (c *Catalog) Few() bool { return c.Pairs.Count() <= fewTerms }

// Factor returns what multiplies a term's coefficient inside the penalty, or 0 if it is fixed at 0.
func (c *Catalog) Factor(term int32) float64 {
	switch ends := c.Pairs.Ends(term); {
	case c.scale[ends[0]] == 0 || c.scale[ends[1]] == 0:
		return 0
	case ends[0] == ends[1]:
		return c.mains.Columns[term].Factor
	default:
		return c.mains.Columns[ends[0]].Factor * c.mains.Columns[ends[1]].Factor
	}
}

// Size returns about that of a term's values.
func (c *Catalog) Size(term int32) float64 {
	ends := c.Pairs.Ends(term)
	if ends[0] == ends[1] {
		return c.mains.Columns[term].Size()
	}
	return c.mains.Columns[ends[0]].Size() * c.mains.Columns[ends[1]].Size()
}

// A Working is the problem on a working set of terms. Its feature k is Terms[k].
type Working struct {
	*problem.Problem
	Terms   []int32
	catalog *Catalog
}

// Work returns the problem on the given terms, after a pass for their statistics. Box, if
// positive, limits each coefficient times its factor.
func (c *Catalog) Work(ctx context.Context, terms []int32, box float64) (*Working, error) {
	data, frame := pass.Pairing{Pairs: c.Pairs, Terms: terms}.On(c.rows()), c.mains.Frame
	frame.Features, frame.Centers.Features, frame.Centers.Values = len(terms), nil, nil
	stats, err := task.Run[*pass.Statistics](ctx, data, &pass.Survey{Frame: frame})
	if err != nil {
		return nil, err
	}
	p, err := problem.New(data, frame, stats, c.mains.Intercept, false, func(int) string { return "" })
	if err != nil {
		return nil, fault.Inputf("products of the features are too large or too small to compute with; rescale the features to between 1e-50 and 1e50")
	}
	p.Local, p.L2, p.Budget = c.blocks != nil, c.mains.L2, c.mains.Budget
	for k, term := range terms {
		column := &p.Columns[k]
		column.Factor = c.Factor(term)
		if column.Factor == 0 {
			column.Factor, column.Spread = 1, 0
		}
		if box > 0 {
			column.Lower, column.Upper = -box/column.Factor, box/column.Factor
		}
	}
	return &Working{p, terms, c}, nil
}

// Model returns a point of the problem as a model over all terms, none of them centred.
func (w *Working) Model(x pass.Point) pass.Point {
	terms := make([]int32, len(x.Features))
	for k, slot := range x.Features {
		terms[k] = w.Terms[slot]
	}
	return problem.NewPoint(w.Uncentered(x)[0].Intercept, terms, x.Values)
}

// Point returns a model over all terms as a point of the working problem, whose columns are
// centred. The model's terms must be among the working ones.
func (w *Working) Point(model pass.Point) pass.Point {
	values := problem.Coefficients(model, w.Terms)
	for k, v := range values {
		model.Intercept += v * w.Columns[k].Center
	}
	return problem.NewPoint(model.Intercept, problem.Sequence(len(values)), values)
}

// Empty returns the empty model of the problem without pairs as that of the working one.
func (w *Working) Empty(ctx context.Context, empty *problem.Empty) (*problem.Empty, error) {
	d, err := w.Dual(ctx, empty.Point)
	if err != nil {
		return nil, err
	}
	return &problem.Empty{Point: empty.Point, Objective: empty.Objective, Dual: d.Dual, Conditioned: true}, nil
}

// WithMains returns the terms, each once, and before each pair those of its features that have
// not come yet.
func (c *Catalog) WithMains(terms []int32) (closed []int32) {
	seen := make(map[int32]bool, len(terms))
	for _, term := range terms {
		ends := c.Pairs.Ends(term)
		for _, t := range [3]int32{ends[0], ends[1], term} {
			if !seen[t] {
				seen[t], closed = true, append(closed, t)
			}
		}
	}
	return closed
}

// Scatter estimates the mean and the deviation of a model's scores, as if the features were
// independent.
func (c *Catalog) Scatter(model pass.Point) (mean, deviation float64) {
	mean = model.Intercept
	slopes := make([]float64, c.Pairs)
	for k, ends := range c.Pairs.AllEnds(model.Features) {
		v, a, b := model.Values[k], &c.mains.Columns[ends[0]], &c.mains.Columns[ends[1]]
		if ends[0] == ends[1] {
			mean, slopes[ends[0]] = mean+v*a.Mean, slopes[ends[0]]+v
			continue
		}
		mean, deviation = mean+v*a.Mean*b.Mean, math.Hypot(deviation, v*a.Spread*b.Spread)
		slopes[ends[0]] += v * b.Mean
		slopes[ends[1]] += v * a.Mean
	}
	for j, slope := range slopes {
		deviation = math.Hypot(deviation, slope*c.mains.Columns[j].Spread)
	}
	return mean, deviation
}
