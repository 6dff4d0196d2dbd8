package columnar

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"sync"

	"github.com/apache/arrow-go/v18/arrow/float16"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// ReadParquet adds the rows of a span to b. The columns are in the file's
// order, and nil for those to skip.
//
// It decodes one column chunk at a time with the library's lowest layer, since
// the layer that builds Arrow records is quadratic in the number of columns.
func ReadParquet(r *source.Reader, span table.Span, b *table.Builder, columns []*table.Column) error {
	return guard(r.Path, "Parquet", func() error {
		f, err := footers.get(r, readFooter)
		if err != nil {
			return err
		}
		table.Grow(columns, int(span.End-span.Start))
		b.Rows += int(span.End - span.Start)
		d := &chunkDecoder{r: r, finder: pageFinder{r: r, buf: b.Buffer}, memory: newRecycler(r)}
		//nolint:staticcheck // Deprecated, but the only way to decode chosen pages: see pageFinder.find.
		if d.pager, err = file.NewPageReader(&d.stream, 0, compress.Codecs.Uncompressed, d.memory, nil); err != nil {
			return err
		}
		err = overlaps(f.groups, span, func(g int, base int64, rows table.Span) error {
			d.base, d.rows = base, table.Span{Start: base + rows.Start, End: base + rows.End}
			for k, c := range columns {
				var err error
				switch s := f.stored[k]; {
				case c == nil:
				case s.shape == flat:
					err = d.readFlat(f, g, s.columns[0], c)
				default:
					err = d.readNested(f, g, s, b, c)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
		b.Buffer = d.finder.buf
		return cmp.Or(err, d.pager.Close())
	})
}

// A chunkDecoder adds some rows of a column chunk to a column.
type chunkDecoder struct {
	r      *source.Reader
	finder pageFinder
	memory recycler
	stream pageStream
	pager  file.PageReader // one for all chunks, with its buffers
	pool   sync.Pool

	headers headerParser
	page    []byte // decompressed by readPlain

	column *table.Column
	base   int64      // the first row of the group
	row    int64      // the next that the pages yield
	rows   table.Span // those that are wanted

	// While a nested field is read, list is the one of parts that is being filled,
	// and entries is how many more the pages hold.
	parts   assembler
	list    *ragged
	entries int64

	// One batch: whether each entry has a value and starts a row, and the values that there are.
	defined [batchRows]int16
	repeats [batchRows]int16
	doubles [batchRows]float64
	floats  [batchRows]float32
	ints    [batchRows]int32
	longs   [batchRows]int64
	bools   [batchRows]bool
	strings [batchRows]parquet.ByteArray
	fixed   [batchRows]parquet.FixedLenByteArray
}

func (d *chunkDecoder) readFlat(f *footer, group, leaf int, c *table.Column) error {
	stored := f.chunks[group][leaf]
	pages, first, err := d.finder.find(stored, f.groups[group].Rows, table.Span{Start: d.rows.Start - d.base, End: d.rows.End - d.base})
	if err != nil {
		return err
	}
	d.column, d.row = c, d.base+first
	pages, err = d.readPlain(pages, stored.codec, f.leaves[leaf])
	if err != nil || d.row >= d.rows.End {
		return err
	}
	return d.decodePages(pages, stored.codec, f.leaves[leaf], d.rows.End-d.row)
}

// decodePages reads pages until they have yielded the wanted rows, or the limit of values.
func (d *chunkDecoder) decodePages(pages []byte, codec compress.Compression, leaf *schema.Column, limit int64) error {
	d.stream.rest = pages
	d.pager.Reset(&d.stream, limit, codec, nil)
	if err := d.pager.Err(); err != nil {
		return err
	}
	// It is not closed, as that would only close the pager.
	reader := file.NewColumnReader(leaf, d.pager, d.memory, &d.pool) //nolint:staticcheck // As for NewPageReader.

	column := d.column
	decimal, isDecimal := leaf.LogicalType().(schema.DecimalLogicalType)
	integer, isInteger := leaf.LogicalType().(schema.IntLogicalType)
	unsigned := isInteger && !integer.IsSigned()
	if d.list != nil && d.list.exact {
		return d.decodeIndices(reader, isDecimal, unsigned)
	}
	if column.Kind == table.Text {
		if kind, _ := parquetKind(leaf); kind == table.Time || kind == table.Other {
			return d.decodeSpelled(reader, leaf)
		}
	}
	switch reader := reader.(type) {
	case *file.Float64ColumnChunkReader:
		return decode(d, reader, d.doubles[:], column.AddNumber)
	case *file.Float32ColumnChunkReader:
		return decode(d, reader, d.floats[:], func(v float32) error { return column.AddNumber(float64(v)) })
	case *file.Int32ColumnChunkReader:
		return decode(d, reader, d.ints[:], func(v int32) error {
			switch {
			case isDecimal:
				return addDecimal(column, big.NewInt(int64(v)), decimal.Scale())
			case unsigned:
				return column.AddNumber(float64(uint32(v)))
			}
			return column.AddNumber(float64(v))
		})
	case *file.Int64ColumnChunkReader:
		return decode(d, reader, d.longs[:], func(v int64) error {
			switch {
			case isDecimal:
				return addDecimal(column, big.NewInt(v), decimal.Scale())
			case unsigned:
				return table.AddInteger(column, uint64(v))
			}
			return table.AddInteger(column, v)
		})
	case *file.BooleanColumnChunkReader:
		return decode(d, reader, d.bools[:], func(v bool) error {
			column.AddBool(v)
			return nil
		})
	case *file.ByteArrayColumnChunkReader:
		return decode(d, reader, d.strings[:], func(v parquet.ByteArray) error {
			if isDecimal {
				return addDecimal(column, twosComplement(v), decimal.Scale())
			}
			return column.AddText(v)
		})
	case *file.FixedLenByteArrayColumnChunkReader:
		return decode(d, reader, d.fixed[:], func(v parquet.FixedLenByteArray) error {
			if isDecimal {
				return addDecimal(column, twosComplement(v), decimal.Scale())
			}
			return column.AddNumber(float64(float16.FromBits(binary.LittleEndian.Uint16(v)).Float32()))
		})
	}
	return fmt.Errorf("column %s is of type %s", words.Quote(column.Name), leaf.PhysicalType())
}

func (d *chunkDecoder) decodeIndices(reader file.ColumnChunkReader, decimal, unsigned bool) error {
	if longs, ok := reader.(*file.Int64ColumnChunkReader); ok && !decimal {
		return decode(d, longs, d.longs[:], func(v int64) error { return d.list.addIndex(v, unsigned) })
	}
	if ints, ok := reader.(*file.Int32ColumnChunkReader); ok && !decimal {
		return decode(d, ints, d.ints[:], func(v int32) error {
			if unsigned {
				return d.list.addIndex(int64(uint32(v)), true)
			}
			return d.list.addIndex(int64(v), false)
		})
	}
	return valueError(d.r.Path, d.rows.Start, d.column, errIndex)
}

var errPagesEnd = errors.New("its pages end early")

// A batchReader is a column chunk reader for values of type T.
type batchReader[T any] interface {
	file.ColumnChunkReader
	ReadBatchInPage(rows int64, values []T, definitions, repetitions []int16) (int64, int, error)
}

// decode calls add with each wanted value. A batch stays within one page, whose
// memory the strings point into.
func decode[T any](d *chunkDecoder, reader batchReader[T], values []T, add func(T) error) error {
	if d.list != nil {
		return decodeList(d, reader, values, add)
	}
	for d.row < d.rows.End {
		limit := d.rows.End
		if d.row < d.rows.Start {
			limit = d.rows.Start
		}
		rows, present, err := reader.ReadBatchInPage(min(limit-d.row, batchRows), values, d.defined[:], nil)
		if err != nil || rows == 0 {
			return fmt.Errorf("column %s, row %d: %w", words.Quote(d.column.Name), d.row+1, cmp.Or(err, reader.Err(), errPagesEnd))
		}
		if d.row >= d.rows.Start {
			if err := addBatch(d, int(rows), values[:present], add); err != nil {
				return err
			}
		}
		d.row += rows
	}
	return nil
}

func addBatch[T any](d *chunkDecoder, rows int, values []T, add func(T) error) error {
	full := len(values) == rows
	if doubles, ok := any(values).([]float64); ok && full {
		if i, err := d.column.AddNumbers(doubles); err != nil {
			return valueError(d.r.Path, d.row+int64(i), d.column, err)
		}
		return nil
	}
	for i := range rows {
		if !full && d.defined[i] == 0 {
			d.column.AddMissing()
			continue
		}
		if err := add(values[0]); err != nil {
			return valueError(d.r.Path, d.row+int64(i), d.column, err)
		}
		values = values[1:]
	}
	return nil
}

// addDecimal adds digits × 10^−scale, rounded as the same number in text is.
func addDecimal(c *table.Column, digits *big.Int, scale int32) error {
	const exactBits, mostPlaces = 49, 76 // 15 digits survive a float64; no decimal type has over 76
	if c.Kind == table.Text && digits.BitLen() > exactBits && scale >= 0 && scale <= mostPlaces {
		return addLongDecimal(c, digits, scale)
	}
	var buf [96]byte
	text := append(digits.Append(buf[:0], 10), 'e')
	v, _ := table.ParseNumber(strconv.AppendInt(text, -int64(scale), 10))
	return c.AddNumber(v)
}

func twosComplement(bigEndian []byte) *big.Int {
	n := new(big.Int).SetBytes(bigEndian)
	if len(bigEndian) > 0 && bigEndian[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(bigEndian))))
	}
	return n
}
