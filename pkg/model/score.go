package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A scorer holds a model's coefficients in terms of one data set's columns.
type scorer struct {
	path       string
	outputs    int
	intercepts []float64          // by output and then by probe, with the share of columns that the data lacks
	byName     map[string]int     // the data's fields, by their names in training
	fields     []table.Field      // how to read the data
	terms      []term             // for columns
	byIndex    map[uint64]effects // for sparse rows
	curves     []curveTerm        // on the probes
	pairs      pairTerms          // likewise
	notices    []string

	missingText   func(level string) bool
	refuseMissing bool // as training did
}

// A term is one column's share of the score.
type term struct {
	name  string
	field int
	// A numeric column has a coefficient, and a mean that is NaN if unknown.
	coefficient effects
	mean        float64
	// A text column has a coefficient for each level. If complete, the levels
	// are all those of the training data. The matcher finds them in known.
	levels   map[string]effects
	complete bool
	known    []string
	matcher  *input.Matcher
	// A vector column has elements by index, and a size that is 0 if unknown.
	elements map[uint64]element
	size     int64
	last     uint64    // the largest of those indices
	atMeans  []float64 // by output, the share of a vector that is missing
}

type element struct {
	coefficient effects
	mean        float64
}

// A tally counts what was unusual in one column.
type tally struct {
	missing, unseen int64
	example         string // of an unseen level
	// problem says why row, the first such of its shard, cannot be scored.
	problem string
	row     int
}

func (t *tally) refuse(row int, problem string) {
	if t.problem == "" {
		t.row, t.problem = row, problem
	}
}

const missingRefused = "the value is missing, and the model was trained with --missing error; fill it in"

// A boundShard is a decoded shard whose levels and indices have been looked up
// in the model, once for all of its rows.
type boundShard struct {
	*scorer
	data    *table.Builder
	byCode  [][]levelEffects // by term of text
	bySlot  [][]element      // by term of vectors
	entries []effects        // by slot of the sparse rows
	// skip marks the rows whose scores nobody wants, so that they raise no fault.
	// It is nil if there are none.
	skip []bool
}

type levelEffects struct {
	coefficient     effects
	unseen, refused bool
}

func (s *scorer) bind(b *table.Builder) *boundShard {
	bound := &boundShard{scorer: s, data: b, byCode: make([][]levelEffects, len(s.terms)), bySlot: make([][]element, len(s.terms))}
	for k := range s.terms {
		switch t, c := &s.terms[k], &b.Columns[s.terms[k].field]; {
		case t.levels != nil:
			bound.byCode[k] = make([]levelEffects, len(c.Levels))
			for code, level := range c.Levels {
				if at, known := t.matcher.Find(level); known {
					bound.byCode[k][code].coefficient = t.levels[t.known[at]]
				} else {
					bound.byCode[k][code] = levelEffects{unseen: t.complete, refused: s.refuseMissing && s.missingText(level)}
				}
			}
		case t.elements != nil:
			bound.bySlot[k] = make([]element, len(c.Vectors.Indices))
			for slot, index := range c.Vectors.Indices {
				bound.bySlot[k][slot] = t.elements[index]
			}
		}
	}
	bound.entries = make([]effects, len(b.Sparse.Indices))
	for slot, index := range b.Sparse.Indices {
		bound.entries[slot] = s.byIndex[index]
	}
	return bound
}

// A window holds the scores of the rows of a shard from start to end. A shard's
// scores for 1,000 classes could be many times its size, so they never exist at once.
type window struct {
	start, end int
	width      int       // outputs
	stride     int       // outputs and probes
	scores     []float64 // row by row
}

// cells returns the scores of a row, and then the values of the probes.
func (w *window) cells(i int) []float64 { return w.scores[(i-w.start)*w.stride:][:w.stride] }

func (w *window) row(i int) []float64 { return w.cells(i)[:w.width] }

func (b *boundShard) skips(row int) bool { return b.skip != nil && b.skip[row] }

