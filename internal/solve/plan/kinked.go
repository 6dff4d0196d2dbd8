package plan

// PrimalDual takes first-order steps on a kinked loss, with a dual value for each row.
const PrimalDual Method = "primal-dual"

// kinkedRules are those for a piecewise linear loss.
func (c choice) kinkedRules() []rule {
	return []rule{
		{QuasiNewton, c.Rough && c.MostHeld == 0 && c.Sparse, !c.veryWide() && c.Entries > cheapProgram},
		{CoordinateAscent, c.byRow() && c.Ridge && !c.Sparse, c.holds() && c.Free > cheapHessian},
		{PrimalDual, !c.Coupled && c.MostHeld == 0, c.primalDualPays()},
		{ColumnGeneration, true, c.holds()},
		{Newton, true, true},
		{RowGeneration, c.Linear && !c.NoProgram, true},
	}
}

// byRow reports whether the methods that hold the data by row can solve the problem.
func (c choice) byRow() bool {
	return c.Strengths == 1 && c.MostHeld == 0 && !c.Coupled && !c.Unpenalised
}

// primalDualPays reports whether the data is sparse, and either tall or open to a large support.
// On tall sparse data many rows are alike, or lie on the margin together, so that the band
// stays large (repeated). A large support costs the simplex method its square in each pivot.
func (c choice) primalDualPays() bool {
	sparse := float64(c.Entries)/float64(c.Rows) < sparseShare*float64(c.Free)
	large := min(c.Rows, int64(c.Free)) > LargestHessian && (c.Strengths > 1 || c.Violated > cheapHessian)
	return sparse && (c.Sparse || c.Ridge) && !c.NoProgram && (large || !c.Wide())
}

// primalDualCost adds the time for a typical number of steps, and a copy of the data if that fits.
func (c choice) primalDualCost(s Step) Step {
	s.Seconds = 500 * float64(c.Strengths) * c.sweepSeconds()
	s.Bytes += 8 * c.Rows
	if held := PrimalDualBytes(c.Rows, c.Entries); held <= c.Budget {
		s.Bytes += held
	}
	return s
}

// PrimalDualPasses reports whether the primal-dual method is worth a pass for each of its
// hundreds of steps, given Data.Violated. It is if the support may outgrow a Hessian.
func PrimalDualPasses(violated int) bool { return violated > LargestHessian }

// PrimalDualBytes estimates what it costs to hold rows with so many nonzeros for that method,
// which keeps them by column, and the active ones by row too.
func PrimalDualBytes(rows, entries int64) int64 { return 160*rows + 24*entries }
