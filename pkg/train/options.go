package train

import (
	"time"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

// Options say what to train. Only the data is required: the zero value of
// every other field stands for the default of the flag of that name.
type Options struct {
	// Data says what to read.
	Data shard.Options

	// Loss is one of [objective.LossNames], such as hinge, logistic, squared or poisson.
	// If empty, it is logistic for classes and squared for numbers.
	Loss string
	// HuberDelta and Quantile are the parameters of those losses: 1 and 0.5 by default.
	HuberDelta, Quantile float64
	// LossParameters gives the parameter of any loss by the name of its flag, such as
	// "huber-delta". The two fields above take precedence.
	LossParameters map[string]float64
	// Multiclass is multinomial or ovr, for one class against the rest.
	Multiclass string

	// Penalty is l1, group, group-linf, slope, or l0 for the best subset. L0,
	// MaxFeatures and Splines imply l0, whose Lambda is that of an L1 term.
	Penalty string
	// Lambda is the strength of the penalty, and LambdaRatio the same as a share
	// of λmax; set one at most. L2 is the strength of the ridge term. If any of
	// the three is set, the others are 0. If none is, and there is no Path, the
	// strength is chosen by cross-validation.
	Lambda, LambdaRatio, L2 *float64

	// L0 is the cost of each feature in the model, and MaxFeatures limits their
	// number. With Groups, both count groups. With neither, the penalty l0 fits a
	// path of L0 values. L2Grid takes the place of L2, to search at several values.
	L0          *float64
	MaxFeatures int
	L2Grid      []float64
	// Swaps is how many features at a time the local search exchanges; nil is 1.
	Swaps *int
	// Exact proves the subset optimal by branch and bound, whose open nodes take about
	// TreeBudget bytes. BigM, if positive, limits the size of each coefficient as the
	// penalty sees it; the proof then holds within that box.
	Exact      bool
	TreeBudget int64
	BigM       float64
	// Splines fits a cubic spline with so many Knots to each numeric feature. Roughness
	// is the strength of the penalty on their curvature.
	Splines   bool
	Knots     int
	Roughness *float64

	// Interactions adds the product of each two features, under strong hierarchy. LambdaPairs
	// is the strength of their L1 term; nil is twice λ. In a best subset each costs L0Pairs.
	Interactions         bool
	LambdaPairs, L0Pairs *float64

	// In the maps, a key is a feature, or a text column for all its levels.

	// Groups names the group of some features. The levels of any other text
	// column form a group, and any other feature is a group of its own.
	Groups map[string]string
	// SlopeWeights has one for each feature, from the largest down.
	SlopeWeights []float64
	// PenaltyFactors multiply the penalties of some features, and may be 0.
	PenaltyFactors map[string]float64
	// Bounds limit some coefficients, and AllBounds, if set, all others.
	Bounds    map[string]Bounds
	AllBounds *Bounds

	NoIntercept   bool // fix the intercept at 0
	NoStandardize bool // penalise coefficients on the data's own scale

	// Path is a number of strengths, evenly spaced in log from λmax down to
	// PathRatio times λmax.
	Path      int
	PathRatio float64
	// Folds is the number of folds for cross-validation, and Seed decides them.
	// Validation instead names data to choose the strength on.
	Folds      int
	Seed       uint64
	Validation string
	// Metric is loss, error, auc, mse or mae. Choose is best, or 1se for the
	// sparsest model within one standard error of the best.
	Metric, Choose string

	// Solver is auto, newton or colgen.
	Solver string
	// Tolerance is the relative gap at which a model counts as optimal.
	Tolerance float64
	// TimeLimit stops the solver that long after the call to Fit. Loading and
	// the empty model always finish, so that there is a model to return.
	TimeLimit time.Duration
	// NoScreen turns off the safe tests, which change no optimum.
	NoScreen bool
	// Budget is the memory, in bytes, for the rows and columns that the solvers
	// hold in this process, for all folds and classes together.
	// HoldFeatures, if positive, limits those columns too.
	Budget       int64
	HoldFeatures int

	// Init, if set, is a model to start from. It also gives the roles of columns where
	// Data has none, and the whole objective if no strength is set.
	Init *model.Model

	// Checkpoint names a directory in which the solver's state is saved, at most
	// once in CheckpointEvery. A job with the same data and options goes on from it.
	Checkpoint      string
	CheckpointEvery time.Duration

	// Cluster, if set, has workers read the data and make the passes. Otherwise
	// this process does, within Memory.
	Cluster *reduce.Cluster
	Memory  reduce.Memory

	// Progress, if set, is called once for each pass, and about once a second
	// while a search for the best subset makes none.
	Progress func(Progress)
	// Notice, if set, is told what a user should know: what was read, what was
	// filled in or left out, what was chosen, and why a run stopped.
	Notice func(string)
}

// Bounds limit a coefficient, on the data's own scale. Lower is at most 0 and
// Upper at least 0; either may be infinite.
type Bounds struct{ Lower, Upper float64 }

// A Phase is a part of training.
type Phase string

// The phases. A job without cross-validation is Solving throughout.
const (
	Solving         Phase = ""
	CrossValidating Phase = "cross-validating"
	Certifying      Phase = "certifying" // the chosen model
)

// Progress is the state of training after a pass.
type Progress struct {
	Pass  int
	Phase Phase
	// Strengths is the length of the path, and Strength the position, from 1, of
	// the first that is not done. The fields that follow describe that one. While
	// the empty model is being fitted, they are all 0.
	Strength, Strengths int
	Objective           float64 // of the best model so far
	LowerBound, Gap     float64
	Features            int   // the best model's nonzero coefficients
	Band                int64 // the rows near the margin, or held by the solver
	Nodes               int64 // of branch and bound
}
