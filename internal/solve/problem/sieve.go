package problem

import (
	"context"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A Sieve fetches the rows of a kinked loss that matter most, when the budget has no room for all.
type Sieve struct {
	// All has the labels and weights of all rows, and no features.
	All *Held
	// Features are the free ones, by slot.
	Features []int32

	request pass.Sift
	taken   []block.ByRow
}

// sieveRowBytes is what each row costs, whether it is fetched or not: its label, weight, place and θ.
const sieveRowBytes = 64

// SieveShare returns the share of the rows that a Sieve holds at a time. It may be negative.
func (p *Problem) SieveShare() float64 {
	entries := float64(p.byRowEntries(p.FreeFeatures())) / float64(p.Rows)
	return p.sieveRoom() / pass.SiftedBytes(entries)
}

// sieveRoom returns the bytes for fetched rows, for each row of the data.
func (p *Problem) sieveRoom() float64 { return float64(p.Budget)/float64(p.Rows) - sieveRowBytes }

// NewSieve fetches the labels and weights, in one pass.
func (p *Problem) NewSieve(ctx context.Context) (*Sieve, error) {
	s := &Sieve{All: p.Hold(nil), Features: p.commonFirst(p.FreeFeatures())}
	if err := s.All.FetchRows(ctx); err != nil {
		return nil, err
	}
	s.request = pass.Sift{Frame: p.Frame, Transpose: *p.transpose(s.Features), Start: s.All.rowSet().Start, BytesPerRow: p.sieveRoom()}
	s.request.Coefficients = scratch.Make[float64](p.Frame.Features)
	for _, j := range s.Features { // they settle the rows' lengths, since a view's centres never change
		s.request.Key = (s.request.Key + uint64(j) + 1) * 0x9e3779b97f4a7c15
	}
	return s, nil
}

// Empty returns the features without any row.
func (s *Sieve) Empty() *ByRow {
	return &ByRow{Rows: &Held{problem: s.All.problem}, Features: s.Features}
}

// Sift holds x, and theta on the rows of All, against all the data in one pass. It returns the
// pass's result, and with fetch the rows that it took. Those of the last call become invalid.
func (s *Sieve) Sift(ctx context.Context, x pass.Point, theta []float64, fetch bool) (*pass.Sifted, *ByRow, error) {
	for _, m := range s.taken {
		scratch.Recycle(m.Values)
	}
	s.taken = nil
	request := s.request
	request.Intercept, request.Theta = x.Intercept, theta
	clear(request.Coefficients)
	for k, j := range x.Features {
		request.Coefficients[j] = x.Values[k]
	}
	if !fetch {
		request.BytesPerRow = 0
	}
	sifted, err := task.Run[*pass.Sifted](ctx, s.All.problem.Data, &request)
	if err != nil {
		return nil, nil, err
	}
	all, places := s.All, sifted.Places
	rows := &ByRow{Features: s.Features, Rows: &Held{
		problem: all.problem, ids: pick(all.ids, places),
		Label: pick(all.Label, places), Weight: pick(all.Weight, places), Offset: pick(all.Offset, places),
	}}
	s.taken = sifted.Taken
	rows.cutRuns(sifted.Taken)
	return sifted, rows, nil
}

// pick returns x at the given places, or nothing if x is empty.
func pick[T any](x []T, places []int) []T {
	if len(x) == 0 {
		return nil
	}
	picked := make([]T, len(places))
	for k, place := range places {
		picked[k] = x[place]
	}
	return picked
}
