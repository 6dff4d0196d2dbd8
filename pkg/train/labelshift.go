package train

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A label such as a timestamp has a mean that dwarfs its spread, and sums over it would lose the digits
// that a certificate needs. So every pass then sees the labels less their mean, and the model's intercept
// gets that back when it is stored.

// shiftLabels starts that if the statistics of all rows call for it, and reports whether it did.
func (j *job) shiftLabels(stats *pass.Statistics) bool {
	const dwarfs = 1e4
	loss, size, spread := j.loss(), math.Abs(stats.Label.Mean), math.Sqrt(stats.Label.Squares/stats.Weight)
	absorbs := loss.Link == objective.Identity && loss.Labels == objective.Real && !j.NoIntercept
	inOffsets := max(stats.OffsetRange.High, -stats.OffsetRange.Low) > size/2
	if j.labelShift != 0 || !absorbs || inOffsets || !(spread > 0 && size > dwarfs*spread) {
		return false
	}
	j.labelShift = stats.Label.Mean
	return true
}

// shiftedFrame keeps a checkpoint of shifted labels apart from that of a release which did not shift them.
func (j *job) shiftedFrame(ctx context.Context) (_ context.Context, err error) {
	if j.labelShift != 0 {
		ctx, _, _, err = resume.Open(ctx, "shifted", &struct{ Begun bool }{})
	}
	return ctx, err
}
