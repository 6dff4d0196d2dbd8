package quasinewton

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
)

// entryShare is the share of its penalty that a feature's slope needs to join the working set.
const entryShare = 0.85

// chooseWorking renews the working set from a reading of all coordinates at X. It keeps those that
// have moved lately, and takes in those that may move at the given strength.
func (l *lane) chooseWorking(f *fit, r *reading, lambda float64) {
	kept := union(l.X.Features, f.intercepts())
	for _, s := range l.Secants {
		kept = union(kept, nonzeros(s.Coordinates, s.Step).Features)
	}
	entering, merits := f.candidates(r, lambda)
	// On wide data most features are violated at first, and few of them stay.
	if room := 2*len(kept) + max(200, int(f.Rows/10)); len(entering) > room && lambda > 0 {
		least := slices.Sorted(slices.Values(merits))[len(merits)-room]
		best := entering[:0]
		for k, coordinate := range entering {
			if merits[k] >= least {
				best = append(best, coordinate)
			}
		}
		entering = best
	}
	l.Working, l.Unpriced = union(kept, entering), 0
	l.Descent, l.Curvature = r.at(l.Working)
}

// candidates returns the coordinates whose slope is near their penalty or beyond, and by how much
// each exceeds it, in units of its spread.
func (f *fit) candidates(r *reading, lambda float64) (coordinates []int32, merits []float64) {
	if f.Norm != nil && lambda > 0 {
		return f.normCandidates(r, lambda)
	}
	lambda *= r.weight
	for _, intercept := range f.intercepts() {
		descents := r.descents(int(intercept)+1, len(f.Columns))
		for j, descent := range descents {
			if math.Abs(descent) < lambda*f.entryLevel[j] {
				continue
			}
			c := &f.Columns[j]
			if c.Spread == 0 || c.Upper == 0 && descent > 0 || c.Lower == 0 && descent < 0 {
				continue
			}
			merit := (math.Abs(descent) - lambda*c.Strength*c.Factor) / c.Spread
			if c.Strength == 0 {
				merit = math.Inf(1) // the bound needs its slope to be exactly 0
			}
			coordinates, merits = append(coordinates, intercept+1+int32(j)), append(merits, merit)
		}
		scratch.Recycle(descents)
	}
	return coordinates, merits
}

// normCandidates is candidates for a penalty that couples features. A group enters whole.
func (f *fit) normCandidates(r *reading, lambda float64) (coordinates []int32, merits []float64) {
	descents := r.descents(1, len(f.Columns))
	for j, merit := range f.At(entryShare*lambda*r.weight).Merits(descents, false) {
		if merit > 0 && f.Columns[j].Spread > 0 {
			coordinates, merits = append(coordinates, 1+int32(j)), append(merits, merit)
		}
	}
	return coordinates, merits
}
