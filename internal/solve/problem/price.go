package problem

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Scores returns x·β + b + offset for each held row. All of x's features must be held.
func (h *Held) Scores(x pass.Point) []float64 {
	z, intercept := make([]float64, h.Rows()), x.Intercept
	for k, j := range x.Features {
		h.Line(int(h.slots[j]-1)).AddTo(z, x.Values[k])
	}
	for i := range z {
		z[i] += intercept
		if len(h.Offset) > 0 {
			z[i] += h.Offset[i]
		}
	}
	return z
}

// Loss returns the weighted sum of the held rows' losses at the given scores.
func (h *Held) Loss(z []float64) float64 {
	sum := 0.0
	for i, y := range h.Label {
		sum += h.Weight[i] * h.problem.Loss.Value(y, z[i])
	}
	return sum
}

// Balance moves theta, a dual point on all rows, into its domain and balances it.
// It returns the result, and its Dual without the correlations. Nil stands for θ = 0.
func (h *Held) Balance(theta []float64) ([]float64, Dual) {
	p := h.problem
	balanced := make([]float64, h.Rows())
	copy(balanced, theta)
	var mass [2]float64
	side := func(i int) int { return int(math.Float64bits(balanced[i]) >> 63) }
	for i, y := range h.Label {
		balanced[i], _ = p.Loss.Dual(y, balanced[i])
		mass[side(i)] += h.Weight[i] * balanced[i]
	}
	var d Dual
	scale := p.SideScales(mass)
	for i, y := range h.Label {
		t, value := p.Loss.Dual(y, scale[side(i)]*balanced[i])
		balanced[i] = t
		if len(h.Offset) > 0 {
			value -= t * h.Offset[i]
		}
		d.Value += h.Weight[i] * value
		d.Size += h.Weight[i] * math.Abs(t)
	}
	d.Value, d.Size = d.Value/p.Weight, d.Size/p.Weight
	return balanced, d
}

// Correlate returns each feature's correlation with each of the dual points on
// all rows. It reads only the given features, unless they are nil, and leaves the
// others at 0. That takes a pass, unless they are all held. On wide data, a
// caller saves much by giving the results to scratch.Recycle when it is done.
func (h *Held) Correlate(ctx context.Context, thetas [][]float64, only []int32) ([][]float64, error) {
	if h.HasAll(only) {
		return h.correlateHere(h.weighted(thetas)), nil
	}
	products, err := h.CorrelateAmong(ctx, thetas, only)
	if err != nil || only == nil {
		return products, err
	}
	for v, values := range products {
		products[v] = scratch.Take(len(h.problem.Columns))
		for k, j := range only {
			products[v][j] = values[k]
		}
		scratch.Recycle(values)
	}
	return products, nil
}

// CorrelateAmong returns the correlations of some ascending features, beside them, or
// of all if they are nil. It takes a pass, unless there are none.
func (h *Held) CorrelateAmong(ctx context.Context, thetas [][]float64, features []int32) ([][]float64, error) {
	if features != nil && len(features) == 0 {
		return make([][]float64, len(thetas)), nil
	}
	request := &pass.Correlate{Frame: h.problem.Frame, Held: h.rowSet(), Vectors: h.weighted(thetas), Some: features != nil, Only: features}
	for v, vector := range request.Vectors {
		request.Vectors[v] = h.inShardOrder(vector)
	}
	result, err := task.Run[*pass.Correlations](ctx, h.problem.Data, request)
	if err != nil {
		return nil, err
	}
	return result.Values, nil
}

// weighted returns the dual points times each row's share of the weight.
func (h *Held) weighted(thetas [][]float64) [][]float64 {
	vectors := make([][]float64, len(thetas))
	for v, theta := range thetas {
		vectors[v] = make([]float64, len(theta))
		for i, t := range theta {
			vectors[v][i] = h.Weight[i] * t / h.problem.Weight
		}
	}
	return vectors
}

// HasAll reports whether the features are held, or all free ones if they are nil.
func (h *Held) HasAll(features []int32) bool {
	if features == nil {
		// On wide data the count soon passes those held, and the rest need no reading.
		free := 0
		for j := 0; j < len(h.problem.Columns) && free <= len(h.Features); j++ {
			if h.problem.Columns[j].Spread > 0 {
				free++
			}
		}
		return len(h.Features) == free
	}
	for _, j := range features {
		if !h.Has(j) {
			return false
		}
	}
	return true
}

func (h *Held) correlateHere(vectors [][]float64) [][]float64 {
	out := make([][]float64, len(vectors))
	for v := range out {
		out[v] = make([]float64, len(h.problem.Columns))
	}
	for k, j := range h.Features {
		line := h.Line(k)
		for v, vector := range vectors {
			out[v][j] = line.Dot(vector)
		}
	}
	return out
}

func (h *Held) inShardOrder(byRow []float64) []float64 {
	ordered := make([]float64, len(h.order))
	for k, i := range h.order {
		ordered[k] = byRow[i]
	}
	return ordered
}

// PriceBand holds x, and theta on the held rows, against all the data in one
// pass. It enters the objective and the bound in the record, takes in the rows
// that the pass sends, and returns its result with each feature's correlation.
func (h *Held) PriceBand(ctx context.Context, record *Record, x pass.Point, theta []float64, band pass.Band) (*pass.Prices, []float64, error) {
	p := h.problem
	request := &pass.Price{Frame: p.Frame, Point: x, Held: h.rowSet(), Theta: h.inShardOrder(theta), Band: band}
	prices, err := task.Run[*pass.Prices](ctx, p.Data, request)
	if err != nil {
		return nil, nil, err
	}
	record.Offer(x, p.Objective(x, prices.Loss))
	dual := p.Balance(&prices.Dual)
	bound, _ := p.Bound(dual, x)
	record.Raise(bound)
	h.AddRows(&prices.Taken)
	record.Band = int64(h.Rows())
	return prices, dual.Correlation, nil
}
