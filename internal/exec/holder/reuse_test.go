//go:build unix

package holder

import (
	"bytes"
	"context"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/exec/memory"
)

// runJob loads the data, and returns its blocks and how many came from the shelf.
func runJob(t *testing.T, budget *memory.Budget, shelf *Shelf, o input.Options, requests ...task.Request) (blocks []string, reused int) {
	t.Helper()
	for source.Stamp(source.File{Path: o.Path}) == "" { // It was written a moment ago.
		time.Sleep(5 * time.Millisecond)
	}
	s := session{Holder: NewReusing(&task.Host{}, budget, shelf)}
	if _, err := input.Load(t.Context(), s, o); err != nil {
		t.Fatal(err)
	}
	for _, request := range append(requests, &dump{}) {
		partial, err := s.Run(t.Context(), request)
		if err != nil {
			t.Fatal(err)
		}
		blocks = partial.(*dump).blocks
	}
	_, reused = s.Counts()
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	return blocks, reused
}

func newShelf(t *testing.T, budget *memory.Budget) *Shelf {
	shelf := NewShelf(budget, time.Hour)
	t.Cleanup(shelf.Close)
	return shelf
}

func kept(shelf *Shelf) (shards int) {
	for _, run := range shelf.Runs() {
		shards += run[2]
	}
	return shards
}

func TestASecondJobReadsNothing(t *testing.T) {
	o := writeTable(t)
	want, _ := runJob(t, nil, nil, o)
	for name, budget := range map[string]*memory.Budget{"no limit": nil, "partly on disk": tight(t, 200_000)} {
		shelf := newShelf(t, budget)
		for job := range 3 {
			got, reused := runJob(t, budget, shelf, o)
			if !slices.Equal(got, want) || reused != min(job, 1)*len(want) || kept(shelf) != len(want) {
				t.Errorf("%s, job %d: reused %d and kept %d of %d shards; equal: %v", name, job, reused, kept(shelf), len(want), slices.Equal(got, want))
			}
		}
		shelf.Close()
		if budget != nil && (!budget.Hold(200_000, 0) || budget.Hold(1, 0)) {
			t.Error("the budget is not what it was")
		}
	}
}

func TestAChangeThatKeepsTheSizeAndTheTimeIsSeen(t *testing.T) {
	o, shelf := writeTable(t), newShelf(t, nil)
	before, _ := runJob(t, nil, shelf, o)
	info, err := os.Stat(o.Path)
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(o.Path)
	if err == nil {
		err = os.WriteFile(o.Path, bytes.Replace(text, []byte(",7,"), []byte(",8,"), 1), 0o600)
	}
	if err != nil || os.Chtimes(o.Path, info.ModTime(), info.ModTime()) != nil {
		t.Fatal("cannot change the file", err)
	}
	got, reused := runJob(t, nil, shelf, o)
	if want, _ := runJob(t, nil, nil, o); reused != 0 || !slices.Equal(got, want) || slices.Equal(got, before) {
		t.Errorf("reused %d shards; fresh: %v", reused, slices.Equal(got, want))
	}
	if kept(shelf) != len(got) {
		t.Errorf("%d shards are kept for data of %d", kept(shelf), len(got))
	}
}

func TestOtherDataDisplacesWhatIsKept(t *testing.T) {
	o := writeTable(t)
	classes, unweighted := o, o
	classes.BalanceClasses, classes.Positive, unweighted.Weight = true, "0", ""
	for _, budget := range []*memory.Budget{nil, tight(t, 400_000)} {
		shelf := newShelf(t, budget)
		for k, other := range []input.Options{o, classes, unweighted, writeTable(t)} {
			got, reused := runJob(t, budget, shelf, other)
			if want, _ := runJob(t, nil, nil, other); reused != 0 || !slices.Equal(got, want) || kept(shelf) > len(got)*3/2 {
				t.Errorf("job %d: reused %d and kept %d of %d shards; equal: %v", k, reused, kept(shelf), len(got), slices.Equal(got, want))
			}
		}
	}
}

// A memoProbe fails a test if a block remembers another job's value.
type memoProbe struct {
	t     *testing.T
	value float64
}

func (p *memoProbe) Apply(_ context.Context, _ int, s task.Shard) (task.Partial, error) {
	return &dump{}, s.(task.BlockShard).View(func(b *block.Block) error {
		if got := b.Memo(0, 1, func() []float64 { return []float64{p.value} })[0]; got != p.value {
			p.t.Errorf("the memo holds %v, want %v", got, p.value)
		}
		return nil
	})
}

func TestAKeptBlockForgetsItsJob(t *testing.T) {
	o, shelf := writeTable(t), newShelf(t, nil)
	runJob(t, nil, shelf, o, &memoProbe{t, 1})
	runJob(t, nil, shelf, o, &memoProbe{t, 2})
}

func TestFingerprintsTellValuesApart(t *testing.T) {
	type value struct {
		A, B   string
		Lists  [][]int
		Map    map[string]int
		Number *float64
		hidden int
	}
	values := []value{
		{}, {A: "x"}, {B: "x"}, {A: "\xff"}, {A: "\xfe"}, {Lists: [][]int{{1}, {}}}, {Lists: [][]int{{}, {1}}},
		{Map: map[string]int{"a": 1, "b": 2, "c": 3}}, {Map: map[string]int{"a": 2, "b": 1, "c": 3}}, {Number: new(0.0)}, {Number: new(1.0)},
	}
	for i, a := range values {
		for j, b := range values {
			b.hidden = 1
			if (fingerprintOf(a) == fingerprintOf(b)) != (i == j) {
				t.Errorf("%+v and %+v", a, b)
			}
		}
	}
}
