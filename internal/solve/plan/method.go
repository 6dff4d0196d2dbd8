package plan

import (
	"context"
	"slices"
)

// A Method is a way to solve, under the name that logs and model files give it.
type Method string

// The methods. docs/solvers.md describes each.
const (
	// Gram reduces least squares to its Gram matrix in one pass, and solves on that.
	Gram Method = "gram"
	// BatchPath takes Newton steps at all strengths of a path in each pass.
	BatchPath Method = "batch-path"
	// CoordinateAscent holds the data by row, and solves the dual of a kinked loss with a ridge term.
	CoordinateAscent Method = "coordinate-ascent"
	// QuasiNewton takes a step for all strengths, folds and classes in each pass, and holds no rows.
	QuasiNewton Method = "quasi-newton"
	// ColumnGeneration holds the working features in all rows. Passes price the others.
	ColumnGeneration Method = "column-generation"
	// HeldNewton is Newton's method on a copy of all the data.
	HeldNewton Method = "held-newton"
	// Newton makes a pass for each step. It applies to every convex problem.
	Newton Method = "newton"
	// RowGeneration finishes a linear program on the rows that Newton's method leaves near the margin.
	RowGeneration Method = "row-generation"
	// InteriorPoint is the last resort for a small problem, whatever the plan.
	InteriorPoint Method = "interior-point"

	// The others have no rival, so the options alone choose them.

	// LocalSearch looks for a best subset, and BranchAndBound proves it.
	LocalSearch    Method = "local-search"
	BranchAndBound Method = "branch-and-bound"
	// PairGeneration solves on some pairs of features. Passes price the others.
	PairGeneration Method = "pair-generation"
)

// Methods lists those that ran, each once, in the order of their first use.
type Methods []Method

// Add appends the methods that are new.
func (m *Methods) Add(methods ...Method) {
	for _, method := range methods {
		if !slices.Contains(*m, method) {
			*m = append(slices.Clip(*m), method) // copies of the list stay as they are
		}
	}
}

type forceKey struct{}

// Force returns a context under which the method goes first wherever it applies,
// whatever it costs. It lets tests reach each method with small data.
func Force(ctx context.Context, method Method) context.Context {
	return context.WithValue(ctx, forceKey{}, method)
}

// Forced returns the context's method, which is empty as a rule.
func Forced(ctx context.Context) Method {
	method, _ := ctx.Value(forceKey{}).(Method)
	return method
}
