package holder

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
)

// A session is the least that drives a holder.
type session struct {
	*Holder
	used func(epoch uint64) // may be nil
}

func (s session) Use(d task.Dataset) {
	s.Holder.Use(d, s.epoch+1)
	if s.used != nil {
		s.used(s.epoch)
	}
}

func (s session) Run(ctx context.Context, r task.Request) (task.Partial, error) {
	return task.FoldAll(ctx, s.dataset.Shards(), func(number int) (task.Partial, error) { return s.Apply(ctx, number, r) })
}

// A dump spells out every block, with all the digits of its numbers.
type dump struct{ blocks []string }

func (*dump) Apply(_ context.Context, _ int, s task.Shard) (task.Partial, error) {
	d := &dump{}
	return d, s.(task.BlockShard).View(func(b *block.Block) error {
		d.blocks = []string{fmt.Sprint(b.Rows, b.Label, b.Weight, b.Offset, b.Parts)}
		return nil
	})
}

func (d *dump) Merge(next task.Partial) { d.blocks = append(d.blocks, next.(*dump).blocks...) }

func writeTable(t *testing.T) input.Options {
	random := rand.New(rand.NewPCG(1, 0))
	text := []byte("label,x,gaps,colour,w\n")
	for i := range 6000 {
		text = fmt.Appendf(text, "%d,%.6f,%s,c%d,%d\n", i%2, random.Float64(), []string{"", "0.1", "7"}[i%3], random.IntN(5), 1+i%4)
	}
	path := filepath.Join(t.TempDir(), "table.csv")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return input.Options{Path: path, Weight: "w", ShardBytes: 8000}
}

// tight returns a budget with room for about so many bytes of shards.
func tight(t *testing.T, room int64) *memory.Budget {
	b := memory.NewBudget(1<<30, t.TempDir())
	for size := int64(1 << 30); size > 0; size /= 2 {
		b.Hold(size, 0)
	}
	b.Free(room)
	return b
}

func TestBlocksAreTheSameWhereverTheyLie(t *testing.T) {
	o := writeTable(t)
	load := func(budget *memory.Budget) (blocks []string, spilled int) {
		s := session{Holder: New(&task.Host{}, budget)}
		if _, err := input.Load(t.Context(), s, o); err != nil {
			t.Fatal(err)
		}
		d, err := task.Run[*dump](t.Context(), s, &dump{})
		for _, held := range s.loaded {
			if _, ok := held.shard.(*spill.Shard); ok {
				spilled++
			}
		}
		if err != nil || s.Close() != nil {
			t.Fatal(err)
		}
		return d.blocks, spilled
	}
	want, _ := load(nil)
	for _, room := range []int64{0, 200_000, 500 << 20} {
		budget := tight(t, room)
		got, spilled := load(budget)
		if !slices.Equal(got, want) {
			t.Errorf("with room for %d bytes, the blocks differ", room)
		}
		if room == 0 && spilled < len(want) || room == 500<<20 && spilled > 0 {
			t.Errorf("with room for %d bytes, %d of %d shards are on disk", room, spilled, len(want))
		}
		if !budget.Hold(room, 0) || budget.Hold(1, 0) {
			t.Errorf("the job did not give back exactly its %d bytes", room)
		}
	}
}

func TestAShardThatReadsDifferentlyIsRefused(t *testing.T) {
	o := writeTable(t)
	s := session{Holder: New(&task.Host{}, tight(t, 0))}
	defer func() { _ = s.Close() }()
	s.used = func(epoch uint64) {
		if epoch != 3 { // after the plan and the summary
			return
		}
		info, _ := os.Stat(o.Path)
		text, _ := os.ReadFile(o.Path)
		if os.WriteFile(o.Path, []byte(strings.Replace(string(text), ",7,", ",8,", 1)), 0o600) != nil || os.Chtimes(o.Path, info.ModTime(), info.ModTime()) != nil {
			t.Fatal("cannot change the file")
		}
	}
	if _, err := input.Load(t.Context(), s, o); !fault.IsInput(err) || !strings.Contains(err.Error(), "changed during the job") {
		t.Errorf("got %v", err)
	}
}
