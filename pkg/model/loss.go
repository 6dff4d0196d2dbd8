package model

import (
	"cmp"

	"github.com/fewpass/fewpass/pkg/objective"
)

// LossSpec describes the model's loss. [Load] refuses an unknown one; in a model that was
// built by hand, it counts as the squared loss.
func (m *Model) LossSpec() *objective.LossSpec {
	spec, _ := objective.FindLoss(m.Loss)
	return cmp.Or(spec, objective.DefaultLoss(false))
}

// PenaltySpec describes the model's penalty. Prediction does not depend on it, so an
// unknown one counts as the default.
func (m *Model) PenaltySpec() *objective.PenaltySpec {
	spec, _ := objective.FindPenalty(m.Penalty)
	return cmp.Or(spec, objective.DefaultPenalty())
}

// LossParameter returns the parameter of the model's loss, or 0 if it has none.
func (m *Model) LossParameter() float64 { return *m.parameterField() }

// SetLossParameter stores the parameter of the model's loss, which must be set already.
func (m *Model) SetLossParameter(value float64) { *m.parameterField() = value }

// parameterField returns where the parameter is kept. The file format gives two a field of their own.
func (m *Model) parameterField() *float64 {
	own := map[string]*float64{"huber-delta": &m.HuberDelta, "quantile": &m.Quantile}
	if p := m.LossSpec().Parameter; p != nil && own[p.Flag] != nil {
		return own[p.Flag]
	}
	return &m.Parameter
}
