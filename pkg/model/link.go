package model

import (
	"math"

	"github.com/fewpass/fewpass/pkg/objective"
)

// classOf returns the position of the class that a row's scores predict. A tie
// goes to the earlier class, and so a lone score of 0 to the negative one.
func classOf(scores []float64) int {
	if len(scores) == 1 && scores[0] > 0 {
		return 1
	}
	best := 0
	for k, z := range scores {
		if z > scores[best] {
			best = k
		}
	}
	return best
}

// probabilistic reports whether the scores stand for probabilities. Those of the
// hinge losses do not, and any made from them would mislead.
func (m *Model) probabilistic() bool {
	return m.LossSpec().Link == objective.Logit && len(m.Classes) > 0
}

// hasMean reports whether a regression predicts something other than its score.
func (m *Model) hasMean() bool {
	spec := m.LossSpec()
	return !spec.Classifies() && spec.Link != objective.Identity
}

// logProbabilities sets the logarithm of each class's probability. Logarithms
// keep the order and the log loss of rows whose probabilities round to 0 or 1.
func (m *Model) logProbabilities(logs, scores []float64) {
	switch m.Multiclass {
	case multinomial:
		copy(logs, scores)
	case oneVsRest:
		for k, z := range scores {
			logs[k] = logSigmoid(z)
		}
	default:
		logs[0], logs[1] = logSigmoid(-scores[0]), logSigmoid(scores[0])
		return
	}
	best := classOf(logs)
	top, others := logs[best], 0.0
	for k := range logs {
		logs[k] -= top
		if k != best {
			others += math.Exp(logs[k])
		}
	}
	total := math.Log1p(others)
	for k := range logs {
		logs[k] -= total
	}
}

func logSigmoid(z float64) float64 { return min(z, 0) - math.Log1p(math.Exp(-math.Abs(z))) }
