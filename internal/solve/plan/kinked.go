package plan

// kinkedRules are those for a piecewise linear loss.
func (c choice) kinkedRules() []rule {
	return []rule{
		{CoordinateAscent, c.byRow() && c.Ridge && !c.Sparse, c.holds() && c.Free > cheapHessian},
		{ColumnGeneration, true, c.holds()},
		{Newton, true, true},
		{RowGeneration, c.Linear && !c.NoProgram, true},
	}
}

// byRow reports whether the methods that hold the data by row can solve the problem.
func (c choice) byRow() bool {
	return c.Strengths == 1 && c.MostHeld == 0 && !c.Coupled && !c.Unpenalised
}
