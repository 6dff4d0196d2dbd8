package columnar

import (
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A footer holds what reading needs of a Parquet file's metadata. Shards
// share it.
type footer struct {
	fields  []table.Field
	stored  []storage // by field
	leaves  []*schema.Column
	groups  []table.Group
	chunks  [][]chunk // by group and leaf
	entries int64     // the values of all chunks

	pageMaps sync.Map // a *pageMap by group and leaf, made when it is first needed
}

// A chunk is where one leaf of one row group is stored.
type chunk struct {
	start, end int64
	entries    int64
	codec      compress.Compression
}

var footers memo[footer]

// SurveyParquet describes a Parquet file.
func SurveyParquet(r *source.Reader) (layout *table.Layout, err error) {
	err = guard(r.Path, "Parquet", func() error {
		footers.forget() // a new job trusts nothing that an old one read
		f, err := footers.get(r, readFooter)
		if err == nil {
			layout = &table.Layout{Fields: slices.Clone(f.fields), Groups: f.groups, RowBytes: rowBytes(f.groups, len(f.fields), f.entries)}
		}
		return err
	})
	return layout, err
}

func readFooter(r *source.Reader) (*footer, error) {
	if tail, err := r.Bytes(nil, max(r.Size-4, 4), r.Size); err != nil || string(tail) != "PAR1" {
		return nil, truncated(r, "it lacks the footer that ends a Parquet file")
	}
	reader, err := file.NewParquetReader(io.NewSectionReader(r, 0, r.Size))
	if err != nil {
		return nil, err
	}
	meta := reader.MetaData()
	f := &footer{}
	f.describe(meta.Schema)
	f.fields, f.stored, err = applyMetadata(r.Path, func(key string) (string, bool) {
		if value := meta.KeyValueMetadata().FindValue(key); value != nil {
			return *value, true
		}
		return "", false
	}, f.fields, f.stored)
	if err != nil {
		return nil, err
	}
	var rows int64
	for g := range reader.NumRowGroups() {
		group := meta.RowGroup(g)
		if err := checkRows(r, group.NumRows()); err != nil {
			return nil, err
		}
		chunks := make([]chunk, len(f.leaves))
		for k, leaf := range f.leaves {
			if group.NumRows() == 0 {
				break
			}
			c, err := group.ColumnChunk(k)
			if err != nil {
				return nil, err
			}
			start := c.DataPageOffset()
			if c.HasDictionaryPage() && c.DictionaryPageOffset() > 0 {
				start = min(start, c.DictionaryPageOffset())
			}
			chunks[k] = chunk{start, start + c.TotalCompressedSize(), c.NumValues(), c.Compression()}
			extra := c.NumValues() - group.NumRows()
			if extra < 0 || extra > 0 && leaf.MaxRepetitionLevel() == 0 || checkRows(r, extra) != nil ||
				start < 0 || chunks[k].end < start || chunks[k].end > r.Size {
				return nil, fmt.Errorf("column %s does not match row group %d", words.Quote(leaf.Path()), g+1)
			}
			f.entries += c.NumValues()
		}
		f.groups, f.chunks = append(f.groups, table.Group{Rows: group.NumRows()}), append(f.chunks, chunks)
		rows += group.NumRows()
	}
	if rows != reader.NumRows() {
		return nil, fmt.Errorf("its footer gives %d rows, but its row groups have %d", reader.NumRows(), rows)
	}
	return f, nil
}

// describe lists the schema's fields and leaves.
func (f *footer) describe(s *schema.Schema) {
	root := s.Root()
	f.fields, f.stored = make([]table.Field, root.NumFields()), make([]storage, root.NumFields())
	f.leaves = make([]*schema.Column, s.NumColumns())
	numbers := make([]int, len(f.leaves))
	for k := range f.leaves {
		f.leaves[k], numbers[k] = s.Column(k), k
	}
	first := 0
	for k := range f.fields {
		node, field := root.Field(k), &f.fields[k]
		end := first + countLeaves(node)
		f.stored[k] = storage{parquetShape(node, f.leaves[first:end]), numbers[first:end]}
		field.Name = node.Name()
		switch {
		case f.stored[k].shape != flat:
			field.Kind, field.Type = table.Vector, vectorType
		case node.Type() == schema.Primitive && node.RepetitionType() != parquet.Repetitions.Repeated:
			field.Kind, field.Type = parquetKind(f.leaves[first])
		default:
			field.Kind, field.Type = table.Other, nestedType
		}
		first = end
	}
}

// parquetShape tells a field's shape by its leaves, since writers have wrapped
// lists in one, two and three levels of nodes, under many names.
func parquetShape(node schema.Node, leaves []*schema.Column) shape {
	numbers := func(leaf *schema.Column, depth int16) bool {
		kind, _ := parquetKind(leaf)
		return leaf.MaxRepetitionLevel() == depth && (kind == table.Number || kind == table.Guess)
	}
	if len(leaves) == 1 && numbers(leaves[0], 1) {
		return list
	}
	group, ok := node.(*schema.GroupNode)
	if !ok || group.NumFields() != len(sparkMembers) || len(leaves) != len(sparkMembers) {
		return flat
	}
	for k, name := range sparkMembers {
		if group.Field(k).Name() != name || !numbers(leaves[k], int16(k/2)) {
			return flat
		}
	}
	return spark
}

func countLeaves(node schema.Node) int {
	group, ok := node.(*schema.GroupNode)
	if !ok {
		return 1
	}
	n := 0
	for k := range group.NumFields() {
		n += countLeaves(group.Field(k))
	}
	return n
}

// parquetKind returns how a flat column is read, and its type as in [table.Field].
func parquetKind(c *schema.Column) (table.Kind, string) {
	switch t := c.LogicalType().(type) {
	case schema.StringLogicalType, schema.EnumLogicalType:
		return table.Text, ""
	case schema.IntLogicalType:
		if t.IsSigned() || t.BitWidth() < 64 {
			return table.Number, table.Integers
		}
		return table.Number, ""
	case schema.DecimalLogicalType, schema.Float16LogicalType:
		return table.Number, ""
	case schema.UUIDLogicalType:
		return table.Other, table.UUIDs
	case schema.NullLogicalType:
		return table.Guess, ""
	case schema.DateLogicalType, schema.TimeLogicalType, schema.TimestampLogicalType, schema.IntervalLogicalType:
		return table.Time, "dates or times"
	case schema.NoLogicalType:
		switch c.PhysicalType() {
		case parquet.Types.Int32, parquet.Types.Int64:
			return table.Number, table.Integers
		case parquet.Types.Int96:
			return table.Time, "dates or times"
		case parquet.Types.ByteArray: // older writers do not mark their strings
			return table.Text, ""
		case parquet.Types.FixedLenByteArray:
			return table.Other, "binary values"
		}
		return table.Number, ""
	}
	return table.Other, "values of type " + c.LogicalType().String()
}
