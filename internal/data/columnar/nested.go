package columnar

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// The keys of schema metadata in converted files, and the latest format.
const (
	formatKey    = "fewpass.format"
	sparseKey    = "fewpass.sparse"
	latestFormat = 1
)

// The types of nested columns, for messages.
const (
	vectorType  = "lists of numbers"
	indexedType = "sparse entries"
	nestedType  = "nested values other than lists of numbers"
)

// A shape says which stored columns make up a field. Both formats store a nested
// field as flat ones, so one piece of code puts their rows together.
type shape uint8

const (
	flat    shape = iota
	list          // the values
	spark         // the members of sparkMembers
	indexed       // the indices and the values of sparse rows
)

// sparkMembers are the members of Spark ML's VectorUDT. The type is 0 for a
// sparse vector, and 1 for a dense one, which has only values.
var sparkMembers = []string{"type", "size", "indices", "values"}

// holdsIndices reports whether the shape's k-th stored column has indices.
func (s shape) holdsIndices(k int) bool { return s == spark && k == 2 || s == indexed && k == 0 }

// values returns the stored column that has the values, which is the last.
func (s shape) values() int { return [...]int{spark: 3, indexed: 1}[s] }

// A storage locates a field: its stored columns are Parquet leaves, or Arrow columns.
type storage struct {
	shape   shape
	columns []int
}

// applyMetadata checks the version of a converted file, and joins the two lists
// of its sparse rows into one field.
func applyMetadata(path string, lookup func(key string) (string, bool), fields []table.Field, stored []storage) ([]table.Field, []storage, error) {
	if text, ok := lookup(formatKey); ok {
		if version, err := strconv.Atoi(text); err != nil || version < 1 || version > latestFormat {
			return nil, nil, fault.Inputf("%s has the data format %s, but this release reads formats up to %d; upgrade fewpass, or convert the data again with this release",
				path, words.Quote(text), latestFormat)
		}
	}
	names, ok := lookup(sparseKey)
	if !ok {
		return fields, stored, nil
	}
	first, second, _ := strings.Cut(names, ",")
	indices := slices.IndexFunc(fields, func(f table.Field) bool { return f.Name == first })
	values := slices.IndexFunc(fields, func(f table.Field) bool { return f.Name == second })
	if indices < 0 || values < 0 || indices == values || stored[indices].shape != list || stored[values].shape != list {
		return nil, nil, fault.Inputf("%s: its metadata %s is %s, but it has no two such lists of numbers; convert the data again",
			path, sparseKey, words.Quote(names))
	}
	fields[indices].Kind, fields[indices].Type = table.Indexed, indexedType
	stored[indices] = storage{indexed, []int{stored[indices].columns[0], stored[values].columns[0]}}
	return slices.Delete(fields, values, values+1), slices.Delete(stored, values, values+1), nil
}

// A ragged holds some rows of one stored column, each with any number of values.
type ragged struct {
	// The values are in indices if exact is set, as float64 cannot hold them all.
	exact   bool
	numbers table.Column
	indices []uint64
	starts  []int // by row
}

func (g *ragged) reset(name string, exact bool) {
	g.numbers = table.Column{Field: table.Field{Name: name, Kind: table.Number}, Numbers: g.numbers.Numbers[:0]}
	g.exact, g.indices, g.starts = exact, g.indices[:0], g.starts[:0]
}

// grow makes room for values, as far as a count from the file can be trusted.
func (g *ragged) grow(values int64) {
	if n := int(min(max(values, 0), 1<<23)); g.exact {
		g.indices = slices.Grow(g.indices, n)
	} else {
		table.Grow([]*table.Column{&g.numbers}, n)
	}
}

func (g *ragged) startRow() { g.starts = append(g.starts, len(g.indices)+len(g.numbers.Numbers)) }

var errIndex = errors.New("an index is not a whole number from 0 up; write the file again")

func (g *ragged) addIndex(index int64, unsigned bool) error {
	if index < 0 && !unsigned {
		return errIndex
	}
	g.indices = append(g.indices, uint64(index))
	return nil
}

func (g *ragged) addNull() error {
	if g.exact {
		return errIndex
	}
	g.numbers.AddMissing()
	return nil
}

func rowOf[T any](values []T, starts []int, row int) []T {
	if row+1 < len(starts) {
		return values[starts[row]:starts[row+1]]
	}
	return values[starts[row]:]
}

func (g *ragged) numbersOf(row int) []float64 { return rowOf(g.numbers.Numbers, g.starts, row) }

func (g *ragged) indicesOf(row int) []uint64 { return rowOf(g.indices, g.starts, row) }

// An assembler has room for the stored columns of any field.
type assembler [4]ragged

// assemble adds the rows of a nested field to its column, or to the builder if
// they are sparse rows. On an error it returns the bad one.
func (a *assembler) assemble(s shape, b *table.Builder, c *table.Column) (int, error) {
	entries := &b.Sparse
	if s != indexed {
		entries = &c.Vectors.Sparse
	}
	entries.Grow(len(a[s.values()].numbers.Numbers))
	for row := range a[0].starts {
		var err error
		switch s {
		case list:
			err = c.Vectors.AddDense(a[0].numbersOf(row))
		case spark:
			err = a.addSpark(c.Vectors, row)
		case indexed:
			values := a[1].numbersOf(row)
			if slices.ContainsFunc(values, math.IsNaN) {
				return row, errors.New("a value is missing, which sparse rows cannot express; fill it in")
			}
			err = b.Sparse.AddRow(a[0].indicesOf(row), values)
		}
		if err != nil {
			return row, err
		}
	}
	return 0, nil
}

func (a *assembler) addSpark(v *table.Vectors, row int) error {
	kind, size := a[0].numbersOf(row), a[1].numbersOf(row)
	switch {
	case len(kind) == 0 || math.IsNaN(kind[0]):
		v.AddAbsent()
		return nil
	case kind[0] == 1:
		return v.AddDense(a[3].numbersOf(row))
	case kind[0] == 0 && len(size) == 1 && math.Abs(size[0]) < 1<<63:
		return v.AddSparse(int64(size[0]), a[2].indicesOf(row), a[3].numbersOf(row))
	}
	return fmt.Errorf("the vector has the type %v and the size %v, unlike any that Spark writes; write the file again", kind[0], size)
}
