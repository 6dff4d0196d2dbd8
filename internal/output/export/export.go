// Package export writes a model in the formats of other programs: ONNX, SQL,
// LIBLINEAR's model file, and a CSV of coefficients.
//
// An export predicts what the model does. One that would not is refused.
package export

import (
	"io"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/pkg/model"
)

// The formats.
const (
	ONNX      = "onnx"
	SQL       = "sql"
	LIBLINEAR = "liblinear"
	CSV       = "csv"
)

// Options say what to write.
type Options struct {
	Format string
	Query  Query // for SQL
}

// Write exports a model, without its path. A refusal is an input error, and comes
// before the first byte. The notices say how to use the result.
func Write(w io.Writer, m *model.Model, o Options) (notices []string, err error) {
	f, err := newFormula(m)
	if err != nil {
		return nil, err
	}
	switch o.Format {
	case ONNX:
		return writeONNX(w, f)
	case SQL:
		return writeSQL(w, f, o.Query)
	case LIBLINEAR:
		return writeLIBLINEAR(w, f)
	case CSV:
		return writeCSV(w, f)
	}
	return nil, fault.Inputf("--format is %s; choose onnx, sql, liblinear or csv", words.Quote(o.Format))
}

// freeName returns name, with the prefix that predict gives to a column of the data
// as often as it takes to make it new, and adds it to those that are taken.
func freeName(name string, taken map[string]bool) string {
	for taken[name] {
		name = "data_" + name
	}
	taken[name] = true
	return name
}
