package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/input"
	"github.com/fewpass/fewpass/internal/table"
)

// A scorer holds a model's coefficients in terms of one data set's columns.
type scorer struct {
	path      string
	intercept float64            // with the share of columns that the data lacks
	fields    []table.Field      // how to read the data
	terms     []term             // for columns
	byIndex   map[uint64]float64 // for sparse rows
	notices   []string

	missingText   func(level string) bool
	refuseMissing bool // as training did
}

// A term is one column's share of the score.
type term struct {
	name  string
	field int
	// A numeric column has a coefficient, and a mean that is NaN if unknown.
	coefficient, mean float64
	// A text column has a coefficient for each level. If complete, the levels
	// are all those of the training data. The matcher finds them in known.
	levels   map[string]float64
	complete bool
	known    []string
	matcher  *input.Matcher
	// A vector column has elements by index, and a size that is 0 if unknown.
	elements map[uint64]element
	size     int64
}

type element struct{ coefficient, mean float64 }

// A tally counts what was unusual in one column.
type tally struct {
	missing, unseen int64
	example         string // of an unseen level
	// problem says why row, the first such of a run, cannot be scored.
	problem string
	row     int
}

func (t *tally) add(next tally) {
	if t.unseen == 0 {
		t.example = next.example
	}
	t.missing, t.unseen = t.missing+next.missing, t.unseen+next.unseen
}

func (t *tally) refuse(row int, problem string) {
	if t.problem == "" {
		t.row, t.problem = row, problem
	}
}

const missingRefused = "the value is missing, and the model was trained with --missing error; fill it in"

// fill counts a missing number, for which the given mean stands in.
func (s *scorer) fill(seen *tally, row int, mean float64) {
	seen.missing++
	if math.IsNaN(mean) {
		seen.refuse(row, "the value is missing, and the model stores no mean for it; fill it in")
	} else if s.refuseMissing {
		seen.refuse(row, missingRefused)
	}
}

type scored struct {
	scores  []float64
	tallies []tally // by term
}

func (s *scorer) score(b *table.Builder) (scored, error) {
	run := scored{slices.Repeat([]float64{s.intercept}, b.Rows), make([]tally, len(s.terms))}
	for k := range s.terms {
		switch t, c := &s.terms[k], &b.Columns[s.terms[k].field]; {
		case t.levels != nil:
			run.tallies[k] = s.addLevels(run.scores, t, c)
		case t.elements != nil:
			run.tallies[k] = s.addVectors(run.scores, t, c.Vectors)
		default:
			run.tallies[k] = s.addNumbers(run.scores, t, c.Numbers)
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

func (s *scorer) addNumbers(scores []float64, t *term, values []float64) (seen tally) {
	for i, v := range values {
		if math.IsNaN(v) {
			v = t.mean
			s.fill(&seen, i, v)
		}
		scores[i] += t.coefficient * v
	}
	return seen
}

func (s *scorer) addLevels(scores []float64, t *term, c *table.Column) (seen tally) {
	byCode, unseen, refused := make([]float64, len(c.Levels)), make([]bool, len(c.Levels)), make([]bool, len(c.Levels))
	for code, level := range c.Levels {
		k, known := t.matcher.Find(level)
		if known {
			byCode[code] = t.levels[t.known[k]]
		}
		unseen[code], refused[code] = t.complete && !known, s.refuseMissing && !known && s.missingText(level)
	}
	for i, code := range c.Codes {
		scores[i] += byCode[code]
		if refused[code] {
			seen.refuse(i, missingRefused)
		} else if unseen[code] {
			seen.add(tally{unseen: 1, example: c.Levels[code]})
		}
	}
	return seen
}

func (s *scorer) addVectors(scores []float64, t *term, v *table.Vectors) (seen tally) {
	var atMeans float64 // the share of a vector that is missing
	var last uint64
	for _, last = range slices.Sorted(maps.Keys(t.elements)) {
		atMeans += t.elements[last].coefficient * t.elements[last].mean
	}
	bySlot := make([]element, len(v.Indices))
	for slot, index := range v.Indices {
		bySlot[slot] = t.elements[index]
	}
	entry := 0
	for row, end := range v.Ends {
		switch size := v.Sizes[row]; {
		case size == table.Absent:
			scores[row] += atMeans
			s.fill(&seen, row, atMeans)
		case t.size > 0 && size != t.size || uint64(size) <= last:
			seen.refuse(row, fmt.Sprintf("the vector has %s, unlike those in training; give it the same ones", input.Count(size, "element")))
		}
		for ; entry < end; entry++ {
			e, x := bySlot[v.Slots[entry]], v.Value(entry)
			if e.coefficient == 0 {
				continue
			}
			if math.IsNaN(x) {
				x = e.mean
				s.fill(&seen, row, x)
			}
			scores[row] += e.coefficient * x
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
