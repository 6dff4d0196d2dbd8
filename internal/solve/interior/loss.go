package interior

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A loss has a term for each output and row, in that order. Their θ and stiffness carry the row's
// share of the weight. If it is curved, and not piecewise quadratic, the terms have no limits, and
// stand for its quadratic model at the present scores.
type loss struct {
	objective.Loss
	labels, shares []float64
	outputs        int
	curved         bool
	terms          []term
}

// newLoss returns one whose terms are on the central path at μ. Slope is the usual size of a row's θ.
func newLoss(p *problem.Problem, b *block.Block, slope, mu float64) *loss {
	l := &loss{Loss: p.Loss, labels: b.Label, shares: make([]float64, b.Rows), outputs: p.Frame.Outputs()}
	l.terms = make([]term, l.outputs*b.Rows)
	give := 0.0
	if smooth, ok := p.Loss.(objective.Smooth); ok {
		give, l.curved = 1/smooth.MostCurvature(), !p.Loss.Spec().PiecewiseQuadratic
	}
	for i, y := range l.labels {
		share := b.RowWeight(i) / p.Weight
		l.shares[i] = share
		if !l.curved {
			lo, _ := l.Dual(y, math.Inf(-1))
			hi, _ := l.Dual(y, math.Inf(1))
			l.terms[i] = newTerm(y, give/share, share*lo, share*hi, share*slope, mu)
		}
	}
	return l
}

// row copies the scores of row i to z.
func (l *loss) row(z, scores []float64, i int) {
	for k := range z {
		z[k] = scores[k*len(l.labels)+i]
	}
}

// mean returns the mean loss at the scores.
func (l *loss) mean(scores []float64) (sum float64) {
	z := make([]float64, l.outputs)
	for i, y := range l.labels {
		if l.outputs == 1 {
			sum += l.shares[i] * l.Value(y, scores[i])
			continue
		}
		l.row(z, scores, i)
		sum += l.shares[i] * (floats.LogSumExp(z) - z[int(y)])
	}
	return sum
}

// linearize sets the terms of a curved loss. A class's stiffness is its probability, and couple gives the rest.
func (l *loss) linearize(scores []float64) {
	z := make([]float64, l.outputs)
	for i, y := range l.labels {
		share := l.shares[i]
		if l.outputs == 1 {
			theta, curvature := l.Loss.(objective.Smooth).Derivatives(y, scores[i])
			l.terms[i] = term{theta: share * theta, stiffness: share * curvature}
			continue
		}
		l.row(z, scores, i)
		total, own := floats.LogSumExp(z), &l.terms[int(y)*len(l.labels)+i]
		wrong := 0.0
		for k, score := range z {
			chance := share * math.Exp(score-total)
			l.terms[k*len(l.labels)+i] = term{theta: -chance, stiffness: chance}
			if k != int(y) {
				wrong += chance
			}
		}
		own.theta = wrong
	}
}

// couple takes from a change of a row's scores its mean under the classes' probabilities, which changes no loss.
func (l *loss) couple(changes []float64) {
	if l.outputs == 1 {
		return
	}
	rows := len(l.labels)
	for i, share := range l.shares {
		mean := 0.0
		for k := i; k < len(l.terms); k += rows {
			mean += l.terms[k].stiffness / share * changes[k]
		}
		for k := i; k < len(l.terms); k += rows {
			changes[k] -= mean
		}
	}
}

// curvature returns the size of each row's second derivative in two outputs. It is negative if those differ.
func (l *loss) curvature(a, b int) []float64 {
	rows := len(l.labels)
	sizes := make([]float64, rows)
	for i, share := range l.shares {
		sizes[i] = l.terms[a*rows+i].stiffness
		if l.outputs == 1 {
			continue
		}
		other := 0.0
		for k := range l.outputs {
			if (k == b) != (a == b) {
				other += l.terms[k*rows+i].stiffness
			}
		}
		sizes[i] *= other / share
	}
	return sizes
}
