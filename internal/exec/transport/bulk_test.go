package transport

import (
	"bytes"
	"encoding/gob"
	"math"
	"reflect"
	"testing"

	"github.com/fewpass/fewpass/pkg/proto"
)

type bulky struct {
	Name   string
	Short  []float64
	Pair   [2][]float32
	Lists  [][]int32
	Inner  any
	InMap  map[int][]float64
	hidden []float64
}

func init() { gob.RegisterName("test.Bulky", &bulky{}) }

func rising[T int32 | float32 | float64](length int) []T {
	values := make([]T, length)
	for k := range values {
		values[k] = T(k) - 3
	}
	return values
}

func sampleBulky() *bulky {
	return &bulky{
		Name: "a", Short: rising[float64](leastBulk - 1), Pair: [2][]float32{nil, rising[float32](leastBulk)},
		Lists: [][]int32{{1}, rising[int32](trustedBytes/8 + 5)},
		Inner: &bulky{Short: rising[float64](1000)}, InMap: map[int][]float64{1: rising[float64](1000)},
	}
}

func decoderOf(parts [][]byte) *Decoder {
	return &Decoder{reader: bytes.NewReader(bytes.Join(parts, nil))}
}

func TestLongSlicesTravelBesideGob(t *testing.T) {
	sent, got := sampleBulky(), &bulky{}
	parts, bulks, err := EncodeBulk(sent)
	if err != nil || len(bulks) != 3 || !reflect.DeepEqual(sent, sampleBulky()) {
		t.Fatalf("got %v and %v, or the value changed", bulks, err)
	}
	if err := decoderOf(parts).DecodeBulk(got, bulks); err != nil || !reflect.DeepEqual(got, sent) {
		t.Errorf("the value differs (%v)", err)
	}
}

func TestFalseBulksAreRefused(t *testing.T) {
	parts, _, err := EncodeBulk(&bulky{Short: rising[float64](1000), hidden: []float64{1}})
	if err != nil {
		t.Fatal(err)
	}
	for _, bulk := range []proto.Bulk{
		{Path: []int{1}, Length: 1001}, {Path: []int{1}, Length: math.MaxInt}, {Path: []int{1}, Length: -1},
		{}, {Path: []int{0}, Length: 1}, {Path: []int{3}, Length: 1}, {Path: []int{3, 0}, Length: 1},
		{Path: []int{4, 1}, Length: 1}, {Path: []int{6}, Length: 1}, {Path: []int{7}, Length: 1}, {Path: []int{-1}, Length: 1},
	} {
		if decoderOf(parts).DecodeBulk(&bulky{}, []proto.Bulk{bulk}) == nil {
			t.Errorf("%+v was accepted", bulk)
		}
	}
}
