package train

import (
	"cmp"
	"math"
	"time"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/route"
	"github.com/fewpass/fewpass/pkg/objective"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

// Options say what to train. Only Data.Path is required: the zero value of
// every other field stands for the default of the flag of that name.
type Options struct {
	// Data says what to read. Its Regression field is set from the loss.
	Data shard.Options

	Loss    string
	Penalty string
	// Lambda is the strength of the penalty, and LambdaRatio the same as a share
	// of λmax; set one at most. L2 is the strength of the ridge term. If any of
	// the three is set, the others are 0.
	Lambda, LambdaRatio, L2 *float64

	NoIntercept   bool // fix the intercept at 0
	NoStandardize bool // penalise coefficients on the data's own scale

	// Solver is auto, newton or colgen.
	Solver string
	// Tolerance is the relative gap at which a model counts as optimal.
	Tolerance float64
	// TimeLimit stops the solver that long after the call to Fit. Loading and
	// the first pass always finish, so that there is a model to return.
	TimeLimit time.Duration
	// Budget is the memory, in bytes, for the rows and columns that the solver
	// holds in this process.
	Budget int64

	// Cluster, if set, has workers read the data and make the passes.
	Cluster *reduce.Cluster

	// Progress, if set, is called after each pass.
	Progress func(Progress)
	// Notice, if set, is told what a user should know: what was read, what was
	// filled in or left out, and why a run stopped.
	Notice func(string)
}

// Progress is the state of training after a pass.
type Progress struct {
	Pass      int
	Objective float64 // of the best model so far
	Gap       float64
	Features  int   // the best model's nonzero coefficients
	Band      int64 // the rows near the margin, or held by the solver
}

const (
	defaultTolerance = 1e-6
	defaultRatio     = 0.01
	defaultBudget    = 256 << 20
)

var methods = map[string]route.Method{"auto": route.Auto, "newton": route.Newton, "colgen": route.Colgen}

// complete checks the options and fills in their defaults, before any data is read.
func (o *Options) complete() error {
	o.Loss, o.Penalty, o.Solver = cmp.Or(o.Loss, "hinge"), cmp.Or(o.Penalty, "l1"), cmp.Or(o.Solver, "auto")
	o.Tolerance, o.Budget = cmp.Or(o.Tolerance, defaultTolerance), cmp.Or(o.Budget, defaultBudget)
	if o.Notice == nil {
		o.Notice = func(string) {}
	}
	loss, err := objective.NewLoss(o.Loss, 0)
	if err != nil {
		return err
	}
	if o.Loss == "huber" || o.Loss == "quantile" {
		return fault.Inputf("--loss %s is not supported", o.Loss)
	}
	o.Data.Regression = !loss.Classifies()
	if err := o.checkStrengths(); err != nil {
		return err
	}
	_, kinked := loss.(objective.Kinked)
	switch _, known := methods[o.Solver]; {
	case o.Data.Path == "":
		return fault.Inputf("no data to train on; name a file, a directory or a glob with --data")
	case o.Penalty != "l1":
		return fault.Inputf("--penalty %q is not supported; use l1, with --l2 for a ridge term", o.Penalty)
	case !known:
		return fault.Inputf("--solver %q is not known; choose from: auto, colgen, newton", o.Solver)
	case o.Solver == "colgen" && !kinked:
		return fault.Inputf("--solver colgen needs a linear program, which --loss %s does not make; use --solver newton", o.Loss)
	case o.Solver == "colgen" && valueOf(o.L2) > 0:
		return fault.Inputf("--solver colgen needs a linear program, which --l2 rules out; leave out --l2, or use --solver newton")
	case !(o.Tolerance > 0 && o.Tolerance < 1):
		return fault.Inputf("--tol %g is not a relative gap; give a number between 0 and 1, such as 1e-6", o.Tolerance)
	case o.TimeLimit < 0:
		return fault.Inputf("--time-limit %v is negative; give a duration such as 90s or 10m", o.TimeLimit)
	case o.Budget < 0:
		return fault.Inputf("--budget is negative; give a size such as 256MiB")
	}
	return nil
}

func (o *Options) checkStrengths() error {
	flags := []string{"--lambda", "--lambda-ratio", "--l2"}
	for k, strength := range []*float64{o.Lambda, o.LambdaRatio, o.L2} {
		if v := valueOf(strength); !(v >= 0) || math.IsInf(v, 1) {
			return fault.Inputf("%s %g is not a strength; give a finite number that is 0 or more", flags[k], v)
		}
	}
	if o.Lambda != nil && o.LambdaRatio != nil {
		return fault.Inputf("--lambda and --lambda-ratio both set the same strength; give only one")
	}
	return nil
}

// lambda returns the strength of the penalty, given λmax.
func (o *Options) lambda(largest float64) float64 {
	switch {
	case o.LambdaRatio != nil:
		return *o.LambdaRatio * largest
	case o.Lambda != nil || o.L2 != nil:
		return valueOf(o.Lambda)
	}
	o.Notice("no strength given: using --lambda-ratio 0.01")
	return defaultRatio * largest
}

func valueOf(x *float64) float64 {
	if x == nil {
		return 0
	}
	return *x
}
