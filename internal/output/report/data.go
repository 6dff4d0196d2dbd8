package report

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Features are measured densely, so their number and their cells are limited.
const (
	measuredFeatures = 5000
	measuredCells    = 50_000_000
)

// Data is what labelled data says of a model.
type Data struct {
	*model.Evaluation
	path string
	// deviations holds the standard deviation of each feature in the model or on its path,
	// unless they are too many. Partial, if set, counts the first rows, which alone gave them.
	deviations map[string]float64
	partial    int
}

// Measure reads the data, in bounded memory.
func Measure(ctx context.Context, m *model.Model, o model.EvaluateOptions) (*Data, error) {
	e, err := m.Evaluate(ctx, o)
	if err != nil {
		return nil, err
	}
	d := &Data{Evaluation: e, path: o.Path}
	if o.Path == "-" {
		d.path = source.Stdin
	}
	if features := usedFeatures(m); len(features) > 0 && len(features) <= measuredFeatures {
		// A feature of another step may be absent or unreadable. Raw coefficients then have to do.
		if err := d.measureFeatures(ctx, m, features, o); err != nil && ctx.Err() != nil {
			return nil, err
		}
	}
	return d, nil
}

func usedFeatures(m *model.Model) []string {
	used, scores := map[string]bool{}, slices.Clone(m.Outputs())
	for _, step := range m.Path {
		scores = append(scores, stepScores(step)...)
	}
	for _, s := range scores {
		for feature := range s.Coefficients {
			used[feature] = true
		}
		for _, p := range s.Interactions {
			used[p.Features[0]], used[p.Features[1]] = true, true
		}
	}
	return slices.Sorted(maps.Keys(used))
}

// measureFeatures scores the data with a model that has one feature in each class, so
// that the scores are the features, with levels and missing values as in training.
func (d *Data) measureFeatures(ctx context.Context, m *model.Model, features []string, o model.EvaluateOptions) error {
	mirror := &model.Model{Loss: objective.DefaultKinkedLoss().Name, Multiclass: "ovr"} // a loss without probabilities to compute
	if m.Input != nil {
		mirror.Input = new(*m.Input)
		mirror.Input.Offset = ""
	}
	for k := range max(len(features), 3) { // fewer classes would share one score
		class := model.ClassModel{Class: strconv.Itoa(k), Coefficients: map[string]float64{features[k%len(features)]: 1}}
		mirror.Classes, mirror.PerClass = append(mirror.Classes, class.Class), append(mirror.PerClass, class)
	}
	rows, enough := 0, errors.New("enough rows")
	means, squares := make([]float64, len(features)), make([]float64, len(features))
	_, err := mirror.Predict(ctx, model.PredictOptions{Path: o.Path, Format: o.Format, Text: o.Text, AllowMissingColumns: o.AllowMissingColumns}, func(p *model.Predictions) error {
		if rows >= measuredCells/len(features) {
			d.partial = rows
			return enough
		}
		for k := range features {
			for i, x := range p.Scores[k] { // Welford's method
				step := x - means[k]
				means[k] += step / float64(rows+i+1)
				squares[k] += step * (x - means[k])
			}
		}
		rows += p.Rows
		return nil
	})
	if err != nil && !errors.Is(err, enough) {
		return err
	}
	d.deviations = map[string]float64{}
	for k, feature := range features {
		d.deviations[feature] = math.Sqrt(squares[k] / float64(rows))
	}
	return nil
}

// scaled reports whether coefficients are drawn times their features' deviations.
func (r *Report) scaled() bool { return r.Data != nil && r.Data.deviations != nil }

// scale returns the factor by which a feature's coefficient is drawn.
func (r *Report) scale(feature string) float64 {
	if r.scaled() {
		return r.Data.deviations[feature]
	}
	return 1
}

func (r *Report) scaleName() string {
	if r.scaled() {
		return "coefficient × SD"
	}
	return "coefficient"
}
