package columnar

import (
	"cmp"
	"fmt"
	"io"
	"math/big"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// batches returns a record batch by its number, valid until the next call.
// The numbers must ascend.
type batches func(number int) (arrow.RecordBatch, error)

// openArrow calls use with an Arrow file or stream. The file is mapped, so that
// some rows of a large batch are read without the others.
func openArrow(r *source.Reader, use func(*index, *arrow.Schema, batches) error) error {
	return guard(r.Path, "Arrow IPC", func() error {
		x, err := indexes.get(r, readIndex)
		if err != nil {
			return err
		}
		options := []ipc.Option{ipc.WithAllocator(newRecycler(r)), ipc.WithBodySizeLimit(r.Size), ipc.WithMetadataSizeLimit(r.Size)}
		return r.View(func(data []byte) (err error) {
			if !x.stream {
				reader, err := ipc.NewMappedFileReader(data, options...)
				if err != nil {
					return err
				}
				return cmp.Or(use(x, reader.Schema(), reader.RecordBatch), reader.Close())
			}
			messages := &feed{data: data, messages: x.messages}
			reader, err := ipc.NewReaderFromMessageReader(messages, options...)
			if err != nil {
				return err
			}
			defer reader.Release()
			return use(x, reader.Schema(), func(number int) (arrow.RecordBatch, error) {
				messages.wanted = number
				if !reader.Next() {
					return nil, cmp.Or(reader.Err(), io.ErrUnexpectedEOF)
				}
				return reader.RecordBatch(), nil
			})
		})
	})
}

// SurveyArrow describes an Arrow IPC file or stream.
func SurveyArrow(r *source.Reader) (layout *table.Layout, err error) {
	indexes.forget() // a new job trusts nothing that an old one read
	err = openArrow(r, func(x *index, schema *arrow.Schema, _ batches) error {
		fields, _, err := arrowFields(r.Path, schema)
		layout = &table.Layout{Fields: fields, Groups: x.groups, RowBytes: rowBytes(x.groups, len(fields), x.entries)}
		if x.unended {
			layout.Notices = []string{r.Path + ": the Arrow stream has no end mark, so it may be truncated"}
		}
		return err
	})
	return layout, err
}

// arrowKind returns how a column is read, and its type as in [table.Field].
func arrowKind(t arrow.DataType) (table.Kind, string) {
	switch id := t.ID(); {
	case id == arrow.DICTIONARY:
		return arrowKind(t.(*arrow.DictionaryType).ValueType)
	case id == arrow.EXTENSION && t.(arrow.ExtensionType).ExtensionName() == "arrow.uuid":
		return table.Other, table.UUIDs
	case id == arrow.EXTENSION:
		return arrowKind(t.(arrow.ExtensionType).StorageType())
	case id == arrow.RUN_END_ENCODED:
		return arrowKind(t.(*arrow.RunEndEncodedType).Encoded())
	case id == arrow.NULL:
		return table.Guess, ""
	case arrow.IsInteger(id) && id != arrow.UINT64:
		return table.Number, table.Integers
	case id == arrow.BOOL, id == arrow.UINT64, arrow.IsFloating(id), arrow.IsDecimal(id):
		return table.Number, ""
	case id == arrow.STRING, id == arrow.LARGE_STRING, id == arrow.STRING_VIEW, id == arrow.BINARY, id == arrow.LARGE_BINARY, id == arrow.BINARY_VIEW:
		return table.Text, ""
	case arrow.IsNested(id):
		return table.Other, nestedType
	}
	if _, ok := t.(arrow.TemporalWithUnit); ok || t.ID() == arrow.DATE32 || t.ID() == arrow.DATE64 {
		return table.Time, "dates or times"
	}
	return table.Other, "values of type " + t.String()
}

// ReadArrow adds the rows of a span to b. The columns are in the file's order,
// and nil for those to skip.
func ReadArrow(r *source.Reader, span table.Span, b *table.Builder, columns []*table.Column) error {
	return openArrow(r, func(x *index, schema *arrow.Schema, batch batches) error {
		return readBatches(r.Path, x.groups, schema, batch, span, b, columns)
	})
}

func readBatches(path string, groups []table.Group, schema *arrow.Schema, batch batches, span table.Span, b *table.Builder, columns []*table.Column) error {
	_, stored, err := arrowFields(path, schema)
	if err != nil {
		return err
	}
	var parts assembler
	table.Grow(columns, int(span.End-span.Start))
	b.Rows += int(span.End - span.Start)
	return overlaps(groups, span, func(g int, base int64, rows table.Span) error {
		record, err := batch(g)
		if err != nil {
			return err
		}
		for k, c := range columns {
			if c == nil {
				continue
			}
			s, start, end := stored[k], int(rows.Start), int(rows.End)
			values := record.Column(s.columns[0])
			if int64(values.Len()) != groups[g].Rows {
				return fmt.Errorf("column %s does not match record batch %d", words.Quote(c.Name), g+1)
			}
			var row int
			if s.shape == flat {
				row, err = addRows(c, values, start, end)
			} else if row, err = parts.readArrow(record, s, c.Name, start, end); err == nil {
				row, err = parts.assemble(s.shape, b, c)
				row += start
			}
			if err != nil {
				return valueError(path, base+int64(row), c, err)
			}
		}
		return nil
	})
}

// addRows adds the rows from start to end. On an error it returns the bad one.
func addRows(c *table.Column, values arrow.Array, start, end int) (int, error) {
	if doubles, ok := values.(*array.Float64); ok && values.NullN() == 0 {
		i, err := c.AddNumbers(doubles.Float64Values()[start:end])
		return start + i, err
	}
	add := adder(c, values)
	for i := start; i < end; i++ {
		if err := add(i); err != nil {
			return i, err
		}
	}
	return 0, nil
}

// adder returns a function that adds one row of the array to the column.
func adder(c *table.Column, values arrow.Array) func(row int) error {
	add := valueAdder(c, values)
	if values.NullN() == 0 {
		return add
	}
	return func(i int) error {
		if values.DataType().ID() == arrow.NULL || values.IsNull(i) {
			c.AddMissing()
			return nil
		}
		return add(i)
	}
}

// valueAdder is [adder] for rows that are not null.
func valueAdder(c *table.Column, values arrow.Array) func(row int) error {
	switch a := values.(type) {
	case *array.Float64:
		return numberAdder(c, a.Values())
	case *array.Float32:
		return numberAdder(c, a.Values())
	case *array.Int64:
		return func(i int) error { return table.AddInteger(c, a.Value(i)) }
	case *array.Int32:
		return numberAdder(c, a.Values())
	case *array.Int16:
		return numberAdder(c, a.Values())
	case *array.Int8:
		return numberAdder(c, a.Values())
	case *array.Uint64:
		return func(i int) error { return table.AddInteger(c, a.Value(i)) }
	case *array.Uint32:
		return numberAdder(c, a.Values())
	case *array.Uint16:
		return numberAdder(c, a.Values())
	case *array.Uint8:
		return numberAdder(c, a.Values())
	case *array.Float16:
		return func(i int) error { return c.AddNumber(float64(a.Value(i).Float32())) }
	case *array.Decimal32:
		return func(i int) error {
			return addDecimal(c, big.NewInt(int64(a.Value(i))), a.DataType().(arrow.DecimalType).GetScale())
		}
	case *array.Decimal64:
		return func(i int) error {
			return addDecimal(c, big.NewInt(int64(a.Value(i))), a.DataType().(arrow.DecimalType).GetScale())
		}
	case *array.Decimal128:
		return func(i int) error {
			return addDecimal(c, a.Value(i).BigInt(), a.DataType().(arrow.DecimalType).GetScale())
		}
	case *array.Decimal256:
		return func(i int) error {
			return addDecimal(c, a.Value(i).BigInt(), a.DataType().(arrow.DecimalType).GetScale())
		}
	case *array.Boolean:
		return func(i int) error {
			c.AddBool(a.Value(i))
			return nil
		}
	case *array.Date32:
		return timeAdder(c, a.Values(), a.DataType())
	case *array.Date64:
		return timeAdder(c, a.Values(), a.DataType())
	case *array.Time32:
		return timeAdder(c, a.Values(), a.DataType())
	case *array.Time64:
		return timeAdder(c, a.Values(), a.DataType())
	case *array.Timestamp:
		return timeAdder(c, a.Values(), a.DataType())
	case *array.Dictionary:
		add := adder(c, a.Dictionary())
		return func(i int) error { return add(a.GetValueIndex(i)) }
	case *array.RunEndEncoded:
		add := adder(c, a.Values())
		return func(i int) error { return add(a.GetPhysicalIndex(i)) }
	case array.ExtensionArray:
		if ids, ok := a.Storage().(*array.FixedSizeBinary); ok && a.ExtensionType().ExtensionName() == "arrow.uuid" {
			return func(i int) error { return addUUID(c, ids.Value(i)) }
		}
		return valueAdder(c, a.Storage())
	case interface{ Value(int) []byte }:
		return func(i int) error { return c.AddText(a.Value(i)) }
	case interface{ Value(int) string }:
		var text []byte
		return func(i int) error {
			text = append(text[:0], a.Value(i)...)
			return c.AddText(text)
		}
	}
	return func(int) error { return fmt.Errorf("values of type %s cannot be read", values.DataType()) }
}

func numberAdder[T arrow.IntType | arrow.UintType | float32 | float64](c *table.Column, values []T) func(int) error {
	return func(i int) error { return c.AddNumber(float64(values[i])) }
}
