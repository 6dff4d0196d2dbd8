package holder

import (
	"context"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
)

const wideFeatures = 7001

// wideData has a few rows in each shard, and columns of every layout.
type wideData []*block.Block

func newWideData(random *rand.Rand, shards int) (data wideData) {
	for range shards {
		b := &block.Block{Rows: random.IntN(4) * 3} // some are empty
		for range b.Rows {
			b.Label, b.Weight = append(b.Label, random.NormFloat64()), append(b.Weight, 0.5+random.Float64())
		}
		columns := make([]block.Column, wideFeatures)
		for j := range columns {
			columns[j] = block.Column{Feature: int32(j), Values: make([]float64, b.Rows)}
			for i := range b.Rows {
				if j < wideFeatures/2 || random.IntN(3) == 0 {
					columns[j].Values[i] = random.NormFloat64()
				}
			}
		}
		b.Parts = block.Pack(b.Rows, columns)
		data = append(data, b)
	}
	return data
}

func (d wideData) Shards() int { return len(d) }

func (d wideData) Load(_ context.Context, _ *task.Host, number int, _ task.Shard) (task.Shard, error) {
	return task.AtHand{Block: d[number]}, nil
}

func (d wideData) LeastBytes(int) int64 { return 1 }

func (d wideData) Bytes(number int, _ task.Shard) (held, peak int64) { return d[number].Bytes(), 1 }

// requests returns a batch with each kind of joint request, and one that is none.
func (d wideData) requests(random *rand.Rand) *pass.Batch {
	all := &pass.Correlate{Frame: pass.Frame{Loss: "squared", Features: wideFeatures}, Held: pass.RowSet{Start: []int{0}}}
	all.Centers = block.Vector{Features: []int32{5, 6000}, Values: []float64{0.3, -2}}
	for _, b := range d {
		all.Held.Rows = append(all.Held.Rows, b.Counted()...)
		all.Held.Start = append(all.Held.Start, len(all.Held.Rows))
	}
	all.Vectors = make([][]float64, 1+random.IntN(10))
	for v := range all.Vectors {
		for range all.Held.Rows {
			all.Vectors[v] = append(all.Vectors[v], random.NormFloat64())
		}
	}
	some := *all
	for j := range int32(wideFeatures) {
		if j < 2000 || j%3 > 0 {
			some.Some, some.Only = true, append(some.Only, j)
		}
	}
	return &pass.Batch{Requests: []task.Request{
		all, &pass.Viewed{View: pass.View{ID: 1, OneVsRest: true}, Request: &some},
		&pass.Survey{Frame: all.Frame, Rate: 0.5, BytesPerRow: 1e9}, &pass.Census{},
	}}
}

func TestJointRequestsHaveTheBitsOfTheTree(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2)) // More cores would want wider data.
	spilled := 0
	for shards := 1; shards <= 13; shards++ {
		random := rand.New(rand.NewPCG(uint64(shards), 0))
		data := newWideData(random, shards)
		request := data.requests(random)
		if !task.Joins(request, data) {
			t.Fatal("the data is too narrow to test anything")
		}
		every, _ := task.AllShards(shards)
		gap := random.IntN(shards)
		for _, budget := range []*memory.Budget{nil, tight(t, 1<<20)} {
			h := New(&task.Host{}, budget)
			h.Use(data, 1)
			for _, numbers := range [][]int{every, every[gap:], slices.Delete(slices.Clone(every), gap, gap+1)} {
				// This also loads the shards, without which none would be joined.
				want := task.NewTree(shards)
				err := want.Fold(t.Context(), numbers, func(number int) (task.Partial, error) { return h.Apply(t.Context(), number, request) })
				if err != nil {
					t.Fatal(err)
				}
				if got, err := h.Fold(t.Context(), numbers, request); err != nil || !reflect.DeepEqual(got, want.Subtrees()) {
					t.Fatalf("the shards %v of %d give another result when joined; error %v", numbers, shards, err)
				}
			}
			if _, ok := h.get(shards - 1).shard.(*spill.Shard); ok {
				spilled++
			}
			if err := h.Close(); err != nil {
				t.Fatal(err)
			}
		}
	}
	if spilled == 0 {
		t.Error("no shard went to disk")
	}
}
