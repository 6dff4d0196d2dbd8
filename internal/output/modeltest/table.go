// Package modeltest serves tests that train models: it has seeded data, a naive objective
// that shares no code with the solvers, and checks of certificates.
package modeltest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A Table is test data that the tests can compute on by themselves.
type Table struct {
	X [][]float64 // by row
	Y []float64
}

// Mapped returns a copy in which each row's features went through change.
func (d Table) Mapped(change func(x []float64) []float64) Table {
	out := Table{Y: d.Y}
	for _, x := range d.X {
		out.X = append(out.X, change(slices.Clone(x)))
	}
	return out
}

// LIBSVM writes the table with features counted from 1, and returns the path.
func (d Table) LIBSVM(t *testing.T) string {
	return d.Spelled(t, func(y float64) string { return fmt.Sprint(y) })
}

// Spelled is LIBSVM with each label written by a function.
func (d Table) Spelled(t *testing.T, label func(y float64) string) string {
	var b strings.Builder
	for i, x := range d.X {
		b.WriteString(label(d.Y[i]))
		for j, v := range x {
			if v != 0 {
				b.WriteString(" " + strconv.Itoa(j+1) + ":" + strconv.FormatFloat(v, 'g', -1, 64))
			}
		}
		b.WriteByte('\n')
	}
	return WriteFile(t, "data.svm", b.String())
}

// WriteFile writes a file into a new temporary folder, and returns its path.
func WriteFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