// score fills the window, and adds to the tallies, which go by term.
func (b *boundShard) score(w *window, tallies []tally) {
	for i := w.start; i < w.end; i++ {
		copy(w.cells(i), b.intercepts)
	}
	for k := range b.terms {
		switch t, c := &b.terms[k], &b.data.Columns[b.terms[k].field]; {
		case t.levels != nil:
			b.addLevels(w, b.byCode[k], c, &tallies[k])
		case t.elements != nil:
			b.addVectors(w, t, b.bySlot[k], c.Vectors, &tallies[k])
		default:
			b.addNumbers(w, t, c.Numbers, &tallies[k])
		}
	}
	sparse := &b.data.Sparse
	for i := w.start; i < min(w.end, len(sparse.Ends)); i++ {
		scores := w.cells(i)
		for entry := firstEntry(sparse, i); entry < sparse.Ends[i]; entry++ {
			b.entries[sparse.Slots[entry]].addTo(scores, sparse.Value(entry))
		}
	}
	for k := range b.curves {
		b.curves[k].addTo(w)
	}
	b.pairs.addTo(w)
}

func firstEntry(s *table.Sparse, row int) int {
	if row == 0 {
		return 0
	}
	return s.Ends[row-1]
}

// fill counts a missing number, for which the given mean stands in.
func (b *boundShard) fill(seen *tally, row int, mean float64) {
	if b.skips(row) {
		return
	}
	seen.missing++
	if math.IsNaN(mean) {
		seen.refuse(row, "the value is missing, and the model stores no mean for it; fill it in")
	} else if b.refuseMissing {
		seen.refuse(row, missingRefused)
	}
}

func (b *boundShard) addNumbers(w *window, t *term, values []float64, seen *tally) {
	for i := w.start; i < w.end; i++ {
		v := values[i]
		if math.IsNaN(v) {
			v = t.mean
			b.fill(seen, i, v)
		}
		t.coefficient.addTo(w.cells(i), v)
	}
}

func (b *boundShard) addLevels(w *window, byCode []levelEffects, c *table.Column, seen *tally) {
	for i := w.start; i < w.end; i++ {
		switch level := &byCode[c.Codes[i]]; {
		case b.skips(i):
		case level.refused:
			seen.refuse(i, missingRefused)
		case level.unseen:
			seen.unseen++
			if seen.unseen == 1 {
				seen.example = c.Levels[c.Codes[i]]
			}
		default:
			level.coefficient.addTo(w.cells(i), 1)
		}
	}
}

// summarize sets what a term of vectors needs for rows that are missing or short.
func (t *term) summarize(outputs int) {
	t.atMeans = make([]float64, outputs)
	for _, t.last = range slices.Sorted(maps.Keys(t.elements)) {
		e := t.elements[t.last]
		e.coefficient.addTo(t.atMeans, e.mean)
		if math.IsNaN(e.mean) {
			t.mean = e.mean
		}
	}
}

func (b *boundShard) addVectors(w *window, t *term, bySlot []element, v *table.Vectors, seen *tally) {
	for i := w.start; i < w.end; i++ {
		scores := w.cells(i)
		switch size := v.Sizes[i]; {
		case b.skips(i):
		case size == table.Absent:
			for k, share := range t.atMeans {
				scores[k] += share
			}
			b.fill(seen, i, t.mean)
		case t.size > 0 && size != t.size || uint64(size) <= t.last:
			seen.refuse(i, fmt.Sprintf("the vector has %s, unlike those in training; give it the same ones", words.Count(size, "element")))
		}
		for entry := firstEntry(&v.Sparse, i); entry < v.Ends[i]; entry++ {
			e, x := bySlot[v.Slots[entry]], v.Value(entry)
			if e.coefficient != nil && math.IsNaN(x) {
				x = e.mean
				b.fill(seen, i, x)
			}
			e.coefficient.addTo(scores, x)
		}
	}
}

func (s *scorer) report(tallies []tally) (notices []string) {
	var filled, unseen []string
	for k, t := range tallies {
		name := words.Quote(s.terms[k].name)
		if t.missing > 0 {
			filled = append(filled, fmt.Sprintf("%d in %s", t.missing, name))
		}
		if t.unseen > 0 {
			unseen = append(unseen, fmt.Sprintf("%d in %s (such as %s)", t.unseen, name, words.Quote(t.example)))
		}
	}
	if len(filled) > 0 {
		notices = append(notices, "missing numbers take their column's mean in training: "+words.List(filled))
	}
	if len(unseen) > 0 {
		notices = append(notices, "levels that training did not see add nothing to the score: "+words.List(unseen))
	}
	return notices
}
