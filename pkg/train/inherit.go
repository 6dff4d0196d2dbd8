package train

import (
	"cmp"
	"math"
	"reflect"
	"slices"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
	"github.com/fewpass/fewpass/pkg/shard"
)

// A model stores the options that decided its objective. This file turns the one into the other.

// storedInput returns how the data was read.
func (j *job) storedInput() *model.Input {
	in, d := *j.info.Schema, &j.Data
	given := model.Reading{Features: d.Features, Drop: d.Drop, Categorical: d.Categorical}
	if !reflect.ValueOf(d.Text).IsZero() {
		given.Text = new(model.StoredText(d.Text))
	}
	if j.Splines { // their knots come from a sample, which these two decide
		given.ShardBytes, given.Budget = d.ShardBytes, j.Budget
	}
	if !reflect.ValueOf(given).IsZero() {
		in.Reading = &given
	}
	return &in
}

func (j *job) storedPenalties() *model.Penalties {
	if len(j.SlopeWeights)+len(j.PenaltyFactors)+len(j.Bounds) == 0 && j.Groups == nil && j.AllBounds == nil {
		return nil
	}
	stored := func(b Bounds) (out model.Bounds) {
		if !math.IsInf(b.Lower, 0) {
			out.Lower = &b.Lower
		}
		if !math.IsInf(b.Upper, 0) {
			out.Upper = &b.Upper
		}
		return out
	}
	p := &model.Penalties{Groups: j.Groups, SlopeWeights: j.SlopeWeights, Factors: j.PenaltyFactors, Bounds: map[string]model.Bounds{}, Grouped: j.Groups != nil && len(j.Groups) == 0}
	for name, b := range j.Bounds {
		p.Bounds[name] = stored(b)
	}
	if j.AllBounds != nil {
		p.AllBounds = new(stored(*j.AllBounds))
	}
	return p
}

// orElse sets an option that is not set.
func orElse[T any](option *T, value T) {
	if reflect.ValueOf(option).Elem().IsZero() {
		*option = value
	}
}

// inheritRoles gives columns the roles that they had for m, where the options give them none.
func (o *Options) inheritRoles(m *model.Model) {
	in, d := cmp.Or(m.Input, &model.Input{}), &o.Data
	given := cmp.Or(in.Reading, &model.Reading{})
	orElse(&d.Label, in.Label)
	orElse(&d.Weight, in.Weight)
	orElse(&d.Offset, in.Offset)
	orElse(&d.Categorical, given.Categorical)
	orElse(&d.Text.Missing, in.NAValues)
	if d.Features == nil && d.Drop == nil {
		d.Features, d.Drop = given.Features, given.Drop
	}
	if d.Missing == "" || d.Missing == "mean" {
		d.Missing = in.Missing
	}
	if len(m.Classes) == 2 && cmp.Or(o.Loss, m.Loss) == m.Loss {
		orElse(&d.Positive, m.Classes[1])
	}
}

// inheritReading has the very data of m read as it was then.
func (o *Options) inheritReading(m *model.Model) {
	if m.Input != nil && m.Input.Reading != nil {
		given := m.Input.Reading
		orElse(&o.Data.Text, shard.TextOptions(*cmp.Or(given.Text, &model.StoredText{})))
		orElse(&o.Data.ShardBytes, given.ShardBytes)
		o.Budget = cmp.Or(given.Budget, o.Budget)
	}
	o.inheritRoles(m)
}

// inheritObjective sets the strengths to m's, and the rest of the objective where it is not set.
func (o *Options) inheritObjective(m *model.Model) {
	orElse(&o.Loss, m.Loss)
	if o.Loss == m.Loss {
		if p := o.loss().Parameter; p != nil {
			o.offerParameter(p.Flag, m.LossParameter())
		}
		orElse(&o.Multiclass, m.Multiclass)
	}
	if penalty, _ := objective.FindPenalty(o.Penalty); penalty == objective.DefaultPenalty() {
		o.Penalty = m.Penalty
	}
	o.Lambda, o.L2 = &m.Lambda, &m.L2
	o.NoIntercept, o.NoStandardize = o.NoIntercept || !m.FitIntercept, o.NoStandardize || !m.Standardize
	if m.Input != nil && !o.Data.BalanceClasses {
		orElse(&o.Data.ClassWeights, m.Input.ClassWeights)
	}
	if m.PenaltySpec().Discrete {
		o.L0, o.MaxFeatures = &m.L0, m.MaxFeatures
		orElse(&o.BigM, m.Certificate.BigM)
	}
	if m.Knots > 0 {
		o.Splines, o.Knots, o.Roughness = true, cmp.Or(o.Knots, m.Knots), cmp.Or(o.Roughness, &m.Roughness)
	}
	o.Interactions = o.Interactions || m.Pairs
	if m.Pairs && !m.PenaltySpec().Discrete && m.Lambda == 0 { // only a λmax of 0 leads there
		o.Lambda, o.LambdaRatio = nil, new(1.0)
	}
	if m.Pairs && m.PenaltySpec().Discrete {
		o.L0Pairs = &m.L0Pairs
	} else if m.Pairs && (m.LambdaPairs != 2*m.Lambda || slices.ContainsFunc(m.Path, func(s model.Step) bool { return s.LambdaPairs != 2*s.Lambda })) {
		orElse(&o.LambdaPairs, &m.LambdaPairs)
	}
	if p := m.Penalties; p != nil {
		o.inheritPenalties(p)
	}
}

func (o *Options) inheritPenalties(p *model.Penalties) {
	own := func(b model.Bounds) Bounds {
		return Bounds{*cmp.Or(b.Lower, new(math.Inf(-1))), *cmp.Or(b.Upper, new(math.Inf(1)))}
	}
	orElse(&o.Groups, p.Groups)
	if p.Grouped {
		orElse(&o.Groups, map[string]string{})
	}
	orElse(&o.SlopeWeights, p.SlopeWeights)
	orElse(&o.PenaltyFactors, p.Factors)
	if o.Bounds == nil {
		o.Bounds = map[string]Bounds{}
		for name, b := range p.Bounds {
			o.Bounds[name] = own(b)
		}
	}
	if p.AllBounds != nil {
		orElse(&o.AllBounds, new(own(*p.AllBounds)))
	}
}
