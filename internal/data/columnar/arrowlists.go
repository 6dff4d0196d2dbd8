package columnar

import (
	"fmt"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/fewpass/fewpass/internal/data/table"
)

// arrowFields describes the fields of a schema, and where each is stored.
func arrowFields(path string, schema *arrow.Schema) ([]table.Field, []storage, error) {
	n := schema.NumFields()
	fields, stored, columns := make([]table.Field, n), make([]storage, n), make([]int, n)
	for k := range fields {
		field := schema.Field(k)
		fields[k].Name, columns[k] = strings.Clone(field.Name), k // the schema's may point into the mapped file
		stored[k] = storage{arrowShape(field.Type), columns[k : k+1]}
		fields[k].Kind, fields[k].Type = arrowKind(field.Type)
		if stored[k].shape != flat {
			fields[k].Kind, fields[k].Type = table.Vector, vectorType
		}
	}
	return applyMetadata(path, schema.Metadata().GetValue, fields, stored)
}

func arrowShape(t arrow.DataType) shape {
	switch t := t.(type) {
	case arrow.ExtensionType:
		return arrowShape(t.StorageType())
	case arrow.ListLikeType:
		if kind, _ := arrowKind(t.Elem()); kind == table.Number || kind == table.Guess {
			return list
		}
	case *arrow.StructType:
		if t.NumFields() != len(sparkMembers) {
			return flat
		}
		for k, name := range sparkMembers {
			member := t.Field(k)
			if member.Name != name || k < 2 && !arrow.IsInteger(member.Type.ID()) || k >= 2 && arrowShape(member.Type) != list {
				return flat
			}
		}
		return spark
	}
	return flat
}

// unwrap returns the storage of an extension type, such as a tensor.
func unwrap(values arrow.Array) arrow.Array {
	if extension, ok := values.(array.ExtensionArray); ok {
		return extension.Storage()
	}
	return values
}

// readArrow fills the assembler with some rows of a nested field. On an error it
// returns the bad one.
func (a *assembler) readArrow(record arrow.RecordBatch, s storage, name string, start, end int) (int, error) {
	var members []arrow.Array
	for _, k := range s.columns {
		members = append(members, unwrap(record.Column(k)))
	}
	vectors, isSpark := members[0].(*array.Struct)
	if isSpark {
		members = members[:0]
		for k := range sparkMembers {
			members = append(members, unwrap(vectors.Field(k)))
		}
	}
	for k, member := range members {
		g := &a[k]
		g.reset(name, s.shape.holdsIndices(k))
		lists, isList := member.(array.ListLike)
		values := member
		if isList {
			values = lists.ListValues()
		}
		for row := start; row < end; row++ {
			g.startRow()
			if member.IsNull(row) || isSpark && vectors.IsNull(row) {
				continue
			}
			from, to := int64(row), int64(row+1)
			if isList {
				from, to = lists.ValueOffsets(row)
			}
			if from < 0 || from > to || to > int64(values.Len()) {
				return row, fmt.Errorf("the list runs from %d to %d of %d values; the file is damaged, so write or copy it again", from, to, values.Len())
			}
			if err := g.addArrow(values, int(from), int(to)); err != nil {
				return row, err
			}
		}
	}
	return 0, nil
}

func (g *ragged) addArrow(values arrow.Array, start, end int) (err error) {
	if !g.exact {
		_, err = addRows(&g.numbers, values, start, end)
		return err
	}
	for i := start; i < end && err == nil; i++ {
		if values.IsNull(i) {
			return errIndex
		}
		switch a := values.(type) {
		case *array.Uint64:
			g.indices = append(g.indices, a.Value(i))
		case *array.Uint32:
			g.indices = append(g.indices, uint64(a.Value(i)))
		case *array.Int64:
			err = g.addIndex(a.Value(i), false)
		case *array.Int32:
			err = g.addIndex(int64(a.Value(i)), false)
		default:
			err = fmt.Errorf("the indices are of type %s; write them as integers of 32 or 64 bits", values.DataType())
		}
	}
	return err
}
