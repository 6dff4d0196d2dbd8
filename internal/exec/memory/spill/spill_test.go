package spill

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
)

// sample has a part of every layout.
func sample(rows int, seed uint64) *block.Block {
	random := rand.New(rand.NewPCG(seed, 0))
	draw := func(share float64, value func() float64) []float64 {
		values := make([]float64, rows)
		for i := range values {
			if random.Float64() < share {
				values[i] = value()
			}
		}
		return values
	}
	wide, narrow, one := random.NormFloat64, func() float64 { return float64(random.Float32()) }, func() float64 { return 1 }
	var columns []block.Column
	for k, values := range [][]float64{draw(1, wide), draw(1, narrow), draw(0.2, wide), draw(0.2, narrow), draw(0.2, one), draw(1, wide)} {
		columns = append(columns, block.Column{Feature: int32(k), Values: values})
	}
	return &block.Block{Rows: rows, Label: draw(1, wide), Offset: draw(1, wide), Parts: block.Pack(rows, columns)}
}

func put(t *testing.T, store *Store, b *block.Block) *Shard {
	t.Helper()
	s, err := store.Put(b)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func holds(t *testing.T, s *Shard, want *block.Block) {
	t.Helper()
	err := s.View(func(got *block.Block) error {
		if len(want.Parts) == 0 {
			got.Parts = want.Parts
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("a block of %d rows came back changed", want.Rows)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestBlocksComeBackAsTheyWere(t *testing.T) {
	dir := t.TempDir()
	store, shards := NewStore(dir), map[int]*Shard{}
	for _, rows := range []int{0, 1, 37, 9001} {
		shards[rows] = put(t, store, sample(rows, 1))
	}
	for rows, s := range shards {
		holds(t, s, sample(rows, 1))
	}
	if names, err := os.ReadDir(dir); err != nil || len(names) > 0 && runtime.GOOS != "windows" {
		t.Errorf("a killed process would leave %v (%v)", names, err)
	}
}

func TestEveryFieldOfABlockIsKnown(t *testing.T) {
	if b, p := reflect.TypeFor[block.Block]().NumField(), reflect.TypeFor[block.Part]().NumField(); b != 6 || p != 5 {
		t.Errorf("a block has %d fields and a part %d: add the new one to fields, or it is lost on disk", b, p)
	}
}

func TestSpaceIsReusedAndGivenBack(t *testing.T) {
	store := NewStore(t.TempDir())
	first, second := put(t, store, sample(5000, 1)), put(t, store, sample(5000, 2))
	end := store.end
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	third := put(t, store, sample(4000, 3))
	holds(t, second, sample(5000, 2))
	holds(t, third, sample(4000, 3))
	if store.end != end {
		t.Errorf("the file grew from %d to %d", end, store.end)
	}
	if second.Close() != nil || third.Close() != nil || store.file != nil || first.View(nil) == nil {
		t.Error("the store is not closed with its last shard")
	}
}

func TestDiskFaultsNameTheFlag(t *testing.T) {
	_, err := NewStore(filepath.Join(t.TempDir(), "absent")).Put(sample(3, 1))
	if !fault.IsInput(err) || !strings.Contains(err.Error(), "--spill-dir") {
		t.Errorf("an absent directory gives %v", err)
	}

	store := NewStore(t.TempDir())
	s := put(t, store, sample(9001, 1))
	if err := store.file.Truncate(0); err != nil {
		t.Fatal(err)
	}
	err = s.View(func(b *block.Block) error {
		t.Errorf("read the label %v from a lost file", b.Label[9000])
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "cannot read a shard back") {
		t.Errorf("a lost file gives %v", err)
	}

	full := NewStore("the-disk")
	if full.file, err = os.OpenFile("/dev/full", os.O_WRONLY, 0); err != nil {
		t.Skip("this system has no device that is always full")
	}
	_, err = full.Put(sample(100, 1))
	if err == nil || !strings.Contains(err.Error(), "no space left on device; free space there") || full.file != nil {
		t.Errorf("a full disk gives %v", err)
	}
}
