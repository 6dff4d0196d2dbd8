package model

import (
	"context"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/pkg/shard"
)

// PredictOptions say what to score. Exactly one of Path, Matrix and Records is set.
type PredictOptions struct {
	// Path is a file, a directory, a glob or an s3:// URL.
	Path string
	// Matrix needs Names, unless the model's features are named by position,
	// and Offsets, if the model was trained with them. Its labels are not used.
	Matrix *shard.Matrix
	// Records are batches of one schema. They are neither changed nor released.
	Records []arrow.RecordBatch
	// Format is parquet, arrow, libsvm or csv. If empty, the content tells.
	Format string
	// Text overrides what is detected about a text file.
	Text shard.TextOptions
	// AllowMissingColumns scores data that lacks columns which the model uses,
	// as if all their values were missing. Without it that is an error.
	AllowMissingColumns bool
	// IDs lists columns to pass through, by name or by position from 1.
	IDs []string
}

// Predictions holds what a model says of a run of rows, column by column. What
// the model does not give is nil.
type Predictions struct {
	// Rows is the length of every column.
	Rows int
	// IDs holds the columns that [PredictOptions.IDs] names.
	IDs []IDColumn
	// Labels holds the predicted classes: the positive one of two if the score is
	// above 0, and of more the one with the highest score.
	Labels []string
	// Scores holds x·β + b + offset, plus any splines and interactions: one column,
	// or one for each of more than two classes.
	Scores [][]float64
	// Probabilities has a column for each of [Model.Classes], if the loss is logistic.
	Probabilities [][]float64
	// Means holds exp(score), if the loss has a log link, as Poisson does.
	Means []float64
}

// An IDColumn is a column of the data, passed through as text.
type IDColumn struct {
	// Name is the column's own, also if it was asked for by position.
	Name string
	// Integers says that the data stores it in a type that fits int64.
	Integers bool
	// Values are as written, with "" for a null.
	Values []string
}

// Predict scores every row of the data, in order, and calls emit with each run of
// rows. The run's memory is reused when emit returns, and does not grow with the
// data. The notices tell of values that had to be filled in or were unknown.
// An error from emit ends the scoring, and is returned.
func (m *Model) Predict(ctx context.Context, o PredictOptions, emit func(*Predictions) error) (notices []string, err error) {
	s, err := m.newScan(ctx, o, "")
	if err != nil {
		return nil, err
	}
	p := &Predictions{Scores: make([][]float64, s.window.width)}
	if m.probabilistic() {
		p.Probabilities = make([][]float64, len(m.Classes))
	}
	for _, name := range o.IDs {
		id, err := s.addID(name)
		if err != nil {
			return nil, err
		}
		p.IDs = append(p.IDs, id)
	}
	return s.run(ctx, func(shard *decoded, w *window) error {
		p.Rows = w.end - w.start
		for k, field := range s.verbatim {
			id, c := &p.IDs[k], &shard.text.Columns[field]
			id.Values = id.Values[:0]
			for _, code := range c.Codes[w.start:w.end] {
				id.Values = append(id.Values, c.Levels[code])
			}
		}
		if err := p.set(m, s, w); err != nil {
			return err
		}
		return emit(p)
	})
}

// PredictAll is [Model.Predict] for data whose predictions fit in memory: it returns them all.
func (m *Model) PredictAll(ctx context.Context, o PredictOptions) (all *Predictions, notices []string, err error) {
	all = &Predictions{}
	if notices, err = m.Predict(ctx, o, func(run *Predictions) error { all.add(run); return nil }); err != nil {
		return nil, nil, err
	}
	return all, notices, nil
}

// add appends a copy of a run.
func (p *Predictions) add(run *Predictions) {
	p.Rows, p.Labels, p.Means = p.Rows+run.Rows, append(p.Labels, run.Labels...), append(p.Means, run.Means...)
	p.Scores, p.Probabilities = appendColumns(p.Scores, run.Scores), appendColumns(p.Probabilities, run.Probabilities)
	for k, id := range run.IDs {
		if k == len(p.IDs) {
			p.IDs = append(p.IDs, IDColumn{Name: id.Name, Integers: id.Integers})
		}
		p.IDs[k].Values = append(p.IDs[k].Values, id.Values...)
	}
}

func appendColumns(columns, more [][]float64) [][]float64 {
	for k, values := range more {
		if k == len(columns) {
			columns = append(columns, nil)
		}
		columns[k] = append(columns[k], values...)
	}
	return columns
}

func (s *scan) addID(name string) (IDColumn, error) {
	k, err := s.plan.FindColumn("--id", name)
	if err != nil {
		return IDColumn{}, err
	}
	field := s.plan.Fields[k]
	switch {
	case slices.Contains(s.verbatim, k):
		return IDColumn{}, fault.Inputf("--id names the column %s twice; name it once", words.Quote(field.Name))
	case !input.Scalar(field.Kind) && field.Kind != table.Time && field.Type != table.UUIDs:
		return IDColumn{}, fault.Inputf("--id: column %s of %s holds %s; choose a column of numbers, text, dates or UUIDs", words.Quote(field.Name), s.path, field.Type)
	}
	s.verbatim = append(s.verbatim, k)
	return IDColumn{Name: field.Name, Integers: field.Type == table.Integers}, nil
}

// set derives the columns from a window of scores.
func (p *Predictions) set(m *Model, s *scan, w *window) error {
	p.Labels, p.Means = p.Labels[:0], p.Means[:0]
	for _, columns := range [][][]float64{p.Scores, p.Probabilities} {
		for k := range columns {
			columns[k] = slices.Grow(columns[k][:0], p.Rows)[:p.Rows]
		}
	}
	logs := make([]float64, len(p.Probabilities))
	link, hasMean := m.LossSpec().Link, m.hasMean()
	for i := range p.Rows {
		scores := w.row(w.start + i)
		for k, z := range scores {
			p.Scores[k][i] = z
		}
		if len(m.Classes) > 0 {
			p.Labels = append(p.Labels, m.Classes[classOf(scores)])
		}
		if len(logs) > 0 {
			m.logProbabilities(logs, scores)
			for k, l := range logs {
				p.Probabilities[k][i] = math.Exp(l)
			}
		}
		if hasMean {
			mean, err := s.mean(link, w, w.start+i)
			if err != nil {
				return err
			}
			p.Means = append(p.Means, mean)
		}
	}
	return nil
}
