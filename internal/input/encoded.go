package input

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/task"
)

// An encodedDataset yields the shards for training. A host that has the raw
// shard converts it, and any other decodes it first, so both get the same bits.
type encodedDataset struct {
	Raw      rawDataset
	Encoding Encoding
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
	ok = d.renumber(&s.block, raw.summary.Indices) && d.addLevels(&s.block, raw.text) && d.addClasses(&s.block, raw.text[d.Raw.Label])
	*raw = rawShard{} // its memory is the block's now, and must not be converted twice
	if !ok {
		return nil, fault.Inputf("%s changed during the job, or differs between hosts; run again once it is complete", d.Raw.Plan.Path)
	}
	return s, nil
}

// renumber gives the numeric columns their features and fills their gaps. Like
// the two steps below, it returns false on a value that the summary did not have.
func (d *encodedDataset) renumber(b *block.Block, indices []uint64) bool {
	for _, p := range b.Parts {
		for k, local := range p.Features {
			if d.Raw.Plan.Format == LIBSVM {
				feature, ok := slices.BinarySearch(d.Encoding.Indices, indices[local])
				if !ok {
					return false
				}
				p.Features[k] = int32(feature)
				continue
			}
			c := d.Encoding.column(int(local))
			p.Features[k] = int32(c.First)
			switch {
			case c.Missing == 0 || len(p.F64) == 0: // a column with gaps is packed as float64
			case p.Start == nil:
				fillGaps(p.F64[k*b.Rows:(k+1)*b.Rows], c.Mean)
			default:
				fillGaps(p.F64[p.Start[k]:p.Start[k+1]], c.Mean)
			}
		}
	}
	return true
}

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
		next := make([]int, len(column.levels)) // first each level's count, then its place
		for _, code := range column.codes {
			next[code]++
		}
		var present [][2]int // the level's rank and its code
		for code, level := range column.levels {
			if next[code] > 0 {
				rank, ok := slices.BinarySearch(c.Levels, level)
				if !ok {
					return false
				}
				present = append(present, [2]int{rank, code})
			}
		}
		slices.SortFunc(present, func(a, b [2]int) int { return a[0] - b[0] })
		end := len(part.Index)
		for _, level := range present {
			next[level[1]], end = end, end+next[level[1]]
			part.Features = append(part.Features, int32(c.First+level[0]))
			part.Start = append(part.Start, int64(end))
		}
		part.Index = part.Index[:end]
		for row, code := range column.codes {
			part.Index[next[code]] = int32(row)
			next[code]++
		}
	}
	if len(part.Features) > 0 {
		b.Parts = append(b.Parts, part)
	}
	return true
}

// addClasses sets the labels to −1 and +1, unless this is regression.
func (d *encodedDataset) addClasses(b *block.Block, label levelCodes) bool {
	if len(d.Encoding.Classes) == 0 {
		return true
	}
	signs := make([]float64, len(label.levels))
	for code, level := range label.levels {
		class, _ := classOf(level)
		if k := slices.Index(d.Encoding.Classes, class); k >= 0 {
			signs[code] = float64(2*k - 1)
		}
	}
	b.Label = make([]float64, b.Rows)
	for i, code := range label.codes {
		b.Label[i] = signs[code]
	}
	return !slices.Contains(b.Label, 0)
}

// A rowCount is both the request that makes hosts convert their shards, and its result.
type rowCount struct{ Rows int64 }

func (*rowCount) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	s, ok := shard.(*blockShard)
	if !ok {
		return nil, fmt.Errorf("shard %d is not encoded", number)
	}
	return &rowCount{int64(s.block.Rows)}, nil
}

func (c *rowCount) Merge(next task.Partial) { c.Rows += next.(*rowCount).Rows }
