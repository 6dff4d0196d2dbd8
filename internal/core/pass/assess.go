package pass

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// The metrics that Assess knows.
const (
	MetricLoss  = "loss"
	MetricError = "error"
	MetricAUC   = "auc"
	MetricMSE   = "mse"
	MetricMAE   = "mae"
)

// Assess asks how well several models predict the rows.
type Assess struct {
	Frame
	Metric string
	Models []Candidate
}

// A Candidate is a model to assess.
type Candidate struct {
	// Points holds one point, or one for each of more than two classes. Those are
	// multinomial if the frame has classes, and else each against the rest.
	Points []Point
	// Middle and Spread say where the scores lie, for the bins of the AUC.
	Middle, Spread float64
	// Compensated asks for scores that keep their digits where large terms cancel.
	Compensated bool
}

// aucBins is the number of bins for the scores of each class. Scores in one bin
// count as tied.
const aucBins = 2048

// Assessment is the result of Assess.
type Assessment struct {
	Weight float64
	// Sums holds one weighted sum for each model, or for the AUC its bins.
	Sums [][]float64
}

// Apply implements task.Request.
func (a *Assess) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return a.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		if rows := b.Counted(); len(rows) < b.Rows {
			b = b.Extract(rows, a.used())
		}
		out := &Assessment{}
		for i := range b.Rows {
			out.Weight += b.RowWeight(i)
		}
		for _, model := range a.Models {
			out.Sums = append(out.Sums, a.sum(b, loss, &model))
		}
		return out
	})
}

// used returns the features that any model has.
func (a *Assess) used() []int32 {
	features := []int32{}
	for _, model := range a.Models {
		for _, x := range model.Points {
			features = append(features, x.Features...)
		}
	}
	slices.Sort(features)
	return slices.Compact(features)
}

func (a *Assess) sum(b *block.Block, loss objective.Loss, model *Candidate) []float64 {
	var arena scratch.Arena
	defer arena.Release()
	scores, z := make([][]float64, len(model.Points)), make([]float64, len(model.Points))
	if spec := loss.Spec(); model.Compensated && spec.Link == objective.Identity && !spec.Classifies() {
		b = withoutLabels(b, &arena)
	}
	for k, x := range model.Points {
		scores[k] = a.scores(b, x, model.Compensated, &arena)
	}
	if a.Metric == MetricAUC {
		bins := make([]float64, 2*aucBins)
		for i, y := range b.Label {
			u := (scores[0][i] - model.Middle) / model.Spread
			bins[2*min(int((1+u/(1+math.Abs(u)))/2*aucBins), aucBins-1)+classOf(y, 2)] += b.RowWeight(i)
		}
		return bins
	}
	sum := 0.0
	for i, y := range b.Label {
		for k := range z {
			z[k] = scores[k][i]
		}
		if len(z) == 1 {
			sum += b.RowWeight(i) * a.single(loss, y, z[0])
		} else {
			sum += b.RowWeight(i) * a.multiple(loss, int(y), z)
		}
	}
	return []float64{sum}
}

func (a *Assess) scores(b *block.Block, x Point, compensated bool, arena *scratch.Arena) []float64 {
	z := arena.Floats(b.Rows)
	if !compensated {
		a.scorerInto(z, b, x).score(0, b.Rows)
		return z
	}
	clear(z[copy(z, b.Offset):])
	b.Combine(z, x.Intercept, x.Vector, a.Centers)
	return z
}

// withoutLabels moves a block's labels into its offsets. A score is then minus a residual, and is
// rounded only once the label has cancelled.
func withoutLabels(b *block.Block, arena *scratch.Arena) *block.Block {
	offset := arena.Zeros(b.Rows)
	copy(offset, b.Offset)
	kernel.Axpy(-1, b.Label, offset)
	return &block.Block{Rows: b.Rows, Label: arena.Zeros(b.Rows), Weight: b.Weight, Offset: offset, Parts: b.Parts}
}

func (a *Assess) single(loss objective.Loss, y, z float64) float64 {
	switch a.Metric {
	case MetricLoss:
		return loss.Value(y, z) + loss.Least(y)
	case MetricError:
		if (z > 0) != (y > 0) {
			return 1
		}
		return 0
	}
	z = loss.Spec().Link.Mean(z)
	if a.Metric == MetricMAE {
		return math.Abs(y - z)
	}
	return (y - z) * (y - z)
}

func (a *Assess) multiple(loss objective.Loss, class int, z []float64) float64 {
	switch {
	case a.Metric == MetricError && slices.Index(z, slices.Max(z)) == class:
		return 0
	case a.Metric == MetricError:
		return 1
	case a.Classes > 0:
		return softmax(z, class)
	}
	sum := loss.Value(1, z[class]) - loss.Value(-1, z[class])
	for _, score := range z {
		sum += loss.Value(-1, score)
	}
	return sum / float64(len(z))
}

// Merge implements task.Partial.
func (a *Assessment) Merge(partial task.Partial) {
	next := partial.(*Assessment)
	a.Weight += next.Weight
	for k, sums := range next.Sums {
		add(a.Sums[k], sums)
	}
}

// Value returns the metric of model k.
func (a *Assessment) Value(k int) float64 {
	sums := a.Sums[k]
	if len(sums) == 1 {
		return sums[0] / a.Weight
	}
	var negatives, positives, ordered float64
	for bin := range aucBins {
		ordered += sums[2*bin+1] * (negatives + sums[2*bin]/2)
		negatives, positives = negatives+sums[2*bin], positives+sums[2*bin+1]
	}
	return ordered / (negatives * positives)
}
