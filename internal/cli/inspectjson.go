package cli

import (
	"strings"

	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/pkg/train"
)

// inspectResult is what inspect --json prints: every column, class and level.
type inspectResult struct {
	Data        string            `json:"data"`
	Files       int               `json:"files"`
	Detected    map[string]string `json:"detected"`
	Rows        int64             `json:"rows"`
	UsedRows    int64             `json:"used_rows"`
	Features    int               `json:"features"`
	Label       string            `json:"label,omitempty"`
	Classes     map[string]int64  `json:"classes,omitempty"`
	Shards      int               `json:"shards"`
	Memory      int64             `json:"memory"`
	LeastMemory int64             `json:"least_memory"`
	Plan        []train.Method    `json:"plan,omitempty"`
	Columns     []inspectedColumn `json:"columns"`
	Notices     []string          `json:"notices,omitempty"`
}

type inspectedColumn struct {
	Name    string           `json:"name"`
	Type    string           `json:"type"`
	Use     string           `json:"use"`
	Missing *int64           `json:"missing,omitempty"` // nil if it was not counted
	Values  string           `json:"values,omitempty"`
	Levels  map[string]int64 `json:"levels,omitempty"`
}

func newInspectResult(r *input.Report) inspectResult {
	result := inspectResult{
		Data: r.Plan.Path, Files: len(r.Plan.Files), Detected: map[string]string{}, Rows: r.Read, UsedRows: r.Rows,
		Features: r.Features, Label: r.Label, Classes: rowsByValue(r.Classes), Shards: len(r.Plan.Shards),
		Memory: r.Bytes, LeastMemory: memory.Least(r.PeakBytes), Plan: defaultPlan(r), Notices: r.Notices,
	}
	for _, detected := range r.Plan.Describe() {
		what, value, _ := strings.Cut(detected, ": ")
		result.Detected[strings.ReplaceAll(what, " ", "_")] = value
	}
	for _, c := range r.Columns {
		column := inspectedColumn{Name: c.Name, Type: c.Type, Use: c.Use, Values: c.Values, Levels: rowsByValue(c.Levels)}
		if c.Missing >= 0 {
			column.Missing = &c.Missing
		}
		result.Columns = append(result.Columns, column)
	}
	return result
}

func rowsByValue(tallies []input.Tally) map[string]int64 {
	rows := make(map[string]int64, len(tallies))
	for _, tally := range tallies {
		rows[tally.Value] = tally.Rows
	}
	return rows
}
