package problem

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// classes is what a multinomial problem needs to balance a dual point.
type classes struct {
	shares           []float64 // of the weight; nil without intercepts
	emptyCorrelation []float64 // the correlations of the empty model's dual point
}

// Multinomial returns the problem with a coefficient for each class and feature,
// laid out as package pass says, and its empty model. Weights are the classes'.
func (p *Problem) Multinomial(weights []float64) (*Problem, pass.Point) {
	m := *p
	intercept := Column{Factor: 1, Lower: math.Inf(-1), Upper: math.Inf(1), Mean: 1, Entries: p.Rows}
	var features []int32
	var logs []float64
	if p.Intercept {
		intercept.Spread = 1
		for k, w := range weights {
			m.classes.shares = append(m.classes.shares, w/p.Weight)
			features, logs = append(features, int32(k*(1+len(p.Columns)))), append(logs, math.Log(w/p.Weight))
		}
	}
	m.Columns = slices.Repeat(append([]Column{intercept}, p.Columns...), len(weights))
	m.Intercept, m.Frame.Classes, m.Frame.Features = false, len(weights), len(m.Columns)
	return &m, NewPoint(0, features, logs)
}

// SetEmptyDual tells a multinomial problem the sums of its empty model's dual point.
func (p *Problem) SetEmptyDual(sums *pass.DualSums) { p.classes.emptyCorrelation = sums.Correlation[0] }

// balanceClasses makes Σ w θ zero for every class, where θ is the indicator of the
// label less a vector of probabilities. It mixes in a little of the dual point
// whose probabilities are q in every row, with q chosen to cancel the imbalance.
// That point's sums follow from the empty model's, and its entropy is at least 0.
func (p *Problem) balanceClasses(sums *pass.DualSums) Dual {
	width, own := len(p.Columns)/p.Frame.Classes, sums.Correlation[0]
	odds := 0.0 // of the mixture: the least at which no q is negative
	for k, share := range p.classes.shares {
		odds = max(odds, -own[k*width]/p.Weight/share)
	}
	keep := 1 / (1 + odds) / p.Weight
	// These θ are differences from 1, so their rounding does not shrink with the loss, and the value pays for it.
	d := Dual{Value: keep*sums.Value[0] - UsualAllowance, Size: 1, Own: 1 / (1 + odds), Correlation: make([]float64, len(own))}
	for first := 0; first < len(own); first += width {
		for j, c := range own[first : first+width] {
			if p.classes.shares != nil {
				c += odds*p.classes.emptyCorrelation[first+j] - own[first]*(p.Columns[j].Mean-p.Columns[j].Center)
			}
			d.Correlation[first+j] = keep * c
		}
	}
	return d
}

// BalanceClasses returns the balanced dual point nearest to θ, which is given class after class for
// all rows. Those must be held, with all features.
func (p *Problem) BalanceClasses(h *Held, theta []float64) Dual {
	rows, width := h.Rows(), p.Frame.Width()
	sums := pass.DualSums{Correlation: [2][]float64{make([]float64, len(p.Columns))}}
	weighted := make([]float64, len(theta))
	for i, label := range h.Label {
		// The other classes' probabilities are −θ, and the label's is what they leave.
		wrong, own := 0.0, int(label)*rows+i
		for k := i; k < len(theta); k += rows {
			if k != own {
				wrong += max(0, -theta[k])
			}
		}
		for k := i; k < len(theta); k += rows {
			chance := max(0, -theta[k]) / max(1, wrong)
			weighted[k] = -h.Weight[i] * chance
			if k == own {
				chance, weighted[k] = max(0, 1-wrong), h.Weight[i]*min(1, wrong)
			}
			if chance > 0 {
				sums.Value[0] -= h.Weight[i] * chance * math.Log(chance)
			}
		}
	}
	for class := range p.Frame.Classes {
		own, correlation := weighted[class*rows:][:rows], sums.Correlation[0][class*width:]
		correlation[0] = kernel.Sum(own)
		for k, j := range h.Features {
			correlation[1+j] = h.Line(k).Dot(own)
		}
	}
	return p.balanceClasses(&sums)
}
