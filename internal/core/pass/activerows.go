package pass

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/pkg/objective"
)

// activeRows is a shard's state within an epoch: the rows that take part, on the working features.
type activeRows struct {
	key   uint64
	steps int
	theta []float64 // in all rows of the shard, when the epoch began

	// The rows are in order of length, so that the processor foresees where each loop ends.
	rows    []activeRow
	numbers []int32 // in the shard
	index   []int32
	values  []float64 // or nil, if all are 1
}

type activeRow struct {
	entries        int
	target, weight float64
	lower, upper   float64 // of θ
	// size is Σ |x|/unit over the row, and sigma its inverse: the preconditioner of Pock and Chambolle.
	size, sigma float64
	// anchor, theta and next are θ₀, θ and θ⁺.
	anchor, theta, next float64
}

// fill copies the entries of the rows with the given numbers. Units are by column.
func (a *activeRows) fill(m block.ByRow, numbers []int32, units []float64, intercept bool) {
	order := make([]int64, len(numbers))
	for k := range order {
		order[k] = (m.Start[k+1]-m.Start[k])<<32 | int64(k)
	}
	slices.Sort(order)
	a.rows, a.numbers, a.index = make([]activeRow, len(order)), make([]int32, len(order)), make([]int32, 0, len(m.Index))
	if slices.ContainsFunc(m.Values, func(v float64) bool { return v != 1 }) {
		a.values = make([]float64, 0, len(m.Index))
	}
	for at, key := range order {
		k := int(int32(key))
		index, values := m.Row(k)
		size := 0.0
		for e, slot := range index {
			size += math.Abs(values[e]) / units[slot]
		}
		if intercept || size == 0 {
			size++
		}
		a.rows[at], a.numbers[at] = activeRow{entries: len(index), size: size, sigma: 1 / size}, numbers[k]
		a.index = append(a.index, index...)
		if a.values != nil {
			a.values = append(a.values, values...)
		}
	}
}

// addSizes adds Σ w |x| to each column's sum, and Σ w to the last.
func (a *activeRows) addSizes(columns []float64) {
	e := 0
	for _, r := range a.rows {
		for end := e + r.entries; e < end; e++ {
			value := 1.0
			if a.values != nil {
				value = math.Abs(a.values[e])
			}
			columns[a.index[e]] += r.weight * value
		}
		columns[len(columns)-1] += r.weight
	}
}

// step is one DualStep. It reads each row once, for its residual and for its part of the sums.
func (a *activeRows) step(model []float64, primalWeight float64, sums *EpochSums) {
	a.steps++
	share, columns, intercept := AnchorShare(a.steps), sums.Columns[:len(model)], model[len(model)-1]
	var mass, stride, distance float64
	from := 0
	for k := range a.rows {
		r := &a.rows[k]
		index, z := a.index[from:from+r.entries], intercept
		var values []float64
		if a.values == nil {
			for _, slot := range index {
				z += model[slot]
			}
		} else {
			values = a.values[from:][:len(index)]
			for e, slot := range index {
				z += values[e] * model[slot]
			}
		}
		from += r.entries

		next := r.theta + primalWeight*r.sigma*(r.target-z)
		if next < r.lower {
			next = r.lower
		} else if next > r.upper {
			next = r.upper
		}
		moved := next - r.theta
		stride += r.weight * r.size * moved * moved
		reflected := next + moved
		r.next, r.theta = next, reflected+share*(r.anchor-reflected)
		if next == r.anchor {
			continue
		}

		change := r.weight * (next - r.anchor)
		mass, distance = mass+change, distance+r.size*change*(next-r.anchor)
		if values == nil {
			for _, slot := range index {
				columns[slot] += change
			}
		} else {
			for e, slot := range index {
				columns[slot] += change * values[e]
			}
		}
	}
	columns[len(columns)-1], sums.Stride, sums.Distance = mass, stride, distance
}

// save returns all that the steps have changed.
func (a *activeRows) save() []float64 {
	state := make([]float64, 0, 2*len(a.rows))
	for _, r := range a.rows {
		state = append(state, r.theta, r.next)
	}
	return state
}

// restore takes up what save returned after so many steps.
func (a *activeRows) restore(steps int, state []float64) {
	a.steps = steps
	for k := range a.rows {
		a.rows[k].theta, a.rows[k].next = state[2*k], state[2*k+1]
	}
}

// everyRow returns θ⁺ in all rows of the shard.
func (a *activeRows) everyRow() []float64 {
	theta := slices.Clone(a.theta)
	for k, i := range a.numbers {
		theta[i] = a.rows[k].next
	}
	return theta
}

// slack returns Σ w (loss − θ·residual) at the scores z: over all rows, and over those that are not active.
func (a *activeRows) slack(b *block.Block, loss objective.Loss, theta, z []float64) (all, hidden float64) {
	active := make([]bool, b.Rows)
	for _, i := range a.numbers {
		active[i] = true
	}
	for i, y := range b.Label {
		slack := b.RowWeight(i) * (loss.Value(y, z[i]) - theta[i]*(y-z[i]))
		all += slack
		if !active[i] {
			hidden += slack
		}
	}
	return all, hidden
}
