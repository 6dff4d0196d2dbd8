package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/pkg/objective"
)

// addLossFlags adds --loss, and a flag for each parameter in the table of losses.
func addLossFlags(f *pflag.FlagSet, loss *string) {
	f.StringVar(loss, "loss", "", fmt.Sprintf("%s (default: %s for classes, %s for numbers)",
		alternatives(objective.LossNames()), objective.DefaultLoss(true).Name, objective.DefaultLoss(false).Name))
	flagmeta.Choices(f, "loss", objective.LossNames()...)
	for _, spec := range objective.Losses() {
		if p := spec.Parameter; p != nil {
			f.Float64(p.Flag, 0, fmt.Sprintf("%s (default %g)", p.Usage, p.Default))
		}
	}
}

// lossParameters returns those that were given, by flag.
func lossParameters(f *pflag.FlagSet) (map[string]float64, error) {
	given := map[string]float64{}
	for _, spec := range objective.Losses() {
		p := spec.Parameter
		if p == nil || !f.Changed(p.Flag) {
			continue
		}
		value, err := f.GetFloat64(p.Flag)
		if err != nil {
			return nil, err
		}
		if value == 0 {
			return nil, zeroRefused(p.Flag)
		}
		given[p.Flag] = value
	}
	return given, nil
}

// zeroRefused is the error for a flag whose option takes 0 for its default.
func zeroRefused(flag string) error {
	return fault.Inputf("--%s cannot be 0; give a positive number, or leave it out", flag)
}

func addPenaltyFlag(f *pflag.FlagSet, penalty *string) {
	var choices []string
	for _, spec := range objective.Penalties() {
		choice := spec.Name
		if spec.Discrete {
			choice += " for the best subset"
		}
		choices = append(choices, choice)
	}
	f.StringVar(penalty, "penalty", objective.DefaultPenalty().Name, alternatives(choices))
	flagmeta.Choices(f, "penalty", objective.PenaltyNames()...)
}

// alternatives joins two or more choices, as in "a, b or c".
func alternatives(choices []string) string {
	last := len(choices) - 1
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}
