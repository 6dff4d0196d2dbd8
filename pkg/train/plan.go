package train

import (
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A Size describes data for [DefaultPlan].
type Size struct {
	Rows     int64
	Features int
	// Entries counts the values that are not 0.
	Entries int64
	// Classes is their number, or 0 if the label is a quantity.
	Classes int
}

// A Method is a step of a plan, with a rough estimate of its cost.
type Method struct {
	// Name is as a model's Methods give it.
	Name string `json:"method"`
	// Seconds is the time on one core, and Bytes the memory at the coordinator.
	Seconds float64 `json:"seconds"`
	Bytes   int64   `json:"memory"`
}

// DefaultPlan returns the methods that [Fit] would try on data of that size, with no
// option but the data. Each takes up what those before it leave unproved.
func DefaultPlan(size Size) (methods []Method) {
	data := plan.Data{Rows: max(size.Rows, 1), Features: size.Features, Free: size.Features, Entries: size.Entries}
	options := plan.Options{Quadratic: objective.DefaultLoss(size.Classes > 0).Quadratic, Strengths: longDefaultPath, Sparse: true, Budget: defaultBudget, Folds: defaultFolds, Rough: true}
	if size.Classes > 2 {
		data.Classes, options.Strengths = size.Classes, shortDefaultPath
	}
	for _, step := range plan.Choose(data, options) {
		methods = append(methods, Method{string(step.Method), step.Seconds, step.Bytes})
	}
	return methods
}
