package input

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A census is the rounds of [Load] that settle what each column is, run in this
// process without keeping a shard. Unlike training, it needs no label.
type census struct {
	plan *Plan // as surveyed
	raw  *rawDataset
	sum  *summary
	host passingHost
}

// takeCensus reads the data until the kinds are settled. The function adjust,
// if not nil, may change what is read.
func takeCensus(ctx context.Context, o *Options, adjust func(d *rawDataset, surveyed *Plan)) (*census, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	path, err := source.Absolute(o.Path)
	if err != nil {
		return nil, err
	}
	survey := Survey{Path: path, Format: o.Format, Text: o.Text, ShardBytes: o.ShardBytes, Names: LabelNames, Scan: true}
	if o.Label != "" {
		survey.Names = []string{o.Label}
	}
	c := &census{}
	if c.plan, err = requestPlan(ctx, &c.host, survey); err != nil {
		return nil, err
	}
	raw, err := assignAnyRoles(c.plan, o)
	if err != nil {
		return nil, err
	}
	if adjust != nil {
		adjust(raw, c.plan)
	}
	for ; raw != nil; raw = raw.revised(c.sum) {
		c.raw = raw
		if c.sum, err = raw.summarize(ctx, &c.host); err != nil {
			if stray := raw.strayColumns(c.plan); fault.IsInput(err) && len(stray) > 0 {
				err = fmt.Errorf("%w (or leave out %s with --drop)", err, words.Names(stray))
			}
			return nil, err
		}
	}
	return c, nil
}

// assignAnyRoles is assignRoles for data that may have no label.
func assignAnyRoles(plan *Plan, o *Options) (d *rawDataset, err error) {
	if _, err := defaultLabel(plan); err == nil || o.Label != "" || plan.Format == LIBSVM {
		return assignRoles(plan, o)
	}
	d = &rawDataset{Plan: *plan, Label: none, Weight: none, Offset: none, Missing: o.Missing, Marks: make([]mark, len(plan.Fields))}
	d.Plan.Fields, d.leftOut = slices.Clone(plan.Fields), map[string]string{}
	if d.Weight, err = d.findNumbers("--weight", o.Weight); err != nil {
		return nil, err
	}
	if d.Offset, err = d.findNumbers("--offset", o.Offset); err != nil {
		return nil, err
	}
	if err := d.choose(o); err != nil {
		return nil, err
	}
	return d, d.leaveOutByType()
}

// numericLabel reports whether every label is a number as it is spelled. Words
// that only count as numbers, such as true, are classes of their own.
func (c *census) numericLabel() bool {
	label := &c.sum.Columns[c.raw.Label]
	for level := range label.Levels {
		if _, end := table.ScanNumber([]byte(level), 0); end < len(level) {
			return false
		}
	}
	return label.Words == 0
}

// A passingHost is a session that loads each shard for one request, and notes
// what the shards of the latest would take to keep.
type passingHost struct {
	dataset task.Dataset

	mu      sync.Mutex
	numbers int64         // the bytes of all numeric columns, packed
	vectors map[int]int64 // those of each vector column, by field
	entries int64         // the values in those columns and in the vector columns
	peak    int64         // the most that loading a shard takes
}

func (h *passingHost) Use(dataset task.Dataset) {
	h.dataset, h.numbers, h.vectors, h.entries, h.peak = dataset, 0, map[int]int64{}, 0, 0
}

func (*passingHost) Close() error { return nil }

func (h *passingHost) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	return task.FoldAll(ctx, h.dataset.Shards(), func(number int) (task.Partial, error) {
		shard, err := h.dataset.Load(ctx, &task.Host{}, number, nil)
		if err != nil {
			return nil, err
		}
		if raw, ok := shard.(*rawShard); ok {
			h.measure(number, raw)
		}
		partial, err := request.Apply(ctx, number, shard)
		return partial, errors.Join(err, shard.Close())
	})
}

func (h *passingHost) measure(number int, s *rawShard) {
	_, peak := h.dataset.(task.Sized).Bytes(number, s)
	h.mu.Lock()
	defer h.mu.Unlock()
	whole := s.whole()
	h.numbers, h.entries, h.peak = h.numbers+whole.Bytes(), h.entries+whole.Entries(), max(h.peak, peak)
	for field, vector := range s.vectors {
		h.vectors[field] += (&block.Block{Parts: vector.parts}).Bytes()
	}
}
