package model

import (
	"context"
	"fmt"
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
// of scores x·β + b. It returns notices of the values that it had to fill in or
// did not know. Its memory does not grow with the number of rows.
func (m *Model) Predict(ctx context.Context, o PredictOptions, emit func(scores []float64) error) (notices []string, err error) {
	path, err := source.Absolute(o.Path)
	if err != nil {
		return nil, err
	}
	// Scores cannot be taken back, so the cuts must be right the first time.
	survey := input.Survey{Path: path, Format: o.Format, Text: o.Text, ShardBytes: predictShardBytes, Names: m.columnNames(), Scan: true}
	survey.Sparse = m.Input != nil && m.Input.Format == input.LIBSVM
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
		if i := slices.IndexFunc(run.scores, func(z float64) bool { return math.IsNaN(z - z) }); i >= 0 {
			return fault.Inputf("%s: the score of row %d overflows; check that row's values", path, rows+int64(i)+1)
		}
		rows += int64(len(run.scores))
		for k, t := range run.tallies {
			tallies[k].add(t)
		}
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

// A scorer holds a model's coefficients in terms of one data set's columns.
type scorer struct {
	path      string
	intercept float64            // with the share of columns that the data lacks
	fields    []table.Field      // how to read the data
	terms     []term             // for a table
	byIndex   map[uint64]float64 // for LIBSVM
	notices   []string
}

// A term is one column's share of the score.
type term struct {
	name  string
	field int
	// A numeric column has a coefficient, and a mean that is NaN if unknown.
	coefficient, mean float64
	// A text column has a coefficient for each level. If complete, the levels
	// are all those of the training data.
	levels   map[string]float64
	complete bool
}

// A tally counts what was unusual in one column.
type tally struct {
	missing, unseen int64
	example         string // of an unseen level
}

func (t *tally) add(next tally) {
	if t.unseen == 0 {
		t.example = next.example
	}
	t.missing, t.unseen = t.missing+next.missing, t.unseen+next.unseen
}

type scored struct {
	scores  []float64
	tallies []tally // by term
}

func (s *scorer) score(b *table.Builder) (scored, error) {
	run := scored{slices.Repeat([]float64{s.intercept}, b.Rows), make([]tally, len(s.terms))}
	for k := range s.terms {
		t := &s.terms[k]
		if t.levels != nil {
			run.tallies[k] = t.addLevels(run.scores, &b.Columns[t.field])
			continue
		}
		run.tallies[k] = t.addNumbers(run.scores, b.Columns[t.field].Numbers)
		if run.tallies[k].missing > 0 && math.IsNaN(t.mean) {
			return run, fault.Inputf("%s: column %s has missing values, and the model stores no mean for it; fill them in", s.path, table.Quote(t.name))
		}
	}
	bySlot := make([]float64, len(b.Sparse.Indices))
	for slot, index := range b.Sparse.Indices {
		bySlot[slot] = s.byIndex[index]
	}
	entry := 0
	for row, end := range b.Sparse.Ends {
		for ; entry < end; entry++ {
			run.scores[row] += bySlot[b.Sparse.Slots[entry]] * b.Sparse.Value(entry)
		}
	}
	return run, nil
}

func (t *term) addNumbers(scores, values []float64) (seen tally) {
	for i, v := range values {
		if math.IsNaN(v) {
			v = t.mean
			seen.missing++
		}
		scores[i] += t.coefficient * v
	}
	return seen
}

func (t *term) addLevels(scores []float64, c *table.Column) (seen tally) {
	byCode, unseen := make([]float64, len(c.Levels)), make([]bool, len(c.Levels))
	for code, level := range c.Levels {
		var known bool
		byCode[code], known = t.levels[level]
		unseen[code] = t.complete && !known
	}
	for i, code := range c.Codes {
		scores[i] += byCode[code]
		if unseen[code] {
			seen.add(tally{unseen: 1, example: c.Levels[code]})
		}
	}
	return seen
}

func (s *scorer) report(tallies []tally) (notices []string) {
	var filled, unseen []string
	for k, t := range tallies {
		name := table.Quote(s.terms[k].name)
		if t.missing > 0 {
			filled = append(filled, fmt.Sprintf("%d in %s", t.missing, name))
		}
		if t.unseen > 0 {
			unseen = append(unseen, fmt.Sprintf("%d in %s (such as %s)", t.unseen, name, table.Quote(t.example)))
		}
	}
	if len(filled) > 0 {
		notices = append(notices, "missing numbers take their column's mean in training: "+input.List(filled))
	}
	if len(unseen) > 0 {
		notices = append(notices, "levels that training did not see add nothing to the score: "+input.List(unseen))
	}
	return notices
}
