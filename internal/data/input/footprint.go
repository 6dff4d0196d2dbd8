package input

import (
	"slices"
	"unsafe"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/table"
)

var _, _ task.Sized = &rawDataset{}, &encodedDataset{}

// What a column and a level cost beside their values, while a shard is decoded.
// The first is measured on wide Parquet, and covers the footer, the plan and the summary.
const (
	columnBytes = 1200
	levelBytes  = 100
)

// LeastBytes implements task.Sized: text may have to be read whole, and a
// binary column is decoded whole before it is packed.
func (d *rawDataset) LeastBytes(number int) int64 {
	if binaryFormat(d.Plan.Format) {
		return d.extent(number) * d.rowBytes()
	}
	return d.extent(number)
}

// extent returns a shard's bytes if it is text, and its rows otherwise.
func (d *rawDataset) extent(number int) (n int64) {
	for _, piece := range d.Plan.Shards[number] {
		n += piece.Span.End - piece.Span.Start
	}
	return n
}

// rowBytes returns what a row takes in the columns of a builder.
func (d *rawDataset) rowBytes() (n int64) {
	for _, field := range d.Plan.Fields {
		switch field.Kind {
		case table.Skip:
		case table.Text:
			n += 4
		default:
			n += 8
		}
	}
	return n
}

// Bytes implements task.Sized.
func (d *rawDataset) Bytes(number int, shard task.Shard) (held, peak int64) {
	s, ok := shard.(*rawShard)
	if !ok {
		return 0, 0
	}
	all := s.whole()
	for field := range s.vectors {
		held += int64(len(s.summary.Columns[field].Vector.Indices)) * (8 + int64(unsafe.Sizeof(element{})))
	}
	held += all.Bytes() + 8*int64(len(s.summary.Indices)) + int64(len(s.summary.Columns))*int64(unsafe.Sizeof(columnSummary{}))
	for _, column := range s.text {
		held += 4 * int64(len(column.codes))
		for _, level := range column.levels {
			held += levelBytes + int64(len(level))
		}
	}
	return held, held + d.scratchBytes(number, all)
}

// whole returns a block with all of the shard's numbers, to be measured.
func (s *rawShard) whole() *block.Block {
	b := &block.Block{Rows: s.block.Rows, Label: s.block.Label, Weight: s.block.Weight, Offset: s.block.Offset, Parts: slices.Concat(s.block.Parts, s.sparse)}
	for _, vector := range s.vectors {
		b.Parts = append(b.Parts, vector.parts...)
	}
	return b
}

// scratchBytes estimates the builder that a block was decoded in.
func (d *rawDataset) scratchBytes(number int, b *block.Block) int64 {
	n := int64(b.Rows)*d.rowBytes() + columnBytes*int64(len(d.Plan.Fields))
	if !binaryFormat(d.Plan.Format) {
		n += d.extent(number)
	}
	entries := d.Plan.Format == LIBSVM
	for _, field := range d.Plan.Fields {
		entries = entries || field.Kind == table.Vector || field.Kind == table.Indexed
	}
	if !entries {
		return n
	}
	// Entries are collected by row and then transposed, so those of vectors are
	// there twice, the first time in a slice that has grown by quarters.
	for _, p := range b.Parts {
		values := int64(len(p.F64) + len(p.F32))
		n += (4*max(int64(len(p.Index)), values)+8*values)*9/4 + levelBytes*int64(len(p.Features))
	}
	return n
}

// LeastBytes implements task.Sized.
func (d *encodedDataset) LeastBytes(number int) int64 { return d.Raw.LeastBytes(number) }

// Bytes implements task.Sized.
func (d *encodedDataset) Bytes(number int, shard task.Shard) (held, peak int64) {
	if s, ok := shard.(*blockShard); ok {
		held = s.block.Bytes()
		peak = held + d.Raw.scratchBytes(number, &s.block)
	}
	return held, peak
}
