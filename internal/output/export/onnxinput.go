package export

import (
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
)

// sparseInput names the matrix that stands for sparse rows.
const sparseInput = "features"

// declare adds the input for a column of the data.
func (n *network) declare(column string, elements int64, shape ...int64) string {
	name := n.input(column, elements, shape...)
	if name != column {
		n.notices = append(n.notices, fmt.Sprintf("the input for %s is named %s, since that name is not free", words.Quote(column), words.Quote(name)))
	}
	return name
}

// readNumbers sets the matrix of all features but levels, with its gaps filled.
func (n *network) readNumbers() error {
	var parts []string
	var fills []float64
	rest := slices.DeleteFunc(slices.Clone(n.features), func(x *feature) bool { return x.kind == level })
	for len(rest) > 0 {
		first, count := rest[0], 1
		for first.kind != number && count < len(rest) && rest[count].kind == first.kind && rest[count].vector == first.vector {
			count++
		}
		var indices []int64
		for _, x := range rest[:count] {
			if x.index > math.MaxInt32 {
				return fault.Inputf("ONNX cannot express this model: its input is dense, and the feature %s would make each row too long; train on smaller indices, or export as sql", words.Quote(x.name))
			}
			n.positions[x], fills, indices = len(fills), append(fills, x.fill), append(indices, int64(x.index))
		}
		rest = rest[count:]
		switch first.kind {
		case element:
			parts = append(parts, n.pick(n.declare(first.vector, typeDouble, anyRows, first.size), indices...))
		case entry:
			name := n.declare(sparseInput, typeDouble, anyRows, anyWidth)
			parts = append(parts, n.pick(name, indices...))
			n.notices = append(n.notices, fmt.Sprintf("column j of the input %q, counted from 0, is the index j; it needs at least %d columns", name, indices[count-1]+1))
		default:
			parts = append(parts, n.upright(n.declare(first.name, typeDouble, anyRows)))
		}
	}
	if len(parts) > 0 {
		n.numbers = n.fill(n.opWith("Concat", axis(1), parts...), n.doubles(fills))
	}
	return nil
}

// fill replaces missing values. It finds NaN as the value that differs from itself,
// because not all runtimes have IsNaN for doubles.
func (n *network) fill(x, fills string) string {
	for _, v := range n.missingNumbers() {
		x = n.op("Where", n.op("Equal", x, n.double(v)), fills, x)
	}
	return n.op("Where", n.op("Equal", x, x), x, fills)
}

// readText returns the codes of a column: the position of a used level from 1, one
// past those for a value that is refused, and else 0.
func (n *network) readText(c *textColumn) string {
	var keys []string
	var codes []int64
	add := func(spellings []string, code int) {
		keys, codes = append(keys, spellings...), append(codes, slices.Repeat([]int64{int64(code)}, len(spellings))...)
	}
	for k, x := range c.used {
		n.positions[x] = k + 1
		add(x.spellings, k+1)
	}
	add(c.refused, len(c.used)+1)
	return n.encode(n.declare(c.name, typeString, anyRows), keys, codes)
}

// value returns a feature as a matrix of one column.
func (n *network) value(x *feature) string {
	if n.values[x] == "" {
		if at := int64(n.positions[x]); x.kind == level {
			n.values[x] = n.upright(n.cast(n.op("Equal", n.codes[x.text], n.integers(at)), typeDouble))
		} else {
			n.values[x] = n.pick(n.numbers, at)
		}
	}
	return n.values[x]
}

func (n *network) pick(matrix string, columns ...int64) string {
	return n.opWith("Gather", axis(1), matrix, n.integers(columns...))
}

func (n *network) cast(x string, elements int64) string {
	return n.opWith("Cast", message{}.with("to", elements), x)
}

// upright makes a matrix of one column of a vector, and flat does the opposite.
func (n *network) upright(vector string) string { return n.op("Unsqueeze", vector, n.integers(1)) }

func (n *network) flat(matrix string) string { return n.op("Squeeze", matrix, n.integers(1)) }

func (n *network) rowSums(matrix string) string {
	return n.opWith("ReduceSum", message{}.with("keepdims", 0), matrix, n.integers(1))
}
