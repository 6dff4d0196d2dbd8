package colgen

import (
	"context"
	"errors"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/colgen/program"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Rows generates the rows and columns of a linear program until the record is
// certified. It starts from the held features, which must cover the start's
// support, and from the rows in the start's band.
//
// Rows that are not held are not ignored, as in the paper: those with a positive
// loss enter the program as one summed row. So the band need only cover the
// margin, and not every support vector. The pass that prices the features also
// finds the rows that are on the wrong side of it.
//
// If the restricted program outgrows its limits or stops improving, Rows returns
// with the record not certified, and another method can take over.
func Rows(ctx context.Context, held *problem.Held, record *problem.Record, start problem.Estimate) error {
	p, lp := held.Problem(), program.New(held, start.Point)
	band := pass.Band{Reference: start.Point, Width: start.Band.Width}
	solution := &program.Solution{Point: start.Point, Share: 1}
	for first := true; ; first = false {
		rows := int64(held.Rows())
		room := max(0, min(held.RoomForRows(), start.Band.MostRows-rows))
		band.Share, band.Features, band.Rate = solution.Share, held.SortedFeatures(), float64(room)/float64(p.Rows)
		prices, correlation, err := held.PriceBand(ctx, record, solution.Point, solution.Theta, band)
		if err != nil || record.Certified() || !first && rows+prices.Near > start.Band.MostRows {
			return err
		}
		if !first {
			merits := p.Merits(correlation, false)
			entering := held.Affordable(enteringFeatures(p, merits, merits, batchSize(solution.Point, 128, 1), held.Has), int64(held.Rows()))
			if len(entering) == 0 && (prices.Crossed == 0 || int64(held.Rows()) == rows) {
				return nil
			}
			if err := held.FetchFeatures(ctx, entering); err != nil {
				return err
			}
		}
		solution, err = lp.Solve(ctx, p.Lambda, &prices.Rest)
		if errors.Is(err, program.ErrFailed) {
			return nil
		} else if err != nil {
			return err
		}
		// Rows that came near the margin are the likeliest to cross it next.
		band.Width = start.Band.Width / 4
	}
}

// batchSize returns how many features to fetch for x, which is one of several solutions that
// share a pass. Alone it would get as many as it has, and no fewer than least.
func batchSize(x pass.Point, least, solutions int) int {
	return max(16, max(least, len(x.Features))/(1+solutions/4))
}

// enteringFeatures returns at most count features to fetch, in the order of ranking: about
// twice as many as have a positive merit, or none if none has.
func enteringFeatures(p *problem.Problem, merits, ranking []float64, count int, skip func(int32) bool) []int32 {
	violated, many := p.RankMerits(merits, count/8, skip)
	if many == 0 {
		return nil
	}
	features := violated[:min(many, len(violated))]
	taken := p.Members(features)
	others, _ := p.RankMerits(ranking, min(count, 2*many+count/2)-len(features), func(j int32) bool { return taken(j) || skip(j) })
	return append(features, others...)
}
