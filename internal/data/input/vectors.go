package input

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/data/table"
)

// maxFilled is the most features of a vector column whose missing rows take the
// means. Such a row is dense, which a few of them would make of huge sparse data.
const maxFilled = 1 << 16

// ElementName returns the name of the feature for an element of a vector column.
func ElementName(column string, index uint64) string {
	return column + "[" + strconv.FormatUint(index, 10) + "]"
}

// SplitElement is the inverse of [ElementName].
func SplitElement(name string) (column string, index uint64, ok bool) {
	open := strings.LastIndexByte(name, '[')
	if open < 0 || !strings.HasSuffix(name, "]") {
		return "", 0, false
	}
	index, ok = parseIndex(name[open+1 : len(name)-1])
	return name[:open], index, ok
}

// parseIndex reads an index that is spelled as in a feature's name.
func parseIndex(name string) (uint64, bool) {
	index, err := strconv.ParseUint(name, 10, 64)
	return index, err == nil && (name[0] != '0' || len(name) == 1)
}

// A rawVector is a vector column of a raw shard.
type rawVector struct {
	// parts have NaN in the gaps. Their features are positions in the summary's Indices.
	parts  []block.Part
	absent []int32 // the rows without a vector
}

// A vectorSummary sums up a vector column. It is not changed once made.
type vectorSummary struct {
	Indices  []uint64 // those that any row has, ascending
	Elements []element
	// Present counts the rows with a vector, and Weight is theirs. Absent counts the others.
	Present, Absent int64
	Weight          float64
	// Incomplete counts the rows that lack their vector or any element.
	Incomplete        int64
	Shortest, Longest int64
}

// An element sums up one index over the rows with a vector.
type element struct {
	Sum, Min, Max float64
	Gaps          float64 // the weight of the rows where it is missing
}

func readVector(v *table.Vectors, keep []bool, weights []float64) (rawVector, *vectorSummary) {
	var raw rawVector
	s := &vectorSummary{Shortest: math.MaxInt64}
	rows := 0
	for i, size := range v.Sizes {
		if keep != nil && !keep[i] {
			continue
		}
		if size == table.Absent {
			raw.absent = append(raw.absent, int32(rows))
		} else {
			s.Present, s.Weight = s.Present+1, s.Weight+weightOf(weights, rows)
			s.Shortest, s.Longest = min(s.Shortest, size), max(s.Longest, size)
		}
		if v.Incomplete(i) {
			s.Incomplete++
		}
		rows++
	}
	indices, columns := v.Columns(keep)
	s.Absent, s.Indices, s.Elements = int64(len(raw.absent)), indices, make([]element, len(indices))
	for k := range columns {
		s.Elements[k] = summarizeElement(&columns[k], s.Present, weights)
		if len(raw.absent) > 0 && len(columns) <= maxFilled {
			columns[k] = withGaps(&columns[k], raw.absent)
		}
	}
	raw.parts = block.Pack(rows, columns)
	return raw, s
}

func weightOf(weights []float64, row int) float64 {
	if weights == nil {
		return 1
	}
	return weights[row]
}

func entryValue(c *block.Column, entry int) float64 {
	if c.Values == nil {
		return 1
	}
	return c.Values[entry]
}

func summarizeElement(c *block.Column, present int64, weights []float64) (e element) {
	if int64(len(c.Index)) == present { // else it is zero in some row
		e.Min, e.Max = math.Inf(1), math.Inf(-1)
	}
	for entry, row := range c.Index {
		if v, w := entryValue(c, entry), weightOf(weights, int(row)); math.IsNaN(v) {
			e.Gaps += w
		} else {
			e.Sum, e.Min, e.Max = e.Sum+w*v, min(e.Min, v), max(e.Max, v)
		}
	}
	return e
}

