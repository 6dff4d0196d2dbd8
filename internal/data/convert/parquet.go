package convert

import (
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// A parquetWriter writes each batch as a row group, without compression, so that
// loading is a copy. It uses the library's lower layer: the upper one would link
// gRPC into the coordinator, for the six types that [schemaOf] makes.
type parquetWriter struct {
	file *file.Writer
	// One leaf column: its levels, and the positions of the values that are not null.
	definitions, repetitions []int16
	present                  []int
}

func newParquetWriter(w io.Writer, s *arrow.Schema) (*parquetWriter, error) {
	root, err := group("schema", parquet.Repetitions.Required, s.Fields())
	if err != nil {
		return nil, err
	}
	properties := []parquet.WriterProperty{parquet.WithDictionaryDefault(false), parquet.WithStats(false)}
	for _, field := range s.Fields() {
		if field.Type.ID() == arrow.LARGE_STRING {
			properties = append(properties, parquet.WithDictionaryFor(field.Name, true))
		}
	}
	if s.Metadata().FindKey(sparseKey) >= 0 {
		// Indices repeat, and values often do. If not, the library falls back to plain pages.
		properties = append(properties, parquet.WithDictionaryFor("indices.list.element", true), parquet.WithDictionaryFor("values.list.element", true))
	}
	pairs := metadata.NewKeyValueMetadata()
	for k, key := range s.Metadata().Keys() {
		if err := pairs.Append(key, s.Metadata().Values()[k]); err != nil {
			return nil, err
		}
	}
	f, err := file.NewParquetWriterWithError(w, root, file.WithWriterProps(parquet.NewWriterProperties(properties...)), file.WithWriteMetadata(pairs))
	return &parquetWriter{file: f}, err
}

func group(name string, repetition parquet.Repetition, fields []arrow.Field) (_ *schema.GroupNode, err error) {
	nodes := make(schema.FieldList, len(fields))
	for k, field := range fields {
		if nodes[k], err = node(field.Name, field.Type); err != nil {
			return nil, err
		}
	}
	return schema.NewGroupNode(name, repetition, nodes, -1)
}

// node returns an optional node, and all within it are optional too.
func node(name string, t arrow.DataType) (schema.Node, error) {
	optional := parquet.Repetitions.Optional
	switch t := t.(type) {
	case *arrow.StructType:
		return group(name, optional, t.Fields())
	case *arrow.ListType:
		list, err := group("list", parquet.Repetitions.Repeated, []arrow.Field{column("element", t.Elem())})
		if err != nil {
			return nil, err
		}
		return schema.NewGroupNodeLogical(name, optional, schema.FieldList{list}, schema.NewListLogicalType(), -1)
	case *arrow.LargeStringType:
		return schema.NewPrimitiveNodeLogical(name, optional, schema.StringLogicalType{}, parquet.Types.ByteArray, -1, -1)
	case *arrow.Uint64Type:
		return schema.NewPrimitiveNodeLogical(name, optional, schema.NewIntLogicalType(64, false), parquet.Types.Int64, -1, -1)
	case *arrow.Int8Type:
		return schema.NewPrimitiveNodeLogical(name, optional, schema.NewIntLogicalType(8, true), parquet.Types.Int32, -1, -1)
	case *arrow.Int32Type:
		return schema.NewInt32Node(name, optional, -1), nil
	}
	return schema.NewFloat64Node(name, optional, -1), nil
}

func (w *parquetWriter) Close() error { return w.file.Close() }

func (w *parquetWriter) Write(batch arrow.RecordBatch) error {
	rows, err := w.file.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	for _, values := range batch.Columns() {
		parent, nested := values.(*array.Struct)
		if !nested {
			err = w.writeLeaf(rows, nil, values)
		}
		for k := 0; nested && k < parent.NumField() && err == nil; k++ {
			err = w.writeLeaf(rows, parent, parent.Field(k))
		}
		if err != nil {
			return err
		}
	}
	return rows.Close()
}

// shred sets the levels of a column, which may be a list, and may be a field of
// parent. It returns the array of its values. A definition level counts the
// nodes on the way to a value that are there; a repetition level of 1 continues a list.
func (w *parquetWriter) shred(parent *array.Struct, values arrow.Array) arrow.Array {
	w.definitions, w.repetitions, w.present = w.definitions[:0], w.repetitions[:0], w.present[:0]
	add := func(definition, repetition int16) {
		w.definitions, w.repetitions = append(w.definitions, definition), append(w.repetitions, repetition)
	}
	var depth int16
	if parent != nil {
		depth = 1
	}
	leaves := values
	list, isList := values.(*array.List)
	if isList {
		leaves = list.ListValues()
	}
	for i := range values.Len() {
		switch {
		case parent != nil && parent.IsNull(i):
			add(0, 0)
		case values.IsNull(i):
			add(depth, 0)
		case !isList:
			add(depth+1, 0)
			w.present = append(w.present, i)
		default:
			start, end := list.ValueOffsets(i)
			if start == end {
				add(depth+1, 0)
			}
			for j := start; j < end; j++ {
				if repetition := int16(min(j-start, 1)); leaves.IsNull(int(j)) {
					add(depth+2, repetition)
				} else {
					add(depth+3, repetition)
					w.present = append(w.present, int(j))
				}
			}
		}
	}
	return leaves
}

func (w *parquetWriter) writeLeaf(rows file.SerialRowGroupWriter, parent *array.Struct, values arrow.Array) error {
	chunk, err := rows.NextColumn()
	if err != nil {
		return err
	}
	switch leaves := w.shred(parent, values).(type) {
	case *array.Float64:
		return writeValues(w, chunk, leaves.Value)
	case *array.Uint64:
		return writeValues(w, chunk, func(i int) int64 { return int64(leaves.Value(i)) })
	case *array.Int32:
		return writeValues(w, chunk, leaves.Value)
	case *array.Int8:
		return writeValues(w, chunk, func(i int) int32 { return int32(leaves.Value(i)) })
	case *array.LargeString:
		return writeValues(w, chunk, func(i int) parquet.ByteArray { return []byte(leaves.Value(i)) })
	}
	return fault.Bugf("a column of type %s", values.DataType())
}

func writeValues[T any](w *parquetWriter, chunk file.ColumnChunkWriter, value func(int) T) error {
	values := make([]T, len(w.present))
	for k, i := range w.present {
		values[k] = value(i)
	}
	_, err := chunk.(interface {
		WriteBatch(values []T, definitions, repetitions []int16) (int64, error)
	}).WriteBatch(values, w.definitions, w.repetitions)
	return err
}
