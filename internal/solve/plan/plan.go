// Package plan chooses the methods for a convex problem, from the statistics of its data.
//
// The choice is a pure function. It never sees the number of workers or cores, since
// the bits of a model must not depend on them.
package plan

import "slices"

// Data is what the choice knows of the rows.
type Data struct {
	Rows int64
	// Features counts all columns, and Free those that are not fixed at 0.
	Features, Free int
	// Entries counts the stored values of the free features.
	Entries int64
	// Classes is their number if the loss is multinomial, and else 0.
	Classes int
	// Violated counts the features that the empty model wants at the first strength, and
	// Support those of the solution on a sample. Each is 0 while it is not known.
	Violated, Support int
}

// Options are what the choice knows of the objective and the limits.
type Options struct {
	// Quadratic and Kinked describe the loss. Linear is set if the problem is a linear program.
	Quadratic, Kinked, Linear bool
	// Coupled is set if the penalty is no sum over single features.
	Coupled bool
	// Strengths is the number of values of λ. Sparse is set if all are above 0, and Ridge if
	// there is a ridge term. Unpenalised is set if some feature has neither.
	Strengths                  int
	Sparse, Ridge, Unpenalised bool

	// Budget is the memory for data at the coordinator. MostHeld, if positive, limits its features.
	Budget   int64
	MostHeld int
	// NoProgram rules out the linear program.
	NoProgram bool
	// Force, if set, goes first wherever it applies.
	Force Method
}

// A Step is a method with a rough estimate of its cost.
type Step struct {
	Method Method
	// Seconds is the time on one core, and Bytes the memory at the coordinator.
	Seconds float64
	Bytes   int64
}

// A Plan lists methods in the order in which they are tried. Each takes up the strengths
// that those before it left uncertified. Newton's method is always among them.
type Plan []Step

// Has reports whether the method is part of the plan.
func (p Plan) Has(method Method) bool {
	return slices.ContainsFunc(p, func(s Step) bool { return s.Method == method })
}

// A rule says whether a method can solve a problem, and whether it is worth trying.
type rule struct {
	method        Method
	applies, pays bool
}

// Choose returns the plan for a problem.
func Choose(d Data, o Options) (plan Plan) {
	c := choice{d, o}
	for _, r := range c.rules() {
		switch {
		case !r.applies:
		case r.method == o.Force && r.method != RowGeneration:
			plan = slices.Insert(plan, 0, c.step(r.method))
		case r.pays:
			plan = append(plan, c.step(r.method))
		}
	}
	return plan
}

type choice struct {
	Data
	Options
}

func (c choice) rules() []rule {
	if c.Kinked {
		return c.kinkedRules()
	}
	binary, unlimited := c.Classes == 0, c.MostHeld == 0
	batched := !c.Wide() && unlimited && c.Features <= mostBatched && c.Strengths >= leastBatched && c.Sparse
	holds := !batched && c.holds()
	return []rule{
		{Gram, binary && c.Quadratic && c.Features < LargestHessian, c.gramPays()},
		{BatchPath, binary && !c.Wide() && c.Sparse, batched},
		{LBFGS, binary && c.byRow() && (c.Sparse || c.Ridge), holds && c.textLike()},
		{ColumnGeneration, binary, holds},
		{HeldNewton, !binary, c.fits()},
		{Newton, true, true},
	}
}

// Wide reports whether a sample would be all the data, or too small to tell which features matter.
func (d Data) Wide() bool { return d.Rows <= SampleRows || int64(d.Features) > d.Rows/RowsPerFeature }

// NeedsSupport reports whether the plan depends on Data.Support.
func NeedsSupport(d Data, o Options) bool {
	c := choice{d, o}
	return c.Classes == 0 && c.Strengths == 1 && !c.gramPays() && !c.holds() && c.Free > LargestHessian
}

func (c choice) gramPays() bool {
	return c.Quadratic && c.MostHeld == 0 && c.Rows > RowsPerFeature*int64(c.Features) && (c.Features <= cheapGram || c.Strengths > 1)
}

// holds reports whether to solve at the coordinator, on the working features in all rows.
func (c choice) holds() bool {
	switch {
	case c.Wide() || c.MostHeld > 0:
		return true
	case c.Strengths > 1:
		// A linear program on all rows costs far more than passes and a band.
		return !c.Linear && c.fits()
	case !c.Sparse:
		return c.Free > LargestHessian
	}
	// With a support too large for a Hessian, passes are the last resort.
	return c.Support > LargestHessian
}

// fits reports whether the budget has room for all the data.
func (c choice) fits() bool { return c.heldBytes() <= c.Budget }

// textLike reports whether the data is sparse, has many rows, and has more violated
// features than make a cheap Hessian.
func (c choice) textLike() bool {
	return c.Rows > SampleRows && c.Violated > cheapHessian && float64(c.Entries)/float64(c.Rows) < sparseShare*float64(c.Features)
}
