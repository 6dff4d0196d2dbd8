package convert

import (
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/table"
)

// The metadata of a file. The format changes only if a reader of an earlier one
// would misread the file.
const (
	formatKey, format        = "fewpass.format", "1"
	sparseKey, sparseColumns = "fewpass.sparse", "indices,values"
)

var (
	doubles = arrow.ListOf(arrow.PrimitiveTypes.Float64)
	// sparkVector is how Spark ML stores a vector. Ours are all of its type 0, sparse.
	sparkVector = arrow.StructOf(
		column("type", arrow.PrimitiveTypes.Int8), column("size", arrow.PrimitiveTypes.Int32),
		column("indices", arrow.ListOf(arrow.PrimitiveTypes.Int32)), column("values", doubles))
)

func column(name string, t arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: t, Nullable: true}
}

// hasEntries reports whether the rows have sparse entries that are to be written.
func hasEntries(data *input.Export) bool {
	return data.Plan.Format == input.LIBSVM || slices.ContainsFunc(data.Fields, func(f table.Field) bool { return f.Kind == table.Indexed })
}

func schemaOf(data *input.Export) *arrow.Schema {
	var fields []arrow.Field
	for k, field := range data.Fields {
		switch {
		case field.Kind == table.Number:
			fields = append(fields, column(field.Name, arrow.PrimitiveTypes.Float64))
		case field.Kind == table.Text:
			fields = append(fields, column(field.Name, arrow.BinaryTypes.LargeString))
		case field.Kind == table.Vector && data.Dense[k]:
			fields = append(fields, column(field.Name, doubles))
		case field.Kind == table.Vector:
			fields = append(fields, column(field.Name, sparkVector))
		}
	}
	keys, values := []string{formatKey}, []string{format}
	if hasEntries(data) {
		fields = append(fields, column("indices", arrow.ListOf(arrow.PrimitiveTypes.Uint64)), column("values", doubles))
		keys, values = append(keys, sparseKey), append(values, sparseColumns)
	}
	return arrow.NewSchema(fields, new(arrow.NewMetadata(keys, values)))
}

// record copies a shard. Its memory is Go's, so nothing needs to release it.
func record(data *input.Export, schema *arrow.Schema, b *table.Builder) (arrow.RecordBatch, error) {
	data.Respell(b)
	out := array.NewRecordBuilder(memory.NewGoAllocator(), schema)
	next := out.Fields()
	for k := range b.Columns {
		c := &b.Columns[k]
		if c.Kind == table.Skip || c.Kind == table.Indexed {
			continue
		}
		switch to := next[0].(type) {
		case *array.Float64Builder:
			addNumbers(to, c.Numbers)
		case *array.LargeStringBuilder:
			addText(to, c)
		case *array.ListBuilder:
			addLists(to, c.Vectors)
		case *array.StructBuilder:
			if slices.ContainsFunc(c.Vectors.Sizes, func(size int64) bool { return size > math.MaxInt32 }) {
				return nil, fault.Inputf("column %s has vectors of over %d elements; leave it out with --drop", words.Quote(c.Name), math.MaxInt32)
			}
			addVectors(to, c.Vectors)
		}
		next = next[1:]
	}
	if hasEntries(data) {
		addEntries(next[0].(*array.ListBuilder), next[1].(*array.ListBuilder), &b.Sparse, data.Keeps)
	}
	return out.NewRecordBatch(), nil
}

func addNumbers(to *array.Float64Builder, values []float64) {
	var valid []bool // nil for all
	if slices.ContainsFunc(values, math.IsNaN) {
		valid = make([]bool, len(values))
		for i, v := range values {
			valid[i] = !math.IsNaN(v)
		}
	}
	to.AppendValues(values, valid)
}

func addText(to *array.LargeStringBuilder, c *table.Column) {
	to.Reserve(len(c.Codes))
	for _, code := range c.Codes {
		if level := c.Levels[code]; level == "" {
			to.AppendNull()
		} else {
			to.Append(level)
		}
	}
}

func addLists(to *array.ListBuilder, v *table.Vectors) {
	var row []float64
	entry := 0
	for i, size := range v.Sizes {
		to.Append(size != table.Absent)
		if size == table.Absent {
			continue
		}
		row = append(row[:0], make([]float64, size)...)
		for ; entry < v.Ends[i]; entry++ {
			row[v.Indices[v.Slots[entry]]] = v.Value(entry)
		}
		addNumbers(to.ValueBuilder().(*array.Float64Builder), row)
	}
}

func addVectors(to *array.StructBuilder, v *table.Vectors) {
	indices, values := to.FieldBuilder(2).(*array.ListBuilder), to.FieldBuilder(3).(*array.ListBuilder)
	entry := 0
	for i, size := range v.Sizes {
		to.Append(size != table.Absent)
		if size == table.Absent {
			continue
		}
		to.FieldBuilder(0).(*array.Int8Builder).Append(0)
		to.FieldBuilder(1).(*array.Int32Builder).Append(int32(size))
		indices.Append(true)
		values.Append(true)
		for ; entry < v.Ends[i]; entry++ {
			indices.ValueBuilder().(*array.Int32Builder).Append(int32(v.Indices[v.Slots[entry]]))
			values.ValueBuilder().(*array.Float64Builder).Append(v.Value(entry))
		}
	}
}

func addEntries(indexLists, valueLists *array.ListBuilder, s *table.Sparse, keeps func(index uint64) bool) {
	indices, values := indexLists.ValueBuilder().(*array.Uint64Builder), valueLists.ValueBuilder().(*array.Float64Builder)
	indices.Reserve(len(s.Slots))
	values.Reserve(len(s.Slots))
	entry := 0
	for _, end := range s.Ends {
		indexLists.Append(true)
		valueLists.Append(true)
		for ; entry < end; entry++ {
			if index := s.Indices[s.Slots[entry]]; keeps(index) {
				indices.Append(index)
				values.Append(s.Value(entry))
			}
		}
	}
}
