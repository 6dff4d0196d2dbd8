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
	// Violated counts the features that the empty model wants at the last strength, and
	// Support those of a given start or of the solution on a sample. Each is 0 while it is not known.
	Violated, Support int
	// Rare counts those of the violated features that have at most RareEntries.
	Rare int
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
	// Folds is their number, if the strengths are cross-validated. Rough is set if only the chosen one needs a certificate.
	Folds int
	Rough bool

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
	quasi := unlimited && (c.Sparse || c.Ridge)
	holds := !batched && c.holds()
	return []rule{
		{Gram, binary && c.Quadratic && c.Features < LargestHessian, c.gramPays()},
		{QuasiNewton, quasi, quasi && c.quasiNewtonPays(batched)},
		{BatchPath, binary && !c.Wide() && c.Sparse, batched},
		{ColumnGeneration, binary, holds},
		{HeldNewton, !binary, c.fits() && (!c.dense() || c.Small(c.Budget))},
		{Newton, true, true},
	}
}

// Wide reports whether a sample would be all the data, or too small to tell which features matter.
func (d Data) Wide() bool { return d.Rows <= SampleRows || int64(d.Features) > d.Rows/RowsPerFeature }

// NeedsSupport reports whether the plan depends on Data.Support.
func NeedsSupport(d Data, o Options) bool {
	c := choice{d, o}
	if !c.Coupled && c.primalDualPays() && PrimalDualPasses(c.Violated) {
		return false
	}
	return c.Kinked && c.Strengths == 1 && !c.gramPays() && !c.holds() && c.Free > LargestHessian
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

func (c choice) fits() bool { return c.Fits(c.Budget) }

// Fits reports whether a budget has room for all the data.
func (d Data) Fits(budget int64) bool { return d.heldBytes() <= budget }

// quasiNewtonPays reports whether a pass for each step beats both a Hessian for each step
// and holding columns.
func (c choice) quasiNewtonPays(batched bool) bool {
	switch {
	case c.gramPays() && c.Features < LargestHessian:
		return false
	case c.Classes == 0 && c.Sparse && c.veryWide():
		return false
	case c.Folds > 0 && (c.Rough || c.Rows > SampleRows || !c.fits()):
		return true
	case c.fits() && c.Sparse && (c.Rows <= SampleRows && c.Classes == 0 || 2*int64(c.Rare) > c.Rows && (c.Classes > 0 || c.Strengths > 1)):
		return false // the model may nearly interpolate the rows, which takes the exact Hessian
	case c.Classes > 0:
		// From a start nearby, Newton's method ends in a few passes, and dense columns are the hardest for any other.
		return !c.dense() || c.Support == 0 || 2*c.Support > LargestHessian
	case c.Strengths > 1:
		return !batched && c.Features > mostBatched
	}
	return c.Free > LargestHessian && c.Violated > cheapHessian
}

// veryWide reports whether a model has so few of the features that column generation seldom reads the others.
func (d Data) veryWide() bool {
	return d.Rows <= SampleRows && int64(d.Features) > featuresPerRow*d.Rows
}

func (d Data) dense() bool { return Frequent(d.Entries, d.Rows*int64(d.Free)) }

// Small reports whether a pass over the data takes less than a round trip to the workers.
// The quasi-Newton method then runs on a copy at the coordinator.
func (d Data) Small(budget int64) bool {
	return d.Entries+d.Rows <= smallEntries && 16*(d.Entries+d.Rows) <= budget
}
