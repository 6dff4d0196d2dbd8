package input

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/table"
	"github.com/fewpass/fewpass/internal/task"
)

// maxLevels is the most distinct values of a text column or a label. It bounds
// what a summary takes when a column of identifiers is read as levels.
const maxLevels = 100_000

// A summary holds what the encoding must know of a run of shards.
type summary struct {
	Rows, Unlabelled int64
	Columns          []columnSummary // by field
	Indices          []uint64        // of LIBSVM, ascending
}

type columnSummary struct {
	// Of the values, Numbers are numbers and Words are not. Formatted counts
	// the words that are numbers to a reader. Missing values are in none.
	Numbers, Words, Formatted int64
	// Sum, Min and Max are over the numbers of a numeric column.
	Sum, Min, Max float64
	// Levels counts the rows of each level of a text column, unless there are too many.
	Levels   map[string]int64
	Overflow bool
}

func summarizeNumbers(values []float64, words int64) columnSummary {
	var n int64
	sum, low, high := 0.0, math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if math.IsNaN(v) {
			continue
		}
		n, sum = n+1, sum+v
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	return columnSummary{Numbers: n, Words: words, Sum: sum, Min: low, Max: high}
}

func summarizeLevels(column levelCodes) columnSummary {
	counts := make([]int64, len(column.levels))
	for _, code := range column.codes {
		counts[code]++
	}
	c := columnSummary{Levels: map[string]int64{}}
	for code, level := range column.levels {
		n := counts[code]
		c.addLevel(level, n)
		if v, ok := table.ParseNumber([]byte(level)); !ok {
			c.Words += n
			if table.Formatted(level) {
				c.Formatted += n
			}
		} else if !math.IsNaN(v) {
			c.Numbers += n
		}
	}
	return c
}

func (c *columnSummary) addLevel(level string, rows int64) {
	if c.Overflow || rows == 0 {
		return
	}
	if c.Levels == nil {
		c.Levels = map[string]int64{}
	}
	if c.Levels[level] += rows; len(c.Levels) > maxLevels {
		c.Levels, c.Overflow = nil, true
	}
}

// mean returns the mean of the numbers, or 0 if there are none. It is kept
// within their range, or rounding could make a constant column with gaps vary,
// and standardising would blow that up into a feature.
func (c *columnSummary) mean() float64 {
	mean := c.Sum / float64(c.Numbers)
	if math.IsNaN(mean) {
		return 0
	}
	return min(max(mean, c.Min), c.Max)
}

func (c *columnSummary) merge(next *columnSummary) {
	c.Numbers, c.Words, c.Formatted = c.Numbers+next.Numbers, c.Words+next.Words, c.Formatted+next.Formatted
	c.Sum, c.Min, c.Max = c.Sum+next.Sum, min(c.Min, next.Min), max(c.Max, next.Max)
	if next.Overflow {
		c.Levels, c.Overflow = nil, true
	}
	for level, rows := range next.Levels {
		c.addLevel(level, rows)
	}
}

func (s *summary) Merge(partial task.Partial) {
	next := partial.(*summary)
	s.Rows, s.Unlabelled = s.Rows+next.Rows, s.Unlabelled+next.Unlabelled
	for k := range s.Columns {
		s.Columns[k].merge(&next.Columns[k])
	}
	s.Indices = union(s.Indices, next.Indices)
}

// union merges two ascending lists. It changes neither.
func union(a, b []uint64) []uint64 {
	if slices.Equal(a, b) {
		return a
	}
	both := make([]uint64, 0, max(len(a), len(b)))
	for len(a) > 0 && len(b) > 0 {
		least := min(a[0], b[0])
		both = append(both, least)
		if a[0] == least {
			a = a[1:]
		}
		if b[0] == least {
			b = b[1:]
		}
	}
	return append(append(both, a...), b...)
}

// A summaryRequest sums up the shards of the raw dataset with the given ID.
type summaryRequest struct{ ID string }

func (r *summaryRequest) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	raw, ok := shard.(*rawShard)
	if !ok || raw.id != r.ID {
		return nil, fmt.Errorf("shard %d is not of the dataset being read", number)
	}
	s := raw.summary
	s.Columns = slices.Clone(s.Columns) // merging writes to them
	for k, column := range raw.text {
		s.Columns[k] = summarizeLevels(column)
	}
	return &s, nil
}
