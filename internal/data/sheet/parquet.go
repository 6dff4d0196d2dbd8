package sheet

import (
	"io"
	"strconv"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
)

// groupBytes is the size of a row group's values, which wait in memory until it is full.
const groupBytes = 32 << 20

// Parquet writes doubles, and nullable strings and integers, with Snappy.
type Parquet struct {
	w       io.Writer
	file    *file.Writer
	waiting []Column
	bytes   int // of those
	limit   int
}

// NewParquet returns a writer of Parquet.
func NewParquet(w io.Writer) *Parquet {
	// The library would close a writer that it can.
	return &Parquet{w: struct{ io.Writer }{w}, limit: groupBytes}
}

func (p *Parquet) start(columns []Column) (err error) {
	nodes := make(schema.FieldList, len(columns))
	properties := []parquet.WriterProperty{parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDictionaryDefault(false)}
	for k, c := range columns {
		p.waiting = append(p.waiting, Column{Name: c.Name, Integers: c.Integers})
		switch {
		case c.Numbers != nil:
			nodes[k] = schema.NewFloat64Node(c.Name, parquet.Repetitions.Required, -1)
		case c.Integers:
			nodes[k] = schema.NewInt64Node(c.Name, parquet.Repetitions.Optional, -1)
		default:
			nodes[k], err = schema.NewPrimitiveNodeLogical(c.Name, parquet.Repetitions.Optional, schema.StringLogicalType{}, parquet.Types.ByteArray, -1, -1)
			properties = append(properties, parquet.WithDictionaryFor(c.Name, true))
		}
		if err != nil {
			return err
		}
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, nodes, -1)
	if err == nil {
		p.file, err = file.NewParquetWriterWithError(p.w, root, file.WithWriterProps(parquet.NewWriterProperties(properties...)))
	}
	return err
}

// Write implements [Writer].
func (p *Parquet) Write(columns []Column) error {
	if p.file == nil {
		if err := p.start(columns); err != nil {
			return err
		}
	}
	for k, c := range columns {
		held := &p.waiting[k]
		held.Numbers, held.Text = append(held.Numbers, c.Numbers...), append(held.Text, c.Text...)
		p.bytes += 8*len(c.Numbers) + 16*len(c.Text)
		for _, text := range c.Text {
			p.bytes += len(text)
		}
	}
	if p.bytes < p.limit {
		return nil
	}
	return p.flush()
}

// Close implements [Writer].
func (p *Parquet) Close() error {
	if p.file == nil {
		return nil
	}
	if p.bytes > 0 {
		if err := p.flush(); err != nil {
			return err
		}
	}
	return p.file.Close()
}

func (p *Parquet) flush() error {
	group, err := p.file.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	for k := range p.waiting {
		c := &p.waiting[k]
		chunk, err := group.NextColumn()
		switch chunk := chunk.(type) {
		case *file.Float64ColumnChunkWriter:
			_, err = chunk.WriteBatch(c.Numbers, nil, nil)
		case *file.Int64ColumnChunkWriter:
			err = writeText(c, chunk.WriteBatch, func(text string) (int64, error) { return strconv.ParseInt(text, 10, 64) })
		case *file.ByteArrayColumnChunkWriter:
			err = writeText(c, chunk.WriteBatch, func(text string) (parquet.ByteArray, error) { return []byte(text), nil })
		}
		if err != nil {
			return err
		}
		c.Numbers, c.Text = c.Numbers[:0], c.Text[:0]
	}
	p.bytes = 0
	return group.Close()
}

// writeText writes a column of text as values of type T, and nulls.
func writeText[T any](c *Column, write func(values []T, definitions, repetitions []int16) (int64, error), parse func(string) (T, error)) error {
	values, defined := make([]T, 0, len(c.Text)), make([]int16, len(c.Text))
	for i, text := range c.Text {
		if text == "" {
			continue
		}
		value, err := parse(text)
		if err != nil {
			return fault.Inputf("column %s has integers in the first file, but %s in another; give it one type, or write CSV", words.Quote(c.Name), words.Quote(text))
		}
		values, defined[i] = append(values, value), 1
	}
	_, err := write(values, defined, nil)
	return err
}
