package input

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// An encodedDataset yields the shards for training. A host that has the raw
// shard converts it, and any other decodes it first, so both get the same bits.
type encodedDataset struct {
	Raw      rawDataset
	Encoding Encoding
	Digests  []uint64 // of the raw shards that the encoding was made from
}

type blockShard struct{ block block.Block }

func (s *blockShard) View(use func(*block.Block) error) error { return use(&s.block) }

func (*blockShard) Close() error { return nil }

func (d *encodedDataset) Shards() int { return d.Raw.Shards() }

func (d *encodedDataset) Load(ctx context.Context, host *task.Host, number int, earlier task.Shard) (task.Shard, error) {
	raw, ok := earlier.(*rawShard)
	if !ok || raw.id != d.Raw.ID {
		err := discard(earlier)
		if err == nil {
			raw, err = d.Raw.read(ctx, host, number)
		}
		if err != nil {
			return nil, err
		}
	}
	s := &blockShard{raw.block}
	ok = raw.summary.Digests[0] == d.Digests[number] &&
		d.addNumbers(&s.block, raw) && d.addLevels(&s.block, raw.text) && d.addClasses(&s.block, raw.text[d.Raw.Label])
	*raw = rawShard{} // its memory is the block's now, and must not be converted twice
	if !ok {
		return nil, fault.Inputf("%s changed during the job, or differs between hosts; run again once it is complete", d.Raw.Plan.Path)
	}
	return s, nil
}

// addNumbers gives the numeric columns their features and fills their gaps. Like
// the two steps below, it returns false on a value that the summary did not have.
func (d *encodedDataset) addNumbers(b *block.Block, raw *rawShard) bool {
	e, known := &d.Encoding, true
	byField := make([]*Column, len(d.Raw.Plan.Fields))
	for k := range e.Columns {
		byField[e.Columns[k].Field] = &e.Columns[k]
	}
	b.Parts = renumber(b.Parts, b.Rows, func(field int32) (int, float64) {
		switch c := byField[field]; {
		case c == nil:
			return none, 0
		case raw.summary.Columns[field].Numbers < int64(b.Rows):
			return c.First, c.Mean
		default:
			return c.First, math.NaN()
		}
	})
	indices := seeker{sorted: e.Indices}
	b.Parts = append(b.Parts, renumber(raw.sparse, b.Rows, func(local int32) (int, float64) {
		feature, ok := indices.find(raw.summary.Indices[local])
		if !ok {
			feature, known = none, false
		}
		return feature, math.NaN()
	})...)
	for k := range e.Columns {
		if c := &e.Columns[k]; len(c.Indices) > 0 {
			known = addVector(b, c, raw.vectors[c.Field], raw.summary.Columns[c.Field].Vector) && known
		}
	}
	return known || e.Borrowed
}

// A seeker searches distinct, ascending indices. It is fastest when asked in
// ascending order, and when few indices are unused.
type seeker struct {
	sorted []uint64
	at     int // the last one found
}

func (s *seeker) find(index uint64) (int, bool) {
	if len(s.sorted) == 0 {
		return 0, false
	}
	if index < s.sorted[s.at] {
		s.at = 0
	}
	// Each step adds at least 1 to the index.
	last := s.at + int(min(index-s.sorted[s.at], uint64(len(s.sorted)-1-s.at)))
	if s.sorted[last] != index {
		k, ok := slices.BinarySearch(s.sorted[s.at:last], index)
		if !ok {
			return 0, false
		}
		last = s.at + k
	}
	s.at = last
	return last, true
}

// renumber changes the features of the parts in place. For each column, find
// returns its feature, or none to remove it, and the value for its gaps, or NaN
// if it has none.
func renumber(parts []block.Part, rows int, find func(local int32) (feature int, fill float64)) (kept []block.Part) {
	for _, p := range parts {
		var columns int
		var entries int64
		for k, local := range p.Features {
			start, end := int64(k)*int64(rows), int64(k+1)*int64(rows)
			if p.Start != nil {
				start, end = p.Start[k], p.Start[k+1]
			}
			feature, fill := find(local)
			if feature == none {
				continue
			}
			if len(p.F64) > 0 && !math.IsNaN(fill) { // a column with gaps is packed as float64
				fillGaps(p.F64[start:end], fill)
			}
			move(p.Index, entries, start, end)
			move(p.F64, entries, start, end)
			move(p.F32, entries, start, end)
			if p.Start != nil {
				p.Start[columns] = entries
			}
			p.Features[columns], columns, entries = int32(feature), columns+1, entries+end-start
		}
		if p.Start != nil {
			p.Start = append(p.Start[:columns], entries)
		}
		p.Features, p.Index, p.F64, p.F32 = p.Features[:columns], head(p.Index, entries), head(p.F64, entries), head(p.F32, entries)
		if columns > 0 {
			kept = append(kept, p)
		}
	}
	return kept
}

