package train

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/pkg/objective"
)

// loss describes the loss. While that is unknown or still to be chosen, it is the default for numbers.
func (o *Options) loss() *objective.LossSpec {
	spec, _ := objective.FindLoss(o.Loss)
	return cmp.Or(spec, objective.DefaultLoss(false))
}

// penaltySpec describes the penalty. An unknown one counts as the default until it is refused.
func (o *Options) penaltySpec() *objective.PenaltySpec {
	spec, _ := objective.FindPenalty(o.Penalty)
	return cmp.Or(spec, objective.DefaultPenalty())
}

// parameterFields returns the loss parameters that have a field of their own, by flag.
func (o *Options) parameterFields() map[string]*float64 {
	return map[string]*float64{"huber-delta": &o.HuberDelta, "quantile": &o.Quantile}
}

// givenParameter returns the value that the options give a loss parameter, or 0.
func (o *Options) givenParameter(flag string) float64 {
	return cmp.Or(valueOf(o.parameterFields()[flag]), o.LossParameters[flag])
}

// offerParameter sets a loss parameter that is not set. It leaves the caller's map alone.
func (o *Options) offerParameter(flag string, value float64) {
	value = cmp.Or(o.givenParameter(flag), value)
	if field := o.parameterFields()[flag]; field != nil {
		*field = value
		return
	}
	own := map[string]float64{}
	maps.Copy(own, o.LossParameters)
	own[flag] = value
	o.LossParameters = own
}

// parameter returns the loss's own parameter, or 0 if it has none.
func (o *Options) parameter() float64 {
	if p := o.loss().Parameter; p != nil {
		return cmp.Or(o.givenParameter(p.Flag), p.Default)
	}
	return 0
}

// completeLoss chooses the loss where other options imply one.
func (o *Options) completeLoss() {
	for flag, field := range o.parameterFields() {
		*field = o.givenParameter(flag)
	}
	switch {
	case o.Loss != "":
	case o.Solver == "colgen":
		o.Loss = objective.DefaultKinkedLoss().Name
	case o.Multiclass != "" || o.Data.Positive != "" || o.Data.BalanceClasses || len(o.Data.ClassWeights) > 0:
		o.Loss = objective.DefaultLoss(true).Name
	}
}

// checkParameters checks that each loss parameter is in range, and belongs to the loss.
func (o *Options) checkParameters() error {
	var flags []string
	for _, spec := range objective.Losses() {
		p := spec.Parameter
		if p == nil {
			continue
		}
		flags = append(flags, p.Flag)
		if value := o.givenParameter(p.Flag); value != 0 {
			foreign := rule{spec != o.loss(), fmt.Sprintf("--%s needs --loss %s", p.Flag, spec.Name)}
			if err := cmp.Or(p.Check(value), firstBroken(foreign)); err != nil {
				return err
			}
		}
	}
	for _, flag := range slices.Sorted(maps.Keys(o.LossParameters)) {
		if err := fault.OneOf("LossParameters", flag, flags...); err != nil {
			return err
		}
	}
	return nil
}

// checkLoss checks what depends on the loss. While that is still to be chosen,
// it is smooth and has no parameter.
func (o *Options) checkLoss() error {
	if _, err := objective.FindLoss(o.Loss); err != nil && o.Loss != "" {
		return err
	}
	loss, penalty := o.loss(), o.penaltySpec()
	kinked, classes, numbers := loss.Kinked(), loss.Classifies(), o.Loss != "" && !loss.Classifies()
	name, multinomial := "--loss "+o.Loss, o.Multiclass == "multinomial"
	return cmp.Or(o.checkParameters(), firstBroken(
		rule{o.Solver == "colgen" && !kinked, "--solver colgen needs a linear program, which " + name + " does not make; use --solver newton"},
		rule{kinked && o.Interactions, "--interactions needs a smooth loss, which " + name + " is not; use squared-hinge or logistic for classes, and huber or squared for numbers"},
		rule{kinked && !penalty.Polyhedral, name + " with --penalty " + o.Penalty + " is not supported; use --penalty group-linf, or a smooth loss such as squared-hinge"},
		rule{kinked && !penalty.Separable() && valueOf(o.L2) > 0, name + " with --penalty " + o.Penalty + " is solved as a linear program; leave out --l2"},
		rule{numbers && o.Multiclass != "", "--multiclass is for classes, but " + name + " fits numbers"},
		rule{multinomial && !loss.Multinomial(), "--multiclass multinomial needs --loss logistic; for " + name + " use --multiclass ovr"},
		rule{multinomial && !penalty.Plain(), "--multiclass multinomial works with --penalty l1 only; use --multiclass ovr"},
		rule{numbers && (o.Metric == pass.MetricError || o.Metric == pass.MetricAUC), "--metric " + o.Metric + " is for classes; for " + name + " use loss, mse or mae"},
		rule{classes && (o.Metric == pass.MetricMSE || o.Metric == pass.MetricMAE), "--metric " + o.Metric + " is for numbers; for " + name + " use loss, error or auc"},
	))
}
