package interior

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/basis"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// quality is that of the basis. The barrier needs most of the digits of Newton's equations for itself.
const quality = 0.02

// A design is the matrix A that turns the variables into the terms' scores: first those of the
// loss, then those of the penalty. The variables are the coefficients of the basis, width for each
// output with its constant first, and then the penalty's levels.
type design struct {
	*basis.Basis
	loss    *loss
	penalty *penalty

	columns   *block.Selection
	intercept bool
	// share[k][a] is the coefficient of feature k in column a.
	share [][]float64
	width int
}

// newDesign returns that of some features of a problem with one output, whose rows are in the block.
func newDesign(ctx context.Context, p *problem.Problem, b *block.Block, features []int32, weights []float64) (*design, error) {
	found, err := basis.Find(ctx, p, features, weights, quality)
	if err != nil {
		return nil, err
	}
	combinations, columns := found.Combinations(p), found.Features(p)
	extended := combinations.Extend(b, make([]float64, len(combinations.Columns)*b.Rows))
	d := &design{Basis: found, columns: extended.Select(columns, p.Frame.Centers), intercept: p.Intercept, width: 1 + len(columns)}
	for range features {
		d.share = append(d.share, make([]float64, d.width))
	}
	for a := range d.width {
		for k, v := range problem.Coefficients(found.Column(a), features) {
			d.share[k][a] = v
		}
	}
	return d, nil
}

// firstLevel returns the number of the variables that come before the levels.
func (d *design) firstLevel() int { return d.loss.outputs * d.width }

func (d *design) variables() int { return d.firstLevel() + len(d.penalty.costs) }

// place returns the shares of one of the penalty's coefficients, and where its output's variables begin.
func (d *design) place(coefficient int) (share []float64, first int) {
	return d.share[coefficient%len(d.share)], coefficient / len(d.share) * d.width
}

// coefficients returns those of the features, output after output.
func (d *design) coefficients(v []float64) []float64 {
	beta := make([]float64, d.loss.outputs*len(d.share))
	for k := range beta {
		share, first := d.place(k)
		beta[k] = kernel.Dot(share, v[first:])
	}
	return beta
}

// models returns each output's.
func (d *design) models(v []float64) (models []pass.Point) {
	for own := range slices.Chunk(v[:d.firstLevel()], d.width) {
		models = append(models, d.Combine(own))
	}
	return models
}

// times returns A·v.
func (d *design) times(v []float64) []float64 {
	rows := len(d.loss.labels)
	scores := make([]float64, len(d.loss.terms)+len(d.penalty.terms))
	for k := range d.loss.outputs {
		z, own := scores[k*rows:][:rows], v[k*d.width:][:d.width]
		kernel.Combine(z, z, z, 0, 0, own[0])
		d.columns.MulAdd(z, 0, rows, own[1:])
	}
	beta, levels, rest := d.coefficients(v), v[d.firstLevel():], scores[len(d.loss.terms):]
	for k, l := range d.penalty.links {
		if l.coefficient != absent {
			rest[k] = l.factor * beta[l.coefficient]
		}
		if l.level != absent {
			rest[k] += l.levelFactor * levels[l.level]
		}
	}
	return scores
}

// imbalance returns Aᵀθ less the costs, which is 0 for a dual point.
func (d *design) imbalance(theta []float64) []float64 {
	rows, v := len(d.loss.labels), make([]float64, d.variables())
	for k := range d.loss.outputs {
		own := theta[k*rows:][:rows]
		if d.intercept {
			v[k*d.width] = kernel.Sum(own)
		}
		d.columns.MulTrans(v[k*d.width+1:][:d.width-1], 0, rows, own)
	}
	byCoefficient, levels := make([]float64, d.loss.outputs*len(d.share)), v[d.firstLevel():]
	for k, l := range d.penalty.links {
		t := theta[len(d.loss.terms)+k]
		if l.coefficient != absent {
			byCoefficient[l.coefficient] += l.factor * t
		}
		if l.level != absent {
			levels[l.level] += l.levelFactor * t
		}
	}
	for k, t := range byCoefficient {
		share, first := d.place(k)
		kernel.Axpy(t, share, v[first:])
	}
	kernel.Axpy(-1, d.penalty.costs, levels)
	return v
}

// factor returns that of Aᵀ·stiffness·A.
func (d *design) factor() *cholesky.Factor {
	rows, packed := make([][]float64, d.variables()), make([]float64, block.Triangle(d.variables()))
	for a := range rows {
		rows[a] = packed[block.Triangle(a):block.Triangle(a+1)]
	}
	d.addLoss(rows)
	d.addGauge(rows)
	d.addPenalty(rows)
	for a, row := range rows {
		if row[a] == 0 {
			row[a] = 1 // nothing depends on this variable, so it stays
		}
		row[a] *= 1 + 1e-14 // or rounding could make the matrix indefinite, and the factor useless
	}
	f := &cholesky.Factor{Rows: rows}
	f.Complete(0)
	return f
}

func (d *design) addLoss(rows [][]float64) {
	first := 1
	if d.intercept {
		first = 0
	}
	for k := range d.loss.outputs {
		for l := range k + 1 {
			gram := d.columns.Gram(d.loss.curvature(k, l))
			for a := first; a < d.width; a++ {
				for b := first; b <= a; b++ {
					if v := gram[block.Triangle(a)+b]; k == l {
						rows[k*d.width+a][l*d.width+b] = v
					} else {
						rows[k*d.width+a][l*d.width+b], rows[k*d.width+b][l*d.width+a] = -v, -v
					}
				}
			}
		}
	}
}

// addGauge keeps a step from adding the same to a variable of every class, where no penalty would notice
// that. It changes no loss either, so the equations would be singular.
func (d *design) addGauge(rows [][]float64) {
	if d.loss.outputs == 1 {
		return
	}
	penalized := make([]bool, d.width)
	for _, l := range d.penalty.links {
		share, _ := d.place(l.coefficient)
		for a, v := range share {
			penalized[a] = penalized[a] || v != 0
		}
	}
	for a := range d.width {
		if penalized[a] {
			continue
		}
		size := 0.0
		for k := a; k < d.firstLevel(); k += d.width {
			size += rows[k][k] / float64(d.loss.outputs)
		}
		for k := a; k < d.firstLevel(); k += d.width {
			for l := a; l <= k; l += d.width {
				rows[k][l] += size
			}
		}
	}
}

func (d *design) addPenalty(rows [][]float64) {
	coefficients, levelRows := d.loss.outputs*len(d.share), rows[d.firstLevel():]
	diagonal, cross := make([]float64, coefficients), make([]float64, len(levelRows)*coefficients)
	for k, l := range d.penalty.links {
		stiffness := d.penalty.terms[k].stiffness
		if l.coefficient != absent {
			diagonal[l.coefficient] += stiffness * l.factor * l.factor
		}
		if l.level != absent {
			levelRows[l.level][d.firstLevel()+l.level] += stiffness * l.levelFactor * l.levelFactor
		}
		if l.coefficient != absent && l.level != absent {
			cross[l.level*coefficients+l.coefficient] += stiffness * l.factor * l.levelFactor
		}
	}
	for k, stiffness := range diagonal {
		share, first := d.place(k)
		for a, v := range share {
			if v != 0 {
				kernel.Axpy(stiffness*v, share[:a+1], rows[first+a][first:])
			}
		}
		for level, row := range levelRows {
			if v := cross[level*coefficients+k]; v != 0 {
				kernel.Axpy(v, share, row[first:])
			}
		}
	}
}
