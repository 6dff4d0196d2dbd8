package objective

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// penalties is the table of all penalties, in the order in which help lists them.
var penalties = []*PenaltySpec{
	&l1Spec,
	{Name: "group", Grouped: true, Norm: func(s Structure) Norm { return GroupLasso(s.Group, s.Sizes) }},
	{Name: "group-linf", Grouped: true, Polyhedral: true, Norm: func(s Structure) Norm { return GroupMax(s.Group) }},
	{Name: "slope", Sorted: true, Polyhedral: true, Norm: func(s Structure) Norm { return Slope(s.Weights) }},
	&l0Spec,
}

var (
	l1Spec = PenaltySpec{Name: "l1", Polyhedral: true}
	l0Spec = PenaltySpec{Name: "l0", Discrete: true, Grouped: true, Polyhedral: true}
)

// A PenaltySpec describes a penalty. All callers share it, and must not change it.
type PenaltySpec struct {
	// Name is the value of --penalty, and of "penalty" in a model file.
	Name string
	// Discrete says that the penalty counts features, so that training searches for a best subset.
	Discrete bool
	// Grouped says that it takes groups of features, and Sorted that it takes a weight for each rank.
	Grouped, Sorted bool
	// Polyhedral says that its convex part makes a linear program with a kinked loss.
	Polyhedral bool
	// Norm makes the convex part. It is nil if that is the L1 norm.
	Norm func(Structure) Norm
}

// A Structure holds what a penalty takes besides its strength.
type Structure struct {
	// Group holds each feature's group, and Sizes each group's number of members, if it is Grouped.
	Group []int32
	Sizes []int
	// Weights holds one for each rank, from the largest down, if it is Sorted.
	Weights []float64
}

// Separable reports whether the convex part is a sum over single features.
func (s *PenaltySpec) Separable() bool { return s.Norm == nil }

// Plain reports whether the penalty is the L1 norm and no more.
func (s *PenaltySpec) Plain() bool { return s.Separable() && !s.Discrete }

// Penalties returns all penalties.
func Penalties() []*PenaltySpec { return slices.Clone(penalties) }

// PenaltyNames returns the names of all penalties.
func PenaltyNames() (names []string) {
	for _, s := range penalties {
		names = append(names, s.Name)
	}
	return names
}

// FindPenalty returns the penalty that the --penalty flag calls name. The empty name is the default.
func FindPenalty(name string) (*PenaltySpec, error) {
	for _, s := range penalties {
		if s.Name == name {
			return s, nil
		}
	}
	if err := fault.OneOf("--penalty", name, PenaltyNames()...); err != nil {
		return nil, err
	}
	return DefaultPenalty(), nil
}

// DefaultPenalty returns the penalty where none is named.
func DefaultPenalty() *PenaltySpec { return &l1Spec }

// SubsetPenalty returns the penalty where other options call for a best subset.
func SubsetPenalty() *PenaltySpec { return &l0Spec }
