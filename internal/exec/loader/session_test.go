package loader

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/pkg/shard"
)

type (
	Options     = input.Options
	TextOptions = shard.TextOptions
)

// A wireSession works shards in turn, and passes everything through gob as the
// network would.
type wireSession struct {
	// forgetful makes it load each dataset from scratch, like a worker that
	// takes over from one that died.
	forgetful bool
	dataset   task.Dataset
	shards    map[int]task.Shard
	current   map[int]bool
}

func overWire[T any](value T) (received T, err error) {
	var wire bytes.Buffer
	if err = gob.NewEncoder(&wire).Encode(&value); err == nil {
		err = gob.NewDecoder(&wire).Decode(&received)
	}
	return received, err
}

func (s *wireSession) Use(d task.Dataset) {
	s.dataset, s.current = d, map[int]bool{}
	if s.shards == nil || s.forgetful {
		s.shards = map[int]task.Shard{}
	}
}

func (*wireSession) Close() error { return nil }

func (s *wireSession) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	dataset, err := overWire(s.dataset)
	if err != nil {
		return nil, err
	}
	if request, err = overWire(request); err != nil {
		return nil, err
	}
	tree := task.NewTree(dataset.Shards())
	for number := range dataset.Shards() {
		if !s.current[number] {
			if s.shards[number], err = dataset.Load(ctx, &task.Host{}, number, s.shards[number]); err != nil {
				return nil, err
			}
			s.current[number] = true
		}
		partial, err := request.Apply(ctx, number, s.shards[number])
		if err == nil {
			partial, err = overWire(partial)
		}
		if err != nil {
			return nil, err
		}
		tree.Add(task.Subtree{First: number, Partial: partial})
	}
	return tree.Subtrees()[0].Partial, nil
}

// A matrix is a data set as training sees it.
type matrix struct {
	Names   []string
	Classes []string
	Labels  []float64
	Rows    [][]float64
}

func (m *matrix) add(b *block.Block) error {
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

// load opens the data, and checks that shards redone from scratch are the same.
func load(t *testing.T, o Options) (*Info, matrix) {
	t.Helper()
	session, redone := &wireSession{}, &wireSession{forgetful: true}
	info, err := Open(t.Context(), session, o)
	must(t, err)
	_, err = Open(t.Context(), redone, o)
	must(t, err)
	m := matrix{Classes: info.Classes}
	for feature := range info.Features {
		m.Names = append(m.Names, info.Name(feature))
	}
	for number := range info.Shards {
		if !reflect.DeepEqual(session.shards[number], redone.shards[number]) {
			t.Fatalf("shard %d differs when it is read from scratch", number)
		}
		must(t, session.shards[number].(task.BlockShard).View(m.add))
	}
	if info.Rows != int64(len(m.Rows)) {
		t.Fatalf("Rows is %d, but the shards have %d", info.Rows, len(m.Rows))
	}
	return info, m
}

func expect(t *testing.T, got, want matrix) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %.600s\nwant %.600s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func expectRefusal(t *testing.T, o Options, words ...string) {
	t.Helper()
	_, err := Open(t.Context(), &wireSession{}, o)
	if !fault.IsInput(err) {
		t.Fatalf("got %v, want an input error with %q", err, words)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("the error lacks %q: %v", word, err)
		}
	}
}

func expectNotice(t *testing.T, info *Info, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(info.Notices, "\n"), want) {
		t.Errorf("no notice has %q: %q", want, info.Notices)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// save writes a file named data.
func save(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	must(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

// saveAll writes a directory of files.
func saveAll(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
	return dir
}
