package train

import (
	"context"
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/route"
	"github.com/fewpass/fewpass/pkg/model"
)

// names returns those of the features, each once.
func (j *job) names(features []int32) (names []string) {
	for _, feature := range distinct(features) {
		names = append(names, j.name(int(feature)))
	}
	return slices.Compact(names)
}

// unpenalized returns the features in the model at step k that nothing holds back, ascending.
func (j *job) unpenalized(k int) (features []int32) {
	for _, f := range j.whole {
		r := f.records[k]
		p := f.problem.At(r.Lambda).Single()
		if j.searches() {
			p.L2 = r.L2
		}
		for _, x := range f.problem.Outputs(r.Best) {
			for _, feature := range x.Features {
				if !j.isPair(feature) && p.Unpenalized(feature) {
					features = append(features, feature)
				}
			}
		}
	}
	return distinct(features)
}

func distinct(features []int32) []int32 {
	return slices.Compact(slices.Sorted(slices.Values(features)))
}

// findSeparators notes the features of all models that have no finite coefficient without a penalty.
func (j *job) findSeparators(ctx context.Context) (err error) {
	var features []int32
	for k := range j.lambdas {
		features = append(features, j.unpenalized(k)...)
	}
	j.separators, err = j.whole[0].problem.Separators(ctx, j, len(j.info.Classes), distinct(features))
	return err
}

// separatorsAt returns the features of the model at step k whose best coefficient is infinite.
func (j *job) separatorsAt(k int) []int32 {
	return slices.DeleteFunc(j.unpenalized(k), func(feature int32) bool {
		_, found := slices.BinarySearch(j.separators, feature)
		return !found
	})
}

// noteOffsets warns of offsets that look like exposures, where their logarithms belong.
func (j *job) noteOffsets(stats *pass.Statistics) {
	if r := stats.OffsetRange; route.WideOffsets(j.loss(), r) {
		j.Notice(fmt.Sprintf("warning: the offsets run from %g to %g, and --loss %s multiplies the mean by exp(offset); for an exposure such as days, give its logarithm", r.Low, r.High, j.Loss))
	}
}

// noteDependent tells of the features at step k that others make up, or nearly, and of those that separate rows.
// It returns the names of the first kind.
func (j *job) noteDependent(k int) (aliased []string) {
	r := j.summed(k)
	aliased = j.names(r.Aliased)
	if len(aliased) > 0 {
		j.Notice(fmt.Sprintf("aliased, and left at 0: %s. Other features without a penalty add up to the same, but for the data's rounding", words.Names(aliased)))
	}
	if len(r.Collinear) > 0 {
		j.Notice(fmt.Sprintf("warning: %s are nearly collinear and have next to no penalty, so their coefficients may be huge and mean little; leave one out with --drop, or give --l2", words.Names(j.names(r.Collinear))))
	}
	if separators := j.separatorsAt(k); len(separators) > 0 {
		j.Notice(fmt.Sprintf("warning: separation by %s: some rows are predicted without error, so the best coefficient is infinite, and only --tol decides the one in the model; give it a penalty, such as a small --lambda or --l2",
			words.Names(j.names(separators))))
	}
	return aliased
}

// whyStalled returns the likely cause, and its cure, of a model at step k that ended without a certificate.
func (j *job) whyStalled(m *model.Model, k int) string {
	r, empty := j.summed(k), 0.0
	cancels := false
	for _, f := range j.whole {
		empty += f.empty.Objective / float64(len(j.whole))
		cancels = cancels || f.doubts(f.records[k].Best, f.records[k].Objective)
	}
	stopped := fmt.Sprintf("stopped at a gap of %.1e: ", m.Certificate.Gap)
	switch perfect := r.Objective < 1e-8*empty; {
	case r.Crowded:
		return stopped + "the relaxation needs more features than can be held; tighten it with --l2 or --big-m, or raise --budget"
	case perfect && m.Lambda == 0 && m.L2 == 0 && r.Bound < r.Objective/2:
		return "stopped: the features fit the labels perfectly, so without a penalty no model can be proved the best; give a small --lambda or --l2"
	case len(j.separatorsAt(k)) > 0:
		return stopped + "with separation, no finite model is the best; give a small --lambda or --l2"
	case cancels && len(r.Collinear) > 0:
		return stopped + "the terms of nearly collinear features cancel, so that rounding their coefficients to 16 digits costs that much; leave one out with --drop, or allow the gap with --tol"
	case cancels:
		return stopped + "the model's terms are so large beside its loss that rounding the coefficients to 16 digits costs that much; centre the features and the label, use a stronger penalty, or allow the gap with --tol"
	case perfect:
		return stopped + "the fit is so close that the rest is lost in rounding; use a stronger penalty, or allow the gap with --tol"
	}
	return stopped + "the gap no longer shrinks, since the problem is too ill-conditioned for so weak a penalty; use a stronger one, or allow the gap with --tol"
}
