package columnar

import (
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/fewpass/fewpass/internal/source"
	"github.com/fewpass/fewpass/internal/table"
)

// A footer holds what reading needs of a Parquet file's metadata. It is not
// changed once read, so shards share it.
type footer struct {
	fields []table.Field
	leaves []*schema.Column // by field; nil if it is nested
	groups []table.Group
	chunks [][]chunk // by group and field
}

// A chunk is where one column of one row group is stored.
type chunk struct {
	start, end int64
	codec      compress.Compression
}

var footers memo[footer]

// SurveyParquet describes a Parquet file.
func SurveyParquet(r *source.Reader) (layout *table.Layout, err error) {
	err = guard(r, "Parquet", func() error {
		footers.forget() // a new job trusts nothing that an old one read
		f, err := footers.get(r, readFooter)
		if err == nil {
			layout = &table.Layout{Fields: slices.Clone(f.fields), Groups: f.groups}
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
	root := meta.Schema.Root()
	f := &footer{fields: make([]table.Field, root.NumFields()), leaves: make([]*schema.Column, root.NumFields())}
	leafOf := make([]int, root.NumFields())
	leaf := 0
	for k := range f.fields {
		node := root.Field(k)
		f.fields[k] = table.Field{Name: node.Name(), Kind: table.Other, Type: "lists or nested values"}
		if node.Type() == schema.Primitive && node.RepetitionType() != parquet.Repetitions.Repeated {
			f.leaves[k], leafOf[k] = meta.Schema.Column(leaf), leaf
			f.fields[k].Kind, f.fields[k].Type = parquetKind(f.leaves[k])
		}
		leaf += countLeaves(node)
	}
	var rows int64
	for g := range reader.NumRowGroups() {
		group := meta.RowGroup(g)
		if err := checkRows(r, group.NumRows()); err != nil {
			return nil, err
		}
		chunks := make([]chunk, len(f.fields))
		for k := range chunks {
			if f.leaves[k] == nil || group.NumRows() == 0 {
				continue
			}
			c, err := group.ColumnChunk(leafOf[k])
			if err != nil {
				return nil, err
			}
			start := c.DataPageOffset()
			if c.HasDictionaryPage() && c.DictionaryPageOffset() > 0 {
				start = min(start, c.DictionaryPageOffset())
			}
			chunks[k] = chunk{start, start + c.TotalCompressedSize(), c.Compression()}
			if c.NumValues() != group.NumRows() || start < 0 || chunks[k].end < start || chunks[k].end > r.Size {
				return nil, fmt.Errorf("column %s does not match row group %d", table.Quote(f.fields[k].Name), g+1)
			}
		}
		f.groups, f.chunks = append(f.groups, table.Group{Rows: group.NumRows()}), append(f.chunks, chunks)
		rows += group.NumRows()
	}
	if rows != reader.NumRows() {
		return nil, fmt.Errorf("its footer gives %d rows, but its row groups have %d", reader.NumRows(), rows)
	}
	return f, nil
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

// parquetKind returns how a flat column is read, and if it is not, its type.
func parquetKind(c *schema.Column) (table.Kind, string) {
	switch c.LogicalType().(type) {
	case schema.StringLogicalType, schema.EnumLogicalType:
		return table.Text, ""
	case schema.IntLogicalType, schema.DecimalLogicalType, schema.Float16LogicalType:
		return table.Number, ""
	case schema.NullLogicalType:
		return table.Guess, ""
	case schema.DateLogicalType, schema.TimeLogicalType, schema.TimestampLogicalType, schema.IntervalLogicalType:
		return table.Time, "dates or times"
	case schema.NoLogicalType:
		switch c.PhysicalType() {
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
