package input

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/table"
)

// maxLevels is the most distinct values of a text column or a label. It bounds
// what a summary takes when a column of identifiers is read as levels.
const maxLevels = 100_000

// A summary holds what the encoding must know of a run of shards.
type summary struct {
	// Of the rows Read, Rows take part. The others lack a label, have the weight
	// 0, or were dropped for a missing value.
	Read, Rows, Unlabelled, Weightless, Incomplete int64

	Weight  float64 // the sum of the weight column
	Fault   rowFault
	Columns []columnSummary // by field
	Indices []uint64        // of sparse rows, ascending
	Digests []uint64        // by shard
}

type columnSummary struct {
	// Of the values, Numbers are numbers and Words are not. Formatted counts
	// the words that are numbers to a reader. Missing values are in none.
	Numbers, Words, Formatted int64
	// Sum, Weight, Min and Max are over the numbers of a numeric column. Sum is weighted.
	Sum, Weight, Min, Max float64
	// Levels counts the rows of each level of a text column, unless there are too many.
	Levels   map[string]int64
	Overflow bool
	// Weights sums the weights of each level of the label.
	Weights map[string]float64
	// Blanks counts the rows of a text column whose level stands for no value.
	Blanks  int64
	Variety *variety // of a text column, or one named like an identifier
	Vector  *vectorSummary
}

// gaps returns how many of the rows lack a value.
func (c *columnSummary) gaps(rows int64) int64 {
	switch {
	case c.Vector != nil:
		return c.Vector.Incomplete
	case c.Overflow || len(c.Levels) > 0:
		return c.Blanks
	}
	return rows - c.Numbers
}

func summarizeNumbers(values, weights []float64, words int64) columnSummary {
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
	c := columnSummary{Numbers: n, Words: words, Sum: sum, Weight: float64(n), Min: low, Max: high}
	if weights != nil {
		c.Sum, c.Weight = 0, 0
		for i, v := range values {
			if !math.IsNaN(v) {
				c.Sum, c.Weight = c.Sum+weights[i]*v, c.Weight+weights[i]
			}
		}
	}
	return c
}

// summarizeLevels sums up a text column. Spelled says that words such as NA stand for no value.
func summarizeLevels(column levelCodes, spelled bool) columnSummary {
	counts := make([]int64, len(column.levels))
	for _, code := range column.codes {
		counts[code]++
	}
	c := columnSummary{Levels: map[string]int64{}, Variety: &variety{}}
	var values, words []uint64
	for code, level := range column.levels {
		n := counts[code]
		c.addLevel(level, n)
		if n == 0 || level == "" || spelled && table.Missing(level) {
			c.Blanks += n
			continue
		}
		hash := hashText(level)
		values = append(values, hash)
		c.Variety.Undated = c.Variety.Undated || !timePattern.MatchString(level)
		if v, ok := table.ParseNumber([]byte(level)); !ok {
			c.Words, words = c.Words+n, append(words, hash)
			if table.Formatted(level) {
				c.Formatted += n
			}
		} else if !math.IsNaN(v) {
			c.Numbers += n
		}
	}
	c.Variety.Values, c.Variety.Words = newSketch(values), newSketch(words)
	return c
}

// weighLevels sums the weights of the rows of each level that has any.
func weighLevels(column levelCodes, weights []float64) map[string]float64 {
	sums, byLevel := make([]float64, len(column.levels)), map[string]float64{}
	for row, code := range column.codes {
		sums[code] += weightOf(weights, row)
	}
	for code, sum := range sums {
		if sum > 0 {
			byLevel[column.levels[code]] += sum
		}
	}
	return byLevel
}

func (c *columnSummary) addLevel(level string, rows int64) {
	if c.Overflow || rows == 0 {
		return
	}
	if c.Levels == nil {
		c.Levels = map[string]int64{}
	}
	c.Levels[level] += rows
	if len(c.Levels) > maxLevels {
		c.Levels, c.Overflow = nil, true
	}
}

// boundedMean returns sum/weight, or 0 if there are no numbers. It is kept within
// their range, or rounding could make a constant column with gaps vary, and
// standardising would blow that up into a feature.
func boundedMean(sum, weight, low, high float64) float64 {
	mean := sum / weight
	if math.IsNaN(mean) || low > high {
		return 0
	}
	return min(max(mean, low), high)
}

func (c *columnSummary) merge(next *columnSummary) {
	c.Numbers, c.Words, c.Formatted = c.Numbers+next.Numbers, c.Words+next.Words, c.Formatted+next.Formatted
	c.Sum, c.Min, c.Max = c.Sum+next.Sum, min(c.Min, next.Min), max(c.Max, next.Max)
	c.Weight, c.Blanks = c.Weight+next.Weight, c.Blanks+next.Blanks
	if next.Variety != nil {
		c.Variety = c.Variety.with(next.Variety)
	}
	if next.Vector != nil {
		c.Vector = c.Vector.with(next.Vector)
	}
	if next.Overflow {
		c.Levels, c.Overflow = nil, true
	}
	for level, rows := range next.Levels {
		c.addLevel(level, rows)
	}
	if c.Overflow {
		c.Weights = nil
		return
	}
	for level, weight := range next.Weights {
		if c.Weights == nil {
			c.Weights = map[string]float64{}
		}
		c.Weights[level] += weight
	}
}

func (s *summary) Merge(partial task.Partial) {
	next := partial.(*summary)
	if s.Fault.Row == 0 && next.Fault.Row > 0 {
		s.Fault = next.Fault
		s.Fault.Row += s.Read
	}
	s.Read, s.Rows, s.Unlabelled = s.Read+next.Read, s.Rows+next.Rows, s.Unlabelled+next.Unlabelled
	s.Weightless, s.Incomplete, s.Weight = s.Weightless+next.Weightless, s.Incomplete+next.Incomplete, s.Weight+next.Weight
	for k := range s.Columns {
		s.Columns[k].merge(&next.Columns[k])
	}
	s.Indices, s.Digests = union(s.Indices, next.Indices), slices.Concat(s.Digests, next.Digests)
}

// union merges two ascending lists. It changes neither.
func union(a, b []uint64) []uint64 {
	if slices.Equal(a, b) {
		return a
	}
	both := scratch.Dirty[uint64](len(a) + len(b))
	i, j, n := 0, 0, 0
	for ; i < len(a) && j < len(b); n++ {
		x, y := a[i], b[j]
		both[n] = min(x, y)
		// Which list is behind is as good as random, so there is no branch on it.
		_, xLess := bits.Sub64(x, y, 0)
		_, yLess := bits.Sub64(y, x, 0)
		i, j = i+int(1-yLess), j+int(1-xLess)
	}
	return append(append(both[:n], a[i:]...), b[j:]...)
}

// A summaryRequest sums up the shards of the raw dataset with the given ID.
type summaryRequest struct {
	ID      string
	Label   int
	Spelled bool // words such as NA stand for no value
}

func (r *summaryRequest) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	raw, ok := shard.(*rawShard)
	if !ok || raw.id != r.ID {
		return nil, fmt.Errorf("shard %d is not of the dataset being read", number)
	}
	s := raw.summary
	s.Columns = append(scratch.Make[columnSummary](len(s.Columns))[:0], s.Columns...) // merging writes to them
	for k, column := range raw.text {
		s.Columns[k] = summarizeLevels(column, r.Spelled)
		if k == r.Label && !s.Columns[k].Overflow {
			s.Columns[k].Weights = weighLevels(column, raw.block.Weight)
		}
	}
	return &s, nil
}
