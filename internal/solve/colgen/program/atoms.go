package program

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/simplex"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// An atom is a model over held features, and weight its penalty at λ = 1.
type atom struct {
	slots  []int32
	values []float64
	weight float64
	row    simplex.Row // its constraint, once computed
}

// norm returns the penalty on the held features, or nil if that is L1.
func (pr *Program) norm() objective.Polyhedral {
	if norm := pr.held.Problem().Norm; norm != nil {
		return norm.Restrict(pr.held.Features).(objective.Polyhedral)
	}
	return nil
}

func (pr *Program) column(slot int) *problem.Column {
	return &pr.held.Problem().Columns[pr.held.Features[slot]]
}

// addFeatures gives every held feature its atom, if the penalty is L1.
func (pr *Program) addFeatures() {
	if pr.held.Problem().Norm != nil {
		return
	}
	for slot := len(pr.atoms); slot < len(pr.held.Features); slot++ {
		c := pr.column(slot)
		pr.atoms = append(pr.atoms, atom{slots: []int32{int32(slot)}, values: []float64{1}, weight: c.Factor * c.Strength})
	}
}

func (pr *Program) addAtoms(atoms []objective.Atom) {
	for _, a := range atoms {
		values := make([]float64, len(a.Signs))
		for e, slot := range a.Features {
			values[e] = a.Signs[e] / pr.column(int(slot)).Factor
		}
		pr.atoms = append(pr.atoms, atom{slots: a.Features, values: values, weight: a.Weight})
	}
}

// decompose adds atoms that x is a sum of, and returns their amounts.
func (pr *Program) decompose(x pass.Point) []float64 {
	beta := problem.Coefficients(x, pr.held.Features)
	norm := pr.norm()
	pr.addFeatures()
	if norm == nil {
		return beta
	}
	for slot := range beta {
		beta[slot] *= pr.column(slot).Factor
	}
	atoms, amounts := norm.Decompose(beta)
	pr.addAtoms(atoms)
	return amounts
}

// keepActive drops the atoms without a multiplier. The basis goes with them, and
// is rebuilt from the multipliers.
func (pr *Program) keepActive(duals []float64) {
	atoms := pr.atoms
	pr.solver, pr.atoms, pr.guess = simplex.Solver{Limit: pr.solver.Limit}, nil, []float64{duals[0]}
	for k, a := range atoms {
		if duals[k+1] != 0 {
			pr.atoms, pr.guess = append(pr.atoms, a), append(pr.guess, duals[k+1])
		}
	}
}

// inOut is the share of the way from the feasible point to the vertex at which atoms are sought.
const inOut = 0.2

// Guide tells the search for atoms of a nearly optimal dual point, by its
// correlations with the held features. It holds for the next Solve, at this λ.
func (pr *Program) Guide(lambda float64, correlation []float64) {
	if norm := pr.norm(); norm != nil {
		pr.inner = make([]float64, len(correlation))
		for slot, c := range correlation {
			pr.inner[slot] = c / pr.column(slot).Factor
		}
		floats.Scale(min(1, lambda/norm.Dual(pr.inner)), pr.inner)
	}
}

// violated returns atoms whose constraints the variables do not meet.
func (pr *Program) violated(lambda float64, rest *pass.SummedRow, variables []float64) []objective.Atom {
	norm := pr.norm()
	if norm == nil {
		return nil
	}
	c := make([]float64, len(pr.held.Features))
	for slot, j := range pr.held.Features {
		c[slot] = pr.held.Line(slot).Dot(variables[1:])
		if len(rest.Features) > 0 {
			c[slot] += variables[0] * rest.Features[j]
		}
		c[slot] /= pr.held.Problem().Weight * pr.column(slot).Factor
	}
	// The margin is wider than the simplex method's own, so no atom comes twice.
	limit := lambda * (1 + 2e-9)
	outer := norm.Violated(c, limit)
	// Vertices jump about, so cuts at the vertex itself close in slowly. Those at a
	// point between it and a feasible one are violated too, and lie nearer the optimum
	// (the in-out method of Ben-Ameur and Neto).
	pr.inner = append(pr.inner, make([]float64, len(c)-len(pr.inner))...)
	between := make([]float64, len(c))
	for step := 0; step < 20 && len(outer) > 0; step++ {
		for slot, inner := range pr.inner {
			between[slot] = inner + inOut*(c[slot]-inner)
		}
		if atoms := norm.Violated(between, limit); len(atoms) > 0 {
			return atoms
		}
		copy(pr.inner, between)
	}
	return outer
}

// row returns the products of an atom with the summed row and the held ones.
func (pr *Program) row(a *atom, rest *pass.SummedRow, every []int32) simplex.Row {
	summed := 0.0
	for e, slot := range a.slots {
		if len(rest.Features) > 0 {
			summed += a.values[e] * rest.Features[pr.held.Features[slot]]
		}
	}
	rows, values := pr.held.Centered(int(a.slots[0]))
	if len(a.slots) > 1 || a.values[0] != 1 {
		values = make([]float64, pr.held.Rows())
		for e, slot := range a.slots {
			pr.held.Line(int(slot)).AddTo(values, a.values[e])
		}
		rows = every[:len(values)]
	}
	row := simplex.Row{Index: every, Values: slices.Concat([]float64{summed}, values)}
	if len(rows) < pr.held.Rows() {
		row.Index = make([]int32, 1+len(rows))
		for e, i := range rows {
			row.Index[e+1] = i + 1
		}
	}
	return row
}
