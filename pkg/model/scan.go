package model

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/pkg/objective"
)

// These sizes keep the memory of scoring small, whatever the data's size.
const (
	predictShardBytes = 4 << 20
	windowScores      = 16 << 10
)

// A scan scores the rows of one data set in order, for prediction or evaluation.
type scan struct {
	*scorer
	plan *input.Plan
	// label and weight name those columns for an evaluation. Either may be empty.
	label, weight string
	// verbatim lists the fields that are also wanted as they are written.
	verbatim []int
	// before, if set, sees each shard ahead of its scores, and may mark rows to skip.
	before func(*decoded) error

	rows    int64 // in the shards that are done
	tallies []tally
	window  window
}

// A decoded shard is ready to be scored.
type decoded struct {
	*boundShard
	text *table.Builder // the scan's verbatim fields, if it has any
}

// newScan surveys the data. The label is the one that the user names, if any.
func (m *Model) newScan(ctx context.Context, o PredictOptions, label string) (s *scan, err error) {
	if err := m.checkShape(); err != nil {
		return nil, fault.Inputf("the model cannot score data: %w", err)
	}
	in := cmp.Or(m.Input, &Input{})
	data := input.Options{Path: o.Path, Matrix: (*input.Matrix)(o.Matrix), Records: o.Records, Label: label, Weight: in.Weight, Offset: in.Offset, ShardBytes: predictShardBytes}
	var plan *input.Plan
	if data.Resident() {
		plan, err = data.PlanResident()
	} else {
		plan, err = m.planFiles(ctx, o, label)
	}
	switch {
	case err != nil:
		return nil, err
	case data.Offset != in.Offset:
		return nil, fault.Inputf("the model was trained without offsets; leave out Matrix.Offsets")
	case o.Matrix != nil && plan.Positional() && m.Input != nil && in.Positions == 0:
		return nil, fault.Inputf("the model knows its features by name; name the matrix's columns in Matrix.Names")
	}
	s = &scan{plan: plan, label: data.Label, weight: data.Weight}
	if s.scorer, err = newScorer(m, plan, o.AllowMissingColumns); err != nil {
		return nil, err
	}
	s.tallies, s.window = make([]tally, len(s.terms)), window{width: s.outputs, stride: len(s.intercepts)}
	return s, nil
}

func (m *Model) planFiles(ctx context.Context, o PredictOptions, label string) (*input.Plan, error) {
	path, err := source.Absolute(o.Path)
	if err != nil {
		return nil, err
	}
	if m.Input != nil && len(o.Text.Missing) == 0 {
		o.Text.Missing = m.Input.NAValues
	}
	// Scores cannot be taken back, so the cuts must be right the first time.
	survey := input.Survey{
		Path: path, Format: o.Format, Text: o.Text, ShardBytes: predictShardBytes,
		Names: append(m.columnNames(), o.IDs...), Sparse: m.Input.sparse(), Scan: true,
	}
	if label != "" {
		survey.Names = append(survey.Names, label)
	}
	return survey.Plan(ctx, &task.Host{})
}

// run calls visit with every window of scores, and returns the notices. A few
// shards are decoded ahead on the other cores, as that is most of the work.
func (s *scan) run(ctx context.Context, visit func(*decoded, *window) error) ([]string, error) {
	err := input.InOrder(len(s.plan.Shards),
		func(number int) (*decoded, error) { return s.decode(ctx, number) },
		func(shard *decoded) error { return s.scoreShard(ctx, shard, visit) })
	if err != nil {
		return nil, err
	}
	if s.rows == 0 {
		return nil, fault.Inputf("%s has no rows; check --data", s.path)
	}
	return slices.Concat(s.plan.Notices, s.notices, s.report(s.tallies)), nil
}

func (s *scan) decode(ctx context.Context, number int) (*decoded, error) {
	b, err := s.plan.Read(ctx, &task.Host{}, number, s.fields)
	if err != nil {
		return nil, err
	}
	shard := &decoded{boundShard: s.bind(b)}
	if len(s.verbatim) > 0 {
		shard.text, err = s.plan.ReadVerbatim(ctx, &task.Host{}, number, s.verbatim)
	}
	return shard, err
}

func (s *scan) scoreShard(ctx context.Context, shard *decoded, visit func(*decoded, *window) error) error {
	defer shard.data.Release()
	if shard.text != nil {
		defer shard.text.Release()
	}
	if s.before != nil {
		if err := s.before(shard); err != nil {
			return err
		}
	}
	w := &s.window
	for w.start = 0; w.start < shard.data.Rows; w.start = w.end {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		w.end = min(w.start+max(windowScores/w.stride, 1), shard.data.Rows)
		n := (w.end - w.start) * w.stride
		w.scores = slices.Grow(w.scores[:0], n)[:n]
		shard.score(w, s.tallies)
		if err := s.check(shard, w); err != nil {
			return err
		}
		if err := visit(shard, w); err != nil {
			return err
		}
	}
	s.rows += int64(shard.data.Rows)
	return nil
}

// check refuses a window in which some row has no true score.
func (s *scan) check(shard *decoded, w *window) error {
	for k, t := range s.tallies {
		if t.problem != "" {
			return s.refuse(t.row, s.terms[k].name, t.problem)
		}
	}
	for at, z := range w.scores {
		if math.IsNaN(z-z) && !shard.skips(w.start+at/w.stride) {
			return s.overflow("score", w.start+at/w.stride)
		}
	}
	return nil
}

// refuse returns the error for a value in a row of the current shard.
func (s *scan) refuse(row int, column, problem string) error {
	return fault.Inputf("%s, row %d, column %s: %s", s.path, s.rows+int64(row)+1, words.Quote(column), problem)
}

func (s *scan) overflow(what string, row int) error {
	return fault.Inputf("%s: the %s of row %d overflows; check that row's values", s.path, what, s.rows+int64(row)+1)
}

// mean returns the label that a regression expects of a row in the window.
func (s *scan) mean(link objective.Link, w *window, row int) (float64, error) {
	mean := link.Mean(w.row(row)[0])
	if math.IsInf(mean, 0) {
		return 0, s.overflow("mean", row)
	}
	return mean, nil
}
