package input

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// matrixName stands for a matrix in messages.
const matrixName = "the matrix"

// tileRows is how many rows are turned into columns at a time. Their cache lines
// then last from one column to the next.
const tileRows = 128

// A matrix reads a [Matrix] as a table: the columns of X, and then its slices.
type matrix struct {
	*Matrix
	layout table.Layout
	// slices holds the numbers of the fields after those of X, and nil for Classes.
	slices [][]float64
}

// newMatrix checks o.Matrix, and names the columns of its slices in o.
func newMatrix(o *Options) (*matrix, error) {
	m := &matrix{Matrix: o.Matrix}
	if err := m.check(); err != nil {
		return nil, err
	}
	rows, width := m.X.Dims()
	fields := make([]table.Field, width)
	for j := range fields {
		fields[j] = (table.Field{Name: strconv.Itoa(j + 1), Kind: table.Number})
		if len(m.Names) > 0 {
			fields[j].Name = m.Names[j]
		}
	}
	for _, s := range []struct {
		field   string
		column  *string
		kind    table.Kind
		length  int
		numbers []float64
	}{
		{"Labels", &o.Label, table.Number, len(m.Labels), m.Labels},
		{"Classes", &o.Label, table.Text, len(m.Classes), nil},
		{"Weights", &o.Weight, table.Number, len(m.Weights), m.Weights},
		{"Offsets", &o.Offset, table.Number, len(m.Offsets), m.Offsets},
	} {
		if s.length == 0 {
			continue
		}
		if s.length != rows {
			return nil, fault.Inputf("Matrix.%s has %s, but X has %s; give one for each row", s.field, words.Count(s.length, "value"), words.Count(rows, "row"))
		}
		*s.column = cmp.Or(*s.column, s.field)
		fields, m.slices = append(fields, table.Field{Name: *s.column, Kind: s.kind}), append(m.slices, s.numbers)
	}
	m.layout = table.Layout{Fields: fields, Groups: []table.Group{{Rows: int64(rows)}}}
	return m, nil
}

// check refuses a label that is missing. In a file that is a row to leave out, but in a
// slice of labels it is far more likely the trace of a failed computation.
func (m *matrix) check() error {
	if m.X == nil {
		return fault.Inputf("Matrix.X is nil; give a matrix with a row for each observation")
	}
	_, width := m.X.Dims()
	if len(m.Names) > 0 && len(m.Names) != width {
		return fault.Inputf("Matrix.Names has %s, but X has %s; give one for each column", words.Count(len(m.Names), "name"), words.Count(width, "column"))
	}
	if len(m.Labels) > 0 && len(m.Classes) > 0 {
		return fault.Inputf("Matrix.Labels and Matrix.Classes are both set; give only one")
	}
	if i := slices.IndexFunc(m.Labels, func(y float64) bool { return math.IsNaN(y - y) }); i >= 0 {
		return fault.Inputf("Matrix.Labels[%d] is %v; give each row a finite label, or remove the row", i, m.Labels[i])
	}
	if i := slices.Index(m.Classes, ""); i >= 0 {
		return fault.Inputf("Matrix.Classes[%d] is empty; give each row a class, or remove the row", i)
	}
	return nil
}

// read adds the rows of a span to b. Columns that are nil are skipped.
func (m *matrix) read(span table.Span, b *table.Builder, columns []*table.Column) error {
	table.Grow(columns, int(span.End-span.Start))
	b.Rows += int(span.End - span.Start)
	width := len(columns) - len(m.slices)
	var tile [tileRows]float64
	for start := int(span.Start); start < int(span.End); start += tileRows {
		end := min(start+tileRows, int(span.End))
		for j, c := range columns {
			var bad int
			var err error
			switch {
			case c == nil:
			case j < width:
				bad, err = c.AddNumbers(gather(tile[:end-start], m.X, start, j))
			case m.slices[j-width] != nil:
				bad, err = c.AddNumbers(m.slices[j-width][start:end])
			default:
				bad, err = addTexts(c, m.Classes[start:end])
			}
			if err != nil {
				return fault.Inputf("%s, row %d, column %s: %w", matrixName, start+bad+1, words.Quote(c.Name), err)
			}
		}
	}
	return nil
}

// gather fills values with column j of x, from a row on.
func gather(values []float64, x mat.Matrix, row, j int) []float64 {
	if dense, ok := x.(*mat.Dense); ok {
		raw := dense.RawMatrix()
		for i := range values {
			values[i] = raw.Data[(row+i)*raw.Stride+j]
		}
		return values
	}
	for i := range values {
		values[i] = x.At(row+i, j)
	}
	return values
}

// addTexts is as [table.Column.AddNumbers].
func addTexts(c *table.Column, values []string) (int, error) {
	var text []byte
	for i, value := range values {
		text = append(text[:0], value...)
		if err := c.AddText(text); err != nil {
			return i, err
		}
	}
	return 0, nil
}