// withGaps returns a sparse column with NaN in the given rows, which it lacks.
func withGaps(c *block.Column, rows []int32) block.Column {
	n := len(c.Index) + len(rows)
	index, values := make([]int32, 0, n), make([]float64, 0, n)
	for entry := 0; len(index) < n; {
		if len(rows) > 0 && (entry == len(c.Index) || rows[0] < c.Index[entry]) {
			index, values, rows = append(index, rows[0]), append(values, math.NaN()), rows[1:]
		} else {
			index, values = append(index, c.Index[entry]), append(values, entryValue(c, entry))
			entry++
		}
	}
	return block.Column{Feature: c.Feature, Sparse: true, Index: index, Values: values}
}

func (s *vectorSummary) with(next *vectorSummary) *vectorSummary {
	if s == nil {
		return next
	}
	both := &vectorSummary{
		Indices: union(s.Indices, next.Indices), Present: s.Present + next.Present, Absent: s.Absent + next.Absent,
		Weight: s.Weight + next.Weight, Incomplete: s.Incomplete + next.Incomplete,
		Shortest: min(s.Shortest, next.Shortest), Longest: max(s.Longest, next.Longest),
	}
	both.Elements = make([]element, len(both.Indices))
	i, j := 0, 0
	for k, index := range both.Indices {
		a, b := s.take(&i, index), next.take(&j, index)
		both.Elements[k] = element{a.Sum + b.Sum, min(a.Min, b.Min), max(a.Max, b.Max), a.Gaps + b.Gaps}
	}
	return both
}

// take returns the element of an index, and moves the cursor past it.
func (s *vectorSummary) take(cursor *int, index uint64) element {
	switch {
	case *cursor < len(s.Indices) && s.Indices[*cursor] == index:
		*cursor++
		return s.Elements[*cursor-1]
	case s.Present == 0:
		return element{Min: math.Inf(1), Max: math.Inf(-1)}
	}
	return element{}
}

// describe completes the encoding of a vector column.
func (s *vectorSummary) describe(c *Column, path string) error {
	if err := s.check(c.Name, path, len(s.Indices)); err != nil {
		return err
	}
	c.Size, c.Indices, c.Missing = s.Longest, s.Indices, s.Incomplete
	c.Means = make([]float64, len(s.Elements))
	for k, e := range s.Elements {
		c.Means[k] = boundedMean(e.Sum, s.Weight-e.Gaps, e.Min, e.Max)
	}
	return nil
}

func (s *vectorSummary) check(column, path string, features int) error {
	switch {
	case s.Shortest < s.Longest:
		return fault.Inputf("%s: column %s holds lists of different lengths, from %d to %d; give them one length, or leave it out with --drop",
			path, words.Quote(column), s.Shortest, s.Longest)
	case s.Absent > 0 && features > maxFilled:
		return fault.Inputf("%s: column %s has no vector in %s, and too many features (over %d) to fill in their means; pass --missing drop",
			path, words.Quote(column), words.Count(s.Absent, "row"), maxFilled)
	}
	return nil
}

// addVector adds a vector column to the block. It returns false on an index
// that the encoding does not have.
func addVector(b *block.Block, c *Column, raw rawVector, s *vectorSummary) bool {
	known, indices := true, seeker{sorted: c.Indices}
	b.Parts = append(b.Parts, renumber(raw.parts, b.Rows, func(local int32) (int, float64) {
		k, ok := indices.find(s.Indices[local])
		known = known && ok
		switch {
		case !ok:
			return none, 0
		case s.Incomplete == 0:
			return c.First + k, math.NaN()
		}
		return c.First + k, c.Means[k]
	})...)
	if len(raw.absent) == 0 {
		return known
	}
	var unseen []block.Column // in this shard, yet its missing rows take their means too
	for k, index := range c.Indices {
		if _, ok := slices.BinarySearch(s.Indices, index); !ok {
			unseen = append(unseen, block.Column{Feature: int32(c.First + k), Sparse: true, Index: raw.absent, Values: slices.Repeat(c.Means[k:k+1], len(raw.absent))})
		}
	}
	b.Parts = append(b.Parts, block.Pack(b.Rows, unseen)...)
	return known
}
