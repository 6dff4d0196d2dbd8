// Package model reads and writes the model file, and scores data with it.
package model

// Format is the version of the model file that this release writes.
const Format = 1

// The statuses of a certificate.
const (
	Optimal = "optimal" // the gap is within the tolerance
	Local   = "local"   // a search among subsets found nothing better nearby, which proves no optimum
	Stopped = "stopped" // a limit or a signal ended the search first
)

// The values of [Model.Multiclass].
const (
	multinomial = "multinomial"
	oneVsRest   = "ovr"
)

// A Model is a trained linear model, as stored in the model file.
type Model struct {
	// Format is the version of the file, and Loss is named as in the flag --loss.
	Format int    `json:"format"`
	Loss   string `json:"loss"`
	// HuberDelta and Quantile are the parameters of those losses.
	HuberDelta float64 `json:"huber_delta,omitempty"`
	Quantile   float64 `json:"quantile,omitempty"`
	// Parameter is that of any other loss that has one.
	Parameter float64 `json:"loss_parameter,omitempty"`
	// Classes holds the negative and the positive class, or more classes in sorted
	// order. It is empty for regression.
	Classes []string `json:"classes,omitempty"`
	// Multiclass is multinomial or ovr if there are more than two classes.
	Multiclass string `json:"multiclass,omitempty"`
	// Rows counts those that were trained on.
	Rows int64 `json:"rows"`

	// Penalty is named as in the flag --penalty. Lambda is its strength, LambdaMax that from which
	// on the model is empty, and L2 that of the ridge term.
	Penalty   string  `json:"penalty"`
	Lambda    float64 `json:"lambda"`
	LambdaMax float64 `json:"lambda_max"`
	L2        float64 `json:"l2"`
	// L0 is the price of each feature in the model, and MaxFeatures, if set, the most of them.
	L0          float64 `json:"l0,omitempty"`
	MaxFeatures int     `json:"max_features,omitempty"`
	// Pairs says that training considered the products of all pairs of features.
	// LambdaPairs is the strength of their L1 penalty, and L0Pairs the price of each.
	Pairs       bool    `json:"pairs,omitempty"`
	LambdaPairs float64 `json:"lambda_pairs,omitempty"`
	L0Pairs     float64 `json:"l0_pairs,omitempty"`
	// Roughness is the strength of the penalty on the splines' curvature.
	// Knots is the most that each has, and is 0 for a model that was trained without splines.
	Roughness float64 `json:"roughness,omitempty"`
	Knots     int     `json:"knots,omitempty"`
	// Standardize says that penalties saw each coefficient times its standard deviation.
	Standardize bool `json:"standardize"`
	// FitIntercept is false if the intercept was fixed at 0.
	FitIntercept bool `json:"fit_intercept"`

	Intercept float64 `json:"intercept"`
	// Coefficients holds the nonzero coefficients by feature name, on the data's own scale.
	Coefficients map[string]float64 `json:"coefficients"`
	// Splines holds the curves of an additive model, which add to the score as well.
	Splines []Spline `json:"splines,omitempty"`
	// Interactions holds the nonzero terms of pairs, which do too.
	Interactions []Interaction `json:"interactions,omitempty"`
	// PerClass takes the place of those four if there are more than two classes.
	PerClass []ClassModel `json:"per_class,omitempty"`

	Certificate Certificate `json:"certificate"`
	// Aliased names the features without a penalty that were left at 0, since others add up to them but
	// for the data's rounding. The certificate is about the models without them.
	Aliased []string `json:"aliased,omitempty"`
	// Tolerance is the gap that counted as optimal.
	Tolerance float64 `json:"tolerance,omitempty"`
	// Methods names the methods that ran, in order.
	Methods []string `json:"methods,omitempty"`
	// Passes counts the rounds over all shards after loading.
	Passes  int     `json:"passes"`
	Seconds Seconds `json:"seconds"`
	// History holds the state after each pass, or after some of them if there were many.
	History []Pass `json:"history,omitempty"`

	// Path holds the model at each strength, if there were several. The fields above
	// are then of the one that Selection chose, or else of the last.
	Path      []Step     `json:"path,omitempty"`
	Selection *Selection `json:"selection,omitempty"`
	Penalties *Penalties `json:"penalties,omitempty"`

	// Input is optional: without it, features are matched to columns by name.
	Input *Input `json:"input,omitempty"`
}

// A Certificate says how near a model is to the best possible one.
type Certificate struct {
	Status string `json:"status"`
	// Objective is the objective over all rows at the stored coefficients.
	Objective float64 `json:"objective"`
	// LowerBound is a value that no model's objective is below.
	LowerBound float64 `json:"lower_bound"`
	// Gap is (Objective − LowerBound) / |Objective|.
	Gap float64 `json:"gap"`
	// Nodes counts those that branch and bound visited.
	Nodes int64 `json:"nodes,omitempty"`
	// BigM, if set, narrows LowerBound to the models whose standardised coefficients
	// lie within ±BigM.
	BigM float64 `json:"big_m,omitempty"`
	// Checksum is what [Model.Checksum] returned after training.
	Checksum string `json:"checksum,omitempty"`
}

// A Pass is the state of training after one. On a path, it is that of the first strength that
// was not yet done.
type Pass struct {
	Pass int `json:"pass"`
	// Step is the position of that strength, from 1.
	Step      int     `json:"step"`
	Objective float64 `json:"objective"`
	Gap       float64 `json:"gap"`
}

// Seconds holds the time that training took.
type Seconds struct {
	Load  float64 `json:"load"`  // reading and decoding
	Solve float64 `json:"solve"` // everything else
}
