package pairs

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A Reference is the dual point of the last scan, by row and weighted, and the pairs that the
// scan listed.
type Reference struct {
	Theta []float64
	List  List
}

// A Dual is the balanced dual point that the slopes of the loss at a model make.
type Dual struct {
	// Dual has the correlations of the working terms, and Loss is the model's weighted sum.
	problem.Dual
	Loss float64

	catalog *Catalog
	working map[int32]bool
	request pass.Interact
	singles []Entry // the features that are not working
	byRow   []float64
}

// Dual returns the dual point at x, in two passes.
func (w *Working) Dual(ctx context.Context, x pass.Point) (*Dual, error) {
	c := w.catalog
	at, err := task.Run[*pass.Derivatives](ctx, w.Data, &pass.Derive{Frame: w.Frame, Iterate: pass.Iterate{Points: []pass.Point{x}}})
	if err != nil {
		return nil, err
	}
	d := &Dual{Dual: w.Balance(&at.Dual), Loss: at.Loss, catalog: c, working: make(map[int32]bool, len(w.Terms))}
	for _, term := range w.Terms {
		d.working[term] = true
	}
	if len(w.Terms) == c.Pairs.Count() {
		return d, nil
	}
	d.request = pass.Interact{Pairing: pass.Pairing{Pairs: c.Pairs}, Frame: w.Frame, Scales: w.SideScales(at.Dual.Mass)}
	floats.Scale(1/w.Weight, d.request.Scales[:])
	// Only the model's own terms are needed for its scores.
	d.request.Point, d.request.Features = problem.NewPoint(x.Intercept, problem.Sequence(len(x.Features)), x.Values), len(x.Features)
	centers := make([]float64, len(x.Features))
	for k, slot := range x.Features {
		d.request.Pairing.Terms, centers[k] = append(d.request.Pairing.Terms, w.Terms[slot]), w.Columns[slot].Center
	}
	d.request.Centers = problem.NewPoint(0, problem.Sequence(len(centers)), centers).Vector

	request := d.request
	request.Singles, request.SingleCenters, request.ByRow = true, c.mains.Frame.Centers, c.blocks != nil
	sums, err := task.Run[*pass.Interactions](ctx, c.rows(), &request)
	if err != nil {
		return nil, err
	}
	for j, sum := range sums.Singles {
		if c.scale[j] > 0 && !d.working[int32(j)] {
			d.singles = append(d.singles, Entry{int32(j), sum * c.scale[j]})
		}
	}
	d.byRow = sums.ByRow
	return d, nil
}

// Others prices the terms that are not working: every feature, and then pairs. Unless those
// are too many, the list has all whose correlation is above the threshold, which is then its
// Rest.
//
// That takes a scan of all pairs, unless gradient screening proves that only those which the
// last scan listed can qualify. With listedOnly, those pairs are returned even without that
// proof, and Rest is then infinite.
func (d *Dual) Others(ctx context.Context, threshold float64, listedOnly bool) (*List, error) {
	c, list := d.catalog, &List{Rest: threshold}
	if len(d.working) == c.Pairs.Count() {
		return &List{}, nil
	}
	if pairs, complete := d.screen(threshold); complete || listedOnly && len(c.Reference.Theta) > 0 {
		list.Entries = d.evaluate(pairs)
		if !complete {
			list.Rest = math.Inf(1)
		}
	} else {
		found, err := d.scan(ctx, d.floor(threshold))
		if err != nil {
			return nil, err
		}
		list.Entries, list.Rest = found.Entries, max(threshold, found.Rest)
		if c.blocks != nil {
			c.Reference = Reference{d.byRow, *found}
		}
	}
	all := slices.Clone(d.singles)
	for _, e := range list.Entries {
		if math.Abs(e.Value) > threshold && !d.working[e.Term] {
			all = append(all, e)
		}
	}
	list.Entries = all
	return list, nil
}

// Noise returns about the correlation that a pair has by chance.
func (d *Dual) Noise() float64 {
	var squares, count float64
	for j, scale := range d.catalog.scale {
		if scale > 0 {
			spread := scale * d.catalog.mains.Columns[j].Spread
			squares, count = squares+spread*spread, count+1
		}
	}
	// The mean size of Gaussian values is 0.8 of their deviation.
	return d.Size / 0.8 / math.Sqrt(float64(d.catalog.mains.Rows)) * squares / max(1, count)
}

// floor returns the size from which a scan lists pairs. The further that is below the threshold, the
// longer its list serves; about one pair in a hundred is worth keeping.
func (d *Dual) floor(threshold float64) float64 {
	if d.catalog.blocks == nil {
		return threshold
	}
	return min(0.85*threshold, 2.6*d.Noise())
}

// screen is gradient screening. It returns the listed pairs whose correlation may now be above
// the threshold, and reports whether no other pair's can be. With θ = a·θ₀ + δ, a pair's
// correlation is within its norm times ‖δ‖ of a times its correlation with θ₀. If other pairs
// can qualify, it returns only the listed ones that are likely to.
func (d *Dual) screen(threshold float64) (pairs []int32, complete bool) {
	c := d.catalog
	if len(c.Reference.Theta) == 0 {
		return nil, false
	}
	var own, mixed, earlier float64
	row := 0
	for _, b := range c.blocks {
		for i := range b.Rows {
			now, then, share := d.byRow[row], c.Reference.Theta[row], c.mains.Weight/b.RowWeight(i)
			own, mixed, earlier, row = own+share*now*now, mixed+share*now*then, earlier+share*then*then, row+1
		}
	}
	factor := math.Abs(mixed) / max(earlier, 1e-300)
	radius := math.Sqrt(max(0, own-factor*math.Abs(mixed)) + 1e-14*own) // the last term covers rounding
	complete = c.Screen && factor*c.Reference.List.Rest+radius*math.Pow(slices.Max(c.fourNorm), 2) <= threshold
	for _, e := range c.Reference.List.Entries {
		ends, size := c.Pairs.Ends(e.Term), factor*math.Abs(e.Value)
		if complete && size+radius*c.fourNorm[ends[0]]*c.fourNorm[ends[1]] > threshold || !complete && size > 0.8*threshold {
			pairs = append(pairs, e.Term)
		}
	}
	return pairs, complete
}

// evaluate returns the correlations of some pairs, from the held rows.
func (d *Dual) evaluate(pairs []int32) []Entry {
	c := d.catalog
	ends, sums, theta := c.Pairs.AllEnds(pairs), make([]float64, len(pairs)), d.byRow
	for _, b := range c.blocks {
		b.PairSums(sums, ends, theta[:b.Rows])
		theta = theta[b.Rows:]
	}
	entries := make([]Entry, len(pairs))
	for k, term := range pairs {
		entries[k] = Entry{term, sums[k] * c.scale[ends[k][0]] * c.scale[ends[k][1]]}
	}
	return entries
}
