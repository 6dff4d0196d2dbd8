package objective

import (
	"math"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// losses is the table of all losses, in the order in which help lists them.
var losses = []*LossSpec{
	&hingeSpec,
	&squaredHingeSpec,
	&logisticSpec,
	&squaredSpec,
	&huberSpec,
	&quantileSpec,
	&poissonSpec,
	&gammaSpec,
}

// A LossSpec says what training, prediction and export need to know of a loss besides its
// values. All callers share it, and must not change it.
type LossSpec struct {
	// Name is the value of --loss, and of "loss" in a model file.
	Name string
	// Link turns a score into a prediction.
	Link Link
	// Labels are those for which the loss is defined.
	Labels Domain
	// Parameter is nil if the loss has none.
	Parameter *Parameter
	// Likelihood says that the loss is a negative log-likelihood, and so has a [Deviance].
	Likelihood bool
	// Metric, if set, is the --metric by which validation chooses, in place of the loss itself.
	Metric string

	// Quadratic says that the loss is (y − z)²/2, so that a Gram matrix can stand in for the rows.
	Quadratic bool
	// PiecewiseQuadratic says that a smooth loss has its MostCurvature in y − z wherever it has any.
	PiecewiseQuadratic bool
	// Unitless says that θ and the score's spread do not grow with the labels' unit, so
	// that the labels' size says nothing of their rounding.
	Unitless bool
	// TypicalCurvature is that of a row near the empty model, on the low side. It only
	// steers searches, and 0 stands for 1.
	TypicalCurvature float64
	// Kernel names the vector code that computes a smooth loss.
	Kernel Kernel

	build func(parameter float64) Loss
}

// New returns the loss. One without a parameter ignores the argument.
func (s *LossSpec) New(parameter float64) Loss { return s.build(parameter) }

// Classifies reports whether the labels are classes.
func (s *LossSpec) Classifies() bool { return s.Labels == Classes }

// Multinomial reports whether the loss extends to one joint model of more than two classes.
func (s *LossSpec) Multinomial() bool { return s.Classifies() && s.Link == Logit }

// Kinked reports whether the loss is [Kinked]. If not, it is [Smooth].
func (s *LossSpec) Kinked() bool {
	_, kinked := s.build(0).(Kinked)
	return kinked
}

// Losses returns all losses.
func Losses() []*LossSpec { return slices.Clone(losses) }

// LossNames returns the names of all losses.
func LossNames() (names []string) {
	for _, s := range losses {
		names = append(names, s.Name)
	}
	return names
}

// FindLoss returns the loss that the --loss flag calls name.
func FindLoss(name string) (*LossSpec, error) {
	for _, s := range losses {
		if s.Name == name {
			return s, nil
		}
	}
	return nil, fault.Inputf("--loss %q is not known; choose from: %s", name, strings.Join(slices.Sorted(slices.Values(LossNames())), ", "))
}

// DefaultLoss returns the loss for classes, or for numbers, where none is named.
func DefaultLoss(classes bool) *LossSpec {
	if classes {
		return &logisticSpec
	}
	return &squaredSpec
}

// DefaultKinkedLoss returns the loss where none is named, but the solver needs a linear program.
func DefaultKinkedLoss() *LossSpec { return &hingeSpec }

// A Link ties the score z to the expected label.
type Link int

// The links.
const (
	// Identity predicts the score itself, or for classes its sign.
	Identity Link = iota
	// Logit predicts the probability 1/(1 + exp(−z)).
	Logit
	// Log predicts the mean exp(z).
	Log
)

// Mean returns the prediction for the score z.
func (l Link) Mean(z float64) float64 {
	switch l {
	case Logit:
		return 1 / (1 + math.Exp(-z))
	case Log:
		return math.Exp(z)
	}
	return z
}

// A Domain is a set of labels. Its value completes the phrase "labels that are".
type Domain string

// The domains.
const (
	Classes     Domain = "classes" // coded as −1 and +1
	Real        Domain = "numbers"
	NonNegative Domain = "0 or more"
	Positive    Domain = "above 0"
)

// Contains reports whether y is in the domain.
func (d Domain) Contains(y float64) bool {
	switch d {
	case Classes:
		return math.Abs(y) == 1
	case NonNegative:
		return y >= 0
	case Positive:
		return y > 0
	}
	return !math.IsNaN(y)
}

// A Parameter is a number that shapes a loss. It is never 0, which stands for "not given".
type Parameter struct {
	// Flag sets it, and is written without dashes. Usage is that flag's help, and Title
	// its heading in a report.
	Flag, Usage, Title string
	Default            float64
	// Values lie strictly between Above and Below. Rule says so, after the word "must".
	Above, Below float64
	Rule         string
}

// Check refuses a value that is out of range.
func (p *Parameter) Check(value float64) error {
	if value > p.Above && value < p.Below {
		return nil
	}
	return fault.Inputf("--%s must %s", p.Flag, p.Rule)
}

// A Kernel names vector code for a smooth loss. A loss without one is computed row by row.
type Kernel int

// The kernels.
const (
	NoKernel Kernel = iota
	LogisticKernel
	SquaredKernel
	PoissonKernel
	GammaKernel
)
