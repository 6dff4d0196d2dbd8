package pass

import (
	"bytes"
	"context"
	"encoding/gob"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/spline"
)

// mixedFeatures come in pairs, one for each way to store a column. The first of
// each pair is to be curved, so that every part has to be split.
const mixedFeatures = 12

func isOdd(feature int) bool { return feature%2 == 1 }

// mixedRows returns columns of values by feature. In shard 0, the fifth pair has only ones
// and the last is absent.
func mixedRows(random *rand.Rand, shard, rows int) [][]float64 {
	columns := make([][]float64, mixedFeatures)
	for j := range columns {
		for range rows {
			x := random.NormFloat64()
			switch pair := j / 2; {
			case pair >= 2 && random.IntN(4) > 0, pair == 5 && shard == 0:
				x = 0
			case pair == 4 && shard == 0:
				x = 1
			case pair%2 == 1:
				x = float64(float32(x))
			}
			columns[j] = append(columns[j], x)
		}
	}
	return columns
}

func blockOf(columns [][]float64) *block.Block {
	b := &block.Block{Rows: len(columns[0])}
	var packed []block.Column
	for j, values := range columns {
		packed = append(packed, block.Column{Feature: int32(j), Values: values})
	}
	for i := range b.Rows {
		b.Label, b.Weight = append(b.Label, float64(i%2*2-1)), append(b.Weight, float64(1+i%3))
	}
	b.Parts = block.Pack(b.Rows, packed)
	return b
}

func choose(t testing.TB, data Blocks, features int, linear func(int) bool, knots int) *Splines {
	t.Helper()
	var rows int64
	for _, b := range data {
		rows += int64(b.Rows)
	}
	s, err := ChooseSplines(t.Context(), data, features, rows, linear, knots, 1<<30)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// splinedTwins returns data, its splines, and the data as expanded value by value.
func splinedTwins(t *testing.T) (data Blocks, s *Splines, twin Blocks) {
	random := rand.New(rand.NewPCG(3, 3))
	var shards [][][]float64
	for shard, rows := range []int{90, 0, 1, 300} {
		shards = append(shards, mixedRows(random, shard, rows))
		data = append(data, blockOf(shards[shard]))
	}
	s = choose(t, data, mixedFeatures, isOdd, 5)
	for _, columns := range shards {
		var expanded [][]float64
		for j, column := range columns {
			first, count := s.Span(j)
			if first != len(expanded) || isOdd(j) != (count == 1) || isOdd(j) != (s.Basis(j) == nil) {
				t.Fatalf("feature %d has %d from %d", j, count, first)
			}
			for k := range count {
				values := slices.Clone(column)
				if basis := s.Basis(j); basis != nil {
					curve, _ := spline.NewCurve(basis.Knots, basis.Functions[k])
					for i, x := range column {
						values[i] = curve.At(x)
					}
				}
				expanded = append(expanded, values)
			}
		}
		twin = append(twin, blockOf(expanded))
	}
	return data, s, twin
}

// wired runs requests as a worker does: after gob, and between Demand and Verify.
type wired struct{ Blocks }

func (w wired) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	var wire bytes.Buffer
	var sent task.Request
	if err := gob.NewEncoder(&wire).Encode(&request); err != nil {
		return nil, err
	}
	if err := gob.NewDecoder(&wire).Decode(&sent); err != nil {
		return nil, err
	}
	if _, err := sent.(task.Checked).Demand(task.Shape{Features: mixedFeatures, Classes: 2}); err != nil {
		return nil, err
	}
	partial, err := w.Blocks.Run(ctx, sent)
	if err != nil {
		return nil, err
	}
	return partial, request.(task.Checked).Verify(partial)
}

// numbers appends those in a result. An excerpt gives the hash of its values, which
// does not depend on how they are stored.
func numbers(t *testing.T, out []float64, v reflect.Value) []float64 {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if b, ok := v.Interface().(*block.Block); ok {
			return numbers(t, out, reflect.ValueOf(mustRun(t, Blocks{b}, &Digest{})))
		}
		return numbers(t, out, v.Elem())
	case reflect.Struct:
		for _, field := range v.Fields() {
			out = numbers(t, out, field)
		}
	case reflect.Slice, reflect.Array:
		for _, element := range v.Seq2() {
			out = numbers(t, out, element)
		}
	case reflect.Float64:
		out = append(out, v.Float())
	case reflect.Uint64:
		out = append(out, float64(v.Uint()))
	}
	return out
}

