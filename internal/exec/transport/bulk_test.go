package transport

import (
	"bytes"
	"encoding/gob"
	"math"
	"math/rand/v2"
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
		{Path: []int{1}, Length: 1, Form: proto.Rising + 1}, {Path: []int{1}, Length: 1, Form: proto.Rising},
		{Path: []int{2, 0}, Length: 1, Form: proto.Sparse}, {Path: []int{1}, Length: math.MaxInt, Form: proto.Sparse},
		{Path: []int{1}, Length: 3, Form: proto.Sparse}, // The mask names numbers past the end.
	} {
		if decoderOf(parts).DecodeBulk(&bulky{}, []proto.Bulk{bulk}) == nil {
			t.Errorf("%+v was accepted", bulk)
		}
	}
}

func TestZerosAndRisingNumbersCostLittle(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, length := range []int{leastBulk, 1001, 64 * 64, 100_003} {
		for _, share := range []float64{0, 0.01, 0.5, 1} {
			sent, got, nonzero := &bulky{Short: make([]float64, length), Lists: [][]int32{nil}}, &bulky{}, 0
			for k := range length {
				sent.Lists[0] = append(sent.Lists[0], math.MaxInt32-int32(20*(length-1-k)))
				if random.Float64() < share {
					sent.Short[k] = []float64{random.NormFloat64(), math.Copysign(0, -1), math.NaN(), 5e-324}[k%4]
					nonzero++
				}
			}
			parts, bulks, err := EncodeBulk(sent)
			if err == nil {
				err = decoderOf(parts).DecodeBulk(got, bulks)
			}
			if err != nil || !bytes.Equal(bytesOf(reflect.ValueOf(got.Short)), bytesOf(reflect.ValueOf(sent.Short))) || !reflect.DeepEqual(got.Lists, sent.Lists) {
				t.Fatalf("%d numbers, %d set: the value differs (%v)", length, nonzero, err)
			}
			if len(parts[1]) > min(8*length, 8*nonzero+length/8+8) || len(parts[2]) > length+4 {
				t.Errorf("%d numbers, %d set: they took %d bytes, and the list %d", length, nonzero, len(parts[1]), len(parts[2]))
			}
		}
	}
}

func TestRisingNumbersDoNotOverflow(t *testing.T) {
	packed := append(packRising([]int32{math.MaxInt32}), 1)
	if got, err := unpackRising[int32](bytes.NewReader(packed), 2, math.MaxInt32); err == nil {
		t.Errorf("got %v", got)
	}
}

func TestRecordsAndIndicesTravelBesideGob(t *testing.T) {
	type record struct {
		Mean   float64
		Varies bool
		Count  int64
	}
	type lists struct {
		Sparse, Dense   []record
		Rising, Falling []uint64
	}
	var sent, got lists
	for k := range 1000 {
		full := record{float64(k), k%2 == 0, int64(-k)}
		sent.Sparse, sent.Dense = append(sent.Sparse, record{}, full, record{}), append(sent.Dense, full)
		sent.Rising, sent.Falling = append(sent.Rising, math.MaxUint64-999+uint64(k)), append(sent.Falling, uint64(1000-k))
	}
	parts, bulks, err := EncodeBulk(&sent)
	if err == nil {
		err = decoderOf(parts).DecodeBulk(&got, bulks)
	}
	if err != nil || !reflect.DeepEqual(got, sent) {
		t.Errorf("the value differs (%v)", err)
	}
	var forms []proto.Form
	for _, bulk := range bulks {
		forms = append(forms, bulk.Form)
	}
	if want := []proto.Form{proto.Sparse, proto.Plain, proto.Rising, proto.Plain}; !reflect.DeepEqual(forms, want) {
		t.Errorf("got the forms %v, want %v", forms, want)
	}
}
