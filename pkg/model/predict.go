package model

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/input"
	"github.com/fewpass/fewpass/internal/source"
	"github.com/fewpass/fewpass/internal/table"
	"github.com/fewpass/fewpass/internal/task"
)

// PredictOptions say what to score.
type PredictOptions struct {
	// Path is a file, a directory or a glob.
	Path string
	// Format is parquet, arrow, libsvm or csv. If empty, the content tells.
	Format string
	// Text overrides what is detected about a text file.
	Text input.TextOptions
	// AllowMissingColumns scores data that lacks columns which the model uses,
	// as if all their values were missing. Without it that is an error.
	AllowMissingColumns bool
}

// predictShardBytes keeps the memory of prediction small, whatever the data's size.
const predictShardBytes = 16 << 20

// Predict scores every row of the data, in order, and calls emit with each run
// of scores x·β + b + offset. It returns notices of the values that it had to
// fill in or did not know. Its memory does not grow with the number of rows.
func (m *Model) Predict(ctx context.Context, o PredictOptions, emit func(scores []float64) error) (notices []string, err error) {
	path, err := source.Absolute(o.Path)
	if err != nil {
		return nil, err
	}
	if m.Input != nil && len(o.Text.Missing) == 0 {
		o.Text.Missing = m.Input.NAValues
	}
	// Scores cannot be taken back, so the cuts must be right the first time.
	survey := input.Survey{Path: path, Format: o.Format, Text: o.Text, ShardBytes: predictShardBytes, Names: m.columnNames(), Scan: true}
	survey.Sparse = m.Input.sparse()
	plan, err := survey.Plan(ctx, &task.Host{})
	if err != nil {
		return nil, err
	}
	s, err := newScorer(m, plan, o.AllowMissingColumns)
	if err != nil {
		return nil, err
	}
	var rows int64
	tallies := make([]tally, len(s.terms))
	err = input.Stream(ctx, plan, s.fields, s.score, func(run scored) error {
		for k, t := range run.tallies {
			if t.problem != "" {
				return fault.Inputf("%s, row %d, column %s: %s", path, rows+int64(t.row)+1, table.Quote(s.terms[k].name), t.problem)
			}
			tallies[k].add(t)
		}
		if i := slices.IndexFunc(run.scores, func(z float64) bool { return math.IsNaN(z - z) }); i >= 0 {
			return fault.Inputf("%s: the score of row %d overflows; check that row's values", path, rows+int64(i)+1)
		}
		rows += int64(len(run.scores))
		return emit(run.scores)
	})
	if err != nil {
		return nil, err
	}
	if rows == 0 {
		return nil, fault.Inputf("%s has no rows; check --data", path)
	}
	return slices.Concat(plan.Notices, s.notices, s.report(tallies)), nil
}

// Class returns the class that a score predicts: the positive one if it is above
// zero. It returns "" for a regression model.
func (m *Model) Class(score float64) string {
	switch {
	case len(m.Classes) != 2:
		return ""
	case score > 0:
		return m.Classes[1]
	}
	return m.Classes[0]
}