func mustRun(t testing.TB, data task.Executor, request task.Request) task.Partial {
	t.Helper()
	partial, err := data.Run(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return partial
}

func TestSplinedRequestsSeeTheExpandedData(t *testing.T) {
	data, s, twin := splinedTwins(t)
	some := []int32{1, 2, 4, 12, 14, 20, 26, 29}
	frame := Frame{Loss: "logistic", Features: s.Features(), Centers: block.Vector{Features: []int32{2, 14}, Values: []float64{0.5, -1}}}
	point := Point{0.1, block.Vector{Features: some, Values: []float64{1, -1, 0.5, 0.2, -0.3, 0.1, 0.4, 1}}}
	held := RowSet{Start: []int{0, 2, 2, 2, 3}, Rows: []int32{3, 80, 299}}
	iterate := Iterate{Points: []Point{point}}
	multiply, _ := NewMultiply(frame, iterate)
	multiply.Vector = point
	fold := View{ID: 1, Folds: NewFolds(3, 1, 2, mustRun(t, data, &Census{Classes: 2}).(*Counts))}
	assess := &Assess{Frame: frame, Metric: MetricLoss, Models: []Candidate{{Points: []Point{point}}}}
	for name, request := range map[string]task.Request{
		"digest":    &Digest{},
		"census":    &Census{Classes: 2},
		"survey":    &Survey{Frame: frame, Rate: 0.5, BytesPerRow: 1e9},
		"derive":    &Derive{Frame: frame, Iterate: iterate, Working: some, ByRow: true},
		"multiply":  multiply,
		"fetch":     &Fetch{Features: some, AllRows: true},
		"correlate": &Correlate{Frame: frame, Held: held, Vectors: [][]float64{{1, 2, 3}}},
		"some":      &Correlate{Frame: frame, Held: held, Vectors: [][]float64{{1, 2, 3}}, Some: true, Only: some},
		"assess":    assess,
		"batch":     &Batch{Requests: []task.Request{&Viewed{fold, assess}, &Fetch{Features: []int32{0, 28}, Rows: held}}},
		"viewed":    &Viewed{fold, multiply},
	} {
		local := mustRun(t, s.On(data), request)
		mustRun(t, s.On(data[3:]), &Digest{}) // This reuses the scratch space, which no result may share.
		got, want := numbers(t, nil, reflect.ValueOf(local)), numbers(t, nil, reflect.ValueOf(mustRun(t, twin, request)))
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-11*(1+math.Abs(b)) }) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
		if remote := mustRun(t, s.On(wired{data}), request); !slices.Equal(numbers(t, nil, reflect.ValueOf(remote)), got) {
			t.Errorf("%s has other bits on a worker", name)
		}
	}
	// The same key on other weights must not find the first one's curvatures.
	for fold.Fold = range 3 {
		fold.ID = 1 + fold.Fold
		if !reflect.DeepEqual(mustRun(t, s.On(fold.On(data)), multiply), mustRun(t, fold.On(s.On(data)), multiply)) {
			t.Errorf("fold %d depends on whether it is taken before the expansion", fold.Fold)
		}
	}
	fetched := mustRun(t, s.On(data), &Fetch{Features: []int32{14}, AllRows: true}).(*Excerpt)
	if fetched.Pieces[0].Block.Parts[0].Start == nil {
		t.Error("a sparse linear column became dense")
	}
}

func TestSplinedDemand(t *testing.T) {
	_, s, _ := splinedTwins(t)
	shape := task.Shape{Features: mixedFeatures}
	all, err := (&Splined{*s, &Survey{Frame: Frame{Features: s.Features()}}}).Demand(shape)
	few, _ := (&Splined{*s, &Fetch{Features: []int32{0, 4}}}).Demand(shape)
	if err != nil || all.PerRow < 24 || few.PerRow > 8 {
		t.Errorf("all columns demand %v, two demand %v: %v", all, few, err)
	}
	for want, damage := range map[string]func(*Splined){
		"the data has 12": func(r *Splined) { r.Splines.Originals = math.MaxInt },
		"the data has 30": func(r *Splined) { r.Request = &Survey{Frame: Frame{Features: 100}} },
		"out of order":    func(r *Splined) { r.Splines.Curved[5].First = math.MaxInt / 2 },
		"fit their knots": func(r *Splined) { r.Splines.Curved[0].Basis.Knots = nil },
		"empty":           func(r *Splined) { r.Request = &Batch{Requests: []task.Request{nil}} },
		"nested": func(r *Splined) {
			for range 2 * maxNesting {
				r.Request = &Viewed{Request: r.Request}
			}
		},
	} {
		r := &Splined{Splines{s.Originals, slices.Clone(s.Curved)}, &Digest{}}
		damage(r)
		if _, err := r.Demand(shape); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestChooseSplines(t *testing.T) {
	none := func(int) bool { return false }
	b := blockOf([][]float64{{5, 1, 3, 99, 2}, {0, 1, 1, 7, 0}, {0, 0, 4, 0, 2}, {0, 0, 0, 0, 0}})
	b.Weight[3] = 0
	s := choose(t, Blocks{b}, 4, none, 10)
	if len(s.Curved) != 2 || s.Features() != 7 ||
		!slices.Equal(s.Basis(0).Knots, []float64{1, 2, 3, 5}) || !slices.Equal(s.Basis(2).Knots, []float64{0, 2, 4}) {
		t.Errorf("chose %+v", s)
	}
	far := Blocks{blockOf([][]float64{{1e300}})}
	if _, err := s.On(far).Run(t.Context(), &Digest{}); !fault.IsInput(err) {
		t.Errorf("a value far beyond the knots gives %v", err)
	}
	if _, err := ChooseSplines(t.Context(), Blocks{b}, 4, 5, none, 10, 1); !fault.IsInput(err) {
		t.Errorf("a budget of 1 byte gives %v", err)
	}

	ramp := make([]float64, 10*knotRows)
	for i := range ramp {
		ramp[i] = float64(i) / float64(len(ramp))
	}
	for k, knot := range choose(t, Blocks{blockOf([][]float64{ramp})}, 1, none, 5).Basis(0).Knots {
		if math.Abs(knot-float64(k)/4) > 0.02 {
			t.Errorf("knot %d of a sample is %g", k, knot)
		}
	}
}

func BenchmarkExpand(b *testing.B) {
	data := Blocks{blockOf(mixedRows(rand.New(rand.NewPCG(1, 1)), 1, 50_000)[:4])}
	s := choose(b, data, 4, func(int) bool { return false }, 10)
	request := &Fetch{}
	for feature := range s.Features() {
		request.Features = append(request.Features, int32(feature))
	}
	for b.Loop() {
		mustRun(b, s.On(data), request)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*50_000*s.Features()), "ns/value")
}