// move and head do nothing to a slice that the part does not use.
func move[T any](values []T, to, start, end int64) {
	if len(values) > 0 && to != start {
		copy(values[to:], values[start:end])
	}
}

func head[T any](values []T, n int64) []T { return values[:min(n, int64(len(values)))] }

func fillGaps(values []float64, mean float64) {
	for i, v := range values {
		if math.IsNaN(v) {
			values[i] = mean
		}
	}
}

// addLevels adds one part with a 0/1 column for each level that the shard has.
func (d *encodedDataset) addLevels(b *block.Block, text map[int]levelCodes) bool {
	part := block.Part{Start: []int64{0}}
	for _, c := range d.Encoding.Columns {
		if len(c.Levels) == 0 {
			continue
		}
		if part.Index == nil {
			part.Index = make([]int32, 0, len(text)*b.Rows)
		}
		column := text[c.Field]
		ranks := rankLevels(column.levels, c.Levels, d.Encoding.Borrowed)
		next := make([]int, len(c.Levels)) // first each level's count, then its place
		for _, code := range column.codes {
			if rank := ranks[code]; rank != none {
				next[rank]++
			} else if !d.Encoding.Borrowed {
				return false
			}
		}
		end := len(part.Index)
		for rank, count := range next {
			if count > 0 {
				next[rank], end = end, end+count
				part.Features, part.Start = append(part.Features, int32(c.First+rank)), append(part.Start, int64(end))
			}
		}
		part.Index = part.Index[:end]
		for row, code := range column.codes {
			if rank := ranks[code]; rank != none {
				part.Index[next[rank]] = int32(row)
				next[rank]++
			}
		}
	}
	if len(part.Features) > 0 {
		b.Parts = append(b.Parts, part)
	}
	return true
}

// rankLevels returns the position of each level among the known ones, or none.
func rankLevels(levels, known []string, respelled bool) []int {
	matcher := sync.OnceValue(func() *Matcher { return NewMatcher(known) })
	ranks := make([]int, len(levels))
	for code, level := range levels {
		rank, ok := slices.BinarySearch(known, level)
		if !ok && respelled {
			rank, ok = matcher().Find(level)
		}
		ranks[code] = rank
		if !ok {
			ranks[code] = none
		}
	}
	return ranks
}

// addClasses sets the labels, to −1 and +1 or to the numbers of more classes,
// and multiplies the weights by those of the classes. Regression needs neither.
func (d *encodedDataset) addClasses(b *block.Block, label levelCodes) bool {
	e := &d.Encoding
	if len(e.Classes) == 0 {
		return true
	}
	classes := make([]int, len(label.levels))
	for code, level := range label.levels {
		var ok bool
		classes[code], ok = e.ClassOf[level]
		if !ok {
			classes[code] = none
		}
	}
	if len(e.ClassWeights) > 0 && b.Weight == nil {
		b.Weight = slices.Repeat([]float64{1}, b.Rows)
	}
	b.Label = make([]float64, b.Rows)
	for i, code := range label.codes {
		class := classes[code]
		if class == none {
			return false
		}
		b.Label[i] = float64(class)
		if len(e.Classes) == 2 {
			b.Label[i] = float64(2*class - 1)
		}
		if len(e.ClassWeights) > 0 {
			b.Weight[i] *= e.ClassWeights[class]
		}
	}
	return true
}

// A rowCount is both the request that makes hosts convert their shards, and its result.
type rowCount struct{ Rows int64 }

func (*rowCount) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	s, ok := shard.(task.BlockShard)
	if !ok {
		return nil, fmt.Errorf("shard %d is not encoded", number)
	}
	count := &rowCount{}
	return count, s.View(func(b *block.Block) error {
		count.Rows = int64(b.Rows)
		return nil
	})
}

func (c *rowCount) Merge(next task.Partial) { c.Rows += next.(*rowCount).Rows }
