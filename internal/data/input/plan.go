// Package input turns data files into shards for training.
//
// It takes three rounds, as no host sees all of the data:
//
//  1. One host lists the files, reads their headers and cuts them: a [Plan].
//  2. Every shard is decoded and summed up: its classes, levels and gaps.
//  3. From the merged summary comes one numbering of the features, and every
//     shard is converted to it in place.
//
// Prediction needs the plan alone.
package input

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A Plan says how a data set is read, and which rows each shard has.
type Plan struct {
	Path   string
	Format string
	Fields []table.Field // in the first file's order
	// Partitions counts the last of the fields, which the names of folders give.
	Partitions int
	Files      []File
	Shards     [][]Piece // at least one, which may be empty
	Notices    []string

	resident *resident // takes the place of the one file, if it is set
}

// A File is a file of a plan.
type File struct {
	source.File
	Dialect   table.Dialect
	StartLine int
	// Partition holds the value of each partition field; an empty one is missing.
	Partition []string
	// Order holds the plan's field for each column of the file. It is empty if
	// they are in the same order.
	Order []int
}

// A Piece is the part of one file that is in one shard.
type Piece struct {
	File int
	Span table.Span
}

// Positional reports whether the columns have no names but their positions.
func (p *Plan) Positional() bool {
	return p.Format == CSV && !p.Files[0].Dialect.Header || p.resident != nil && p.resident.unnamed > 0
}

// Read decodes a shard. The fields are the plan's, with the kinds that are
// wanted. The caller releases the builder.
func (p *Plan) Read(ctx context.Context, host *task.Host, shard int, fields []table.Field) (*table.Builder, error) {
	b, err := p.decode(ctx, host, shard, fields)
	if err == nil {
		b.Number()
	}
	return b, err
}

// decode is Read without numbering the sparse indices.
func (p *Plan) decode(ctx context.Context, host *task.Host, shard int, fields []table.Field) (*table.Builder, error) {
	b := table.NewBuilder(fields)
	stored := len(fields) - p.Partitions
	for _, piece := range p.Shards[shard] {
		file := &p.Files[piece.File]
		columns := make([]*table.Column, stored) // in the file's order; nil to skip
		for position := range columns {
			k := position
			if len(file.Order) > 0 {
				k = file.Order[position]
			}
			if fields[k].Kind != table.Skip {
				columns[position] = &b.Columns[k]
			}
		}
		before := b.Rows
		err := p.readPiece(ctx, host, piece, b, columns)
		if err == nil {
			err = fillPartitions(file, b.Columns[stored:], b.Rows-before)
		}
		if err != nil {
			return nil, err
		}
	}
	return b, nil
}
