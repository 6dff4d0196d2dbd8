package input

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// The size of a shard depends on the data alone, since the order of all sums
// follows from it. Sixteen shards keep the cores of one machine busy; below the
// least size a shard is not worth its messages; above the largest, decoding one
// takes too much scratch memory. Some results are as long as a row, so a shard
// of very few rows would answer with more than it holds.
const (
	wantedShards = 16
	leastBytes   = 1 << 20
	mostBytes    = 64 << 20
	leastRows    = 32
	wantedRows   = 256
	// mostGivenBytes keeps a shard's row numbers within 32 bits.
	mostGivenBytes = 1 << 30
)

// shardBytes returns the size of a shard, for data of the given total and row size.
func (s *Survey) shardBytes(total, row int64) int64 {
	if s.ShardBytes > 0 {
		return min(s.ShardBytes, mostGivenBytes)
	}
	size := min(max(ceilDiv(total, wantedShards), leastBytes), mostBytes)
	// A shard returns vectors as long as a row, which must be few beside its own rows.
	return max(size, min(max(leastRows*row, min(wantedRows*row, ceilDiv(total, 4))), 4*mostBytes))
}

// cut divides the files into the plan's shards. Text is measured unpacked, and
// binary files as decoded, since compression can hide any size.
func (s *Survey) cut(ctx context.Context, host *task.Host, plan *Plan, layouts []*table.Layout) error {
	if binaryFormat(plan.Format) {
		plan.Shards = s.cutGroups(len(plan.Fields), layouts)
		return nil
	}
	var total int64
	for _, file := range plan.Files {
		total += file.Size
	}
	p := packer{size: s.shardBytes(total, layouts[0].RowBytes)}
	for i, file := range plan.Files {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		rest := layouts[i].End - layouts[i].Start
		if rest <= p.size {
			p.add(i, table.Span{Start: layouts[i].Start, End: layouts[i].End}, rest)
			continue
		}
		err := source.With(ctx, host, file.File, func(r *source.Reader) error {
			spans, err := s.cutText(r, plan.Format, layouts[i], ceilDiv(rest, ceilDiv(rest, p.size)))
			for _, span := range spans {
				p.add(i, span, span.End-span.Start)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	plan.Shards = p.finish()
	return nil
}

func (s *Survey) cutGroups(fields int, layouts []*table.Layout) [][]Piece {
	rowBytes := 8 * int64(max(1, fields))
	for _, layout := range layouts {
		rowBytes = max(rowBytes, layout.RowBytes)
	}
	var total int64
	for _, layout := range layouts {
		for _, group := range layout.Groups {
			total += group.Rows * rowBytes
		}
	}
	p := packer{size: s.shardBytes(total, rowBytes)}
	for i, layout := range layouts {
		var start int64
		for _, group := range layout.Groups {
			size := p.size
			if group.Whole {
				size = mostGivenBytes
			}
			end := start + group.Rows
			for parts := ceilDiv(group.Rows, ceilDiv(size, rowBytes)); parts > 0; parts-- {
				rows := (end - start) / parts
				p.add(i, table.Span{Start: start, End: start + rows}, rows*rowBytes)
				start += rows
			}
		}
	}
	return p.finish()
}

// A packer puts spans into shards, in order, as many as fit.
type packer struct {
	size, used int64
	shards     [][]Piece
}

func (p *packer) add(file int, span table.Span, bytes int64) {
	if len(p.shards) == 0 || p.used+bytes > p.size {
		p.shards, p.used = append(p.shards, nil), 0
	}
	p.used += bytes
	pieces := &p.shards[len(p.shards)-1]
	if n := len(*pieces); n > 0 && (*pieces)[n-1].File == file {
		(*pieces)[n-1].Span.End = span.End
	} else {
		*pieces = append(*pieces, Piece{file, span})
	}
}

func (p *packer) finish() [][]Piece {
	if len(p.shards) == 0 {
		return [][]Piece{nil}
	}
	return p.shards
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }
