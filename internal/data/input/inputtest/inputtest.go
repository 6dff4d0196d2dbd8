// Package inputtest loads files as training would, for tests to compare the rows or the refusal.
package inputtest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/data/input"
)

// A Matrix is a data set as training sees it.
type Matrix struct {
	Names   []string
	Classes []string
	Labels  []float64
	Rows    [][]float64
}

func (m *Matrix) add(b *block.Block) error {
	rows := make([][]float64, b.Rows)
	for i := range rows {
		rows[i] = make([]float64, len(m.Names))
	}
	for _, p := range b.Parts {
		if !slices.IsSorted(p.Features) {
			return errors.New("a part's features do not ascend")
		}
		for k, feature := range p.Features {
			start, end := int64(k*b.Rows), int64((k+1)*b.Rows)
			if p.Start != nil {
				start, end = p.Start[k], p.Start[k+1]
				if !slices.IsSorted(p.Index[start:end]) {
					return errors.New("a column's rows do not ascend")
				}
			}
			for entry := start; entry < end; entry++ {
				row, value := entry-start, 1.0
				if p.Start != nil {
					row = int64(p.Index[entry])
				}
				if len(p.F64) > 0 {
					value = p.F64[entry]
				} else if len(p.F32) > 0 {
					value = float64(p.F32[entry])
				}
				rows[row][feature] += value
			}
		}
	}
	m.Labels, m.Rows = append(m.Labels, b.Label...), append(m.Rows, rows...)
	return nil
}

// Load reads the data, and checks that shards redone from scratch are the same.
func Load(t *testing.T, o input.Options) (*input.Data, Matrix) {
	t.Helper()
	session, redone := &Session{}, &Session{forgetful: true}
	data, err := input.Load(t.Context(), session, o)
	basetest.Must(t, err)
	_, err = input.Load(t.Context(), redone, o)
	basetest.Must(t, err)
	m := Matrix{Classes: data.Encoding.Classes}
	for feature := range data.Encoding.Features {
		m.Names = append(m.Names, data.Encoding.Name(feature))
	}
	for number := range len(data.Plan.Shards) {
		if !reflect.DeepEqual(session.shards[number], redone.shards[number]) {
			t.Fatalf("shard %d differs when it is read from scratch", number)
		}
		basetest.Must(t, session.View(number, m.add))
	}
	if data.Rows != int64(len(m.Rows)) {
		t.Fatalf("Rows is %d, but the shards have %d", data.Rows, len(m.Rows))
	}
	return data, m
}

// Expect ends the test unless two matrices are equal.
func Expect(t *testing.T, got, want Matrix) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %.600s\nwant %.600s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

// ExpectRefusal checks that loading gives an input error with all of the words.
func ExpectRefusal(t *testing.T, o input.Options, words ...string) {
	t.Helper()
	_, err := input.Load(t.Context(), &Session{}, o)
	if !fault.IsInput(err) {
		t.Fatalf("got %v, want an input error with %q", err, words)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("the error lacks %q: %v", word, err)
		}
	}
}

// ExpectNotice checks that some notice has the text.
func ExpectNotice(t *testing.T, data *input.Data, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(data.Notices, "\n"), want) {
		t.Errorf("no notice has %q: %q", want, data.Notices)
	}
}

// Save writes a file named data, and returns its path.
func Save(t testing.TB, content string) string {
	t.Helper()
	return filepath.Join(SaveAll(t, map[string]string{"data": content}), "data")
}

// SaveAll writes a directory of files.
func SaveAll(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		basetest.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
	return dir
}
