package columnar_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
	"github.com/fewpass/fewpass/internal/exec/loader"
	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
)

var (
	int32s       = arrow.PrimitiveTypes.Int32
	sparkVectors = arrow.StructOf(
		arrow.Field{Name: "type", Type: arrow.PrimitiveTypes.Int8},
		arrow.Field{Name: "size", Type: int32s, Nullable: true},
		arrow.Field{Name: "indices", Type: arrow.ListOfNonNullable(int32s), Nullable: true},
		arrow.Field{Name: "values", Type: arrow.ListOfNonNullable(float64s), Nullable: true},
	)
)

func labels(n int) column {
	c := column{name: "label", kind: int32s}
	for i := range n {
		c.values = append(c.values, fmt.Sprint(i%2))
	}
	return c
}

func withMetadata(r arrow.RecordBatch, pairs map[string]string) arrow.RecordBatch {
	metadata := arrow.MetadataFrom(pairs)
	return array.NewRecordBatch(arrow.NewSchema(r.Schema().Fields(), &metadata), r.Columns(), r.NumRows())
}

var sparseMetadata = map[string]string{"fewpass.format": "1", "fewpass.sparse": "indices,values"}

// Shards start within pages and within row groups here.
func TestListsEqualColumns(t *testing.T) {
	const rows, size = 2500, 7
	random := rand.New(rand.NewPCG(9, 10))
	lists := column{name: "v", kind: arrow.ListOf(float64s)}
	lines := []string{"v[0],v[1],v[2],v[3],v[4],v[5],v[6],label"}
	for i := range rows {
		row := make([]string, size)
		for k := range row {
			row[k] = fmt.Sprint(random.IntN(1e9))
			if random.IntN(30) == 0 || i%50 < 3 {
				row[k] = "null"
			}
		}
		list := "[" + strings.Join(row, ",") + "]"
		if i%50 < 3 {
			list = []string{"null", "[]", "[null]"}[i%50]
		}
		lists.values, lines = append(lists.values, list), append(lines, fmt.Sprintf("%s,%d", strings.Join(row, ","), i%2))
	}
	_, want := inputtest.Load(t, input.Options{Path: inputtest.Save(t, strings.Join(lines, "\n"))})
	r := record(t, lists, labels(rows))
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		for _, groupRows := range []int64{rows, 900} {
			_, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, encode(t, r, groupRows)), ShardBytes: 5000})
			inputtest.Expect(t, got, want)
		}
	})
}

func TestListTypes(t *testing.T) {
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		open := func(kind arrow.DataType, values ...string) input.Options {
			return input.Options{Path: inputtest.Save(t, encode(t, record(t, column{"v", kind, values}, labels(2)), 2)), ShardBytes: 1}
		}
		for _, kind := range []arrow.DataType{arrow.FixedSizeListOf(2, arrow.PrimitiveTypes.Float32), arrow.ListOf(int32s)} {
			_, got := inputtest.Load(t, open(kind, "[1,0]", "[3,4]"))
			basetest.Same(t, []any{got.Names, got.Rows}, []any{[]string{"v[0]", "v[1]"}, [][]float64{{1, 0}, {3, 4}}})
		}
		inputtest.ExpectRefusal(t, open(arrow.ListOf(float64s), "[1,2]", "[3]"), "different lengths, from 1 to 2", "--drop")
		inputtest.ExpectRefusal(t, open(arrow.ListOf(float64s), "[1]", `["Inf"]`), `row 2, column "v": the value is infinite`)
		inputtest.ExpectRefusal(t, open(arrow.ListOf(texts), `["a"]`, `["b"]`), "nested values", "--drop")
	})
}

// schemaOf returns what a model that is trained on the data stores of its columns.
func schemaOf(t *testing.T, o input.Options) *model.Input {
	t.Helper()
	described, err := loader.Open(t.Context(), &inputtest.Session{}, o)
	basetest.Must(t, err)
	return described.Schema
}

func TestSparkVectors(t *testing.T) {
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		open := func(values ...string) input.Options {
			return input.Options{Path: inputtest.Save(t, encode(t, record(t, column{"f", sparkVectors, values}, labels(len(values))), 3)), ShardBytes: 1}
		}
		mixed := open(`{"type":1,"values":[3,0,6]}`, `{"type":0,"size":3,"indices":[1],"values":[9]}`, `null`, `{"type":0,"size":3,"indices":[],"values":[]}`)
		_, got := inputtest.Load(t, mixed)
		basetest.Same(t, got.Rows, [][]float64{{3, 0, 6}, {0, 9, 0}, {1, 3, 2}, {0, 0, 0}})
		m := &model.Model{Coefficients: map[string]float64{"f[1]": 1, "f[2]": 10}, Input: schemaOf(t, mixed)}
		basetest.Same(t, modeltest.Predict(t, m, mixed.Path), []float64{60, 9, 23, 0})

		huge := open(`{"type":0,"size":2000000000,"indices":[7,1999999999],"values":[1,2]}`, `{"type":0,"size":2000000000,"indices":[7],"values":[3]}`)
		_, got = inputtest.Load(t, huge)
		basetest.Same(t, []any{got.Names, got.Rows}, []any{[]string{"f[7]", "f[1999999999]"}, [][]float64{{1, 2}, {3, 0}}})
		if _, err := m.Predict(t.Context(), model.PredictOptions{Path: huge.Path}, func(*model.Predictions) error { return nil }); !fault.IsInput(err) {
			t.Errorf("vectors of another size give %v", err)
		}
		inputtest.ExpectRefusal(t, open(`{"type":1,"values":[1]}`, `{"type":0,"size":1,"indices":[1],"values":[3]}`), "row 2", "outside the vector's size")
	})
}

func sparseRecord(t *testing.T, indices, values []string) arrow.RecordBatch {
	return record(t, column{"indices", arrow.ListOf(arrow.PrimitiveTypes.Uint64), indices}, column{"values", arrow.ListOf(float64s), values}, labels(len(values)))
}

func TestSparseRowsEqualLIBSVM(t *testing.T) {
	text := inputtest.Save(t, "0 5:1 2:0.5\n1\n0 9223372036854775808:2\n")
	_, want := inputtest.Load(t, input.Options{Path: text})
	m := &model.Model{Coefficients: map[string]float64{"2": 2, "9223372036854775808": 3}, Input: schemaOf(t, input.Options{Path: text})}
	r := sparseRecord(t, []string{"[5,2]", "[]", "[9223372036854775808]"}, []string{"[1,0.5]", "[]", "[2]"})
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		path := inputtest.Save(t, encode(t, withMetadata(r, sparseMetadata), 2))
		_, got := inputtest.Load(t, input.Options{Path: path, ShardBytes: 1})
		inputtest.Expect(t, got, want)
		basetest.Same(t, modeltest.Predict(t, m, path), []float64{1, 0, 6})

		later := withMetadata(r, map[string]string{"fewpass.format": "2"})
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, encode(t, later, 2))}, `data format "2"`, "upgrade fewpass")
		uneven := withMetadata(sparseRecord(t, []string{"[1]", "[1,2]"}, []string{"[1]", "[1]"}), sparseMetadata)
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, encode(t, uneven, 2))}, "row 2", "2 indices but 1 values")
	})
}

func TestDamagedVectors(t *testing.T) {
	vectors := column{name: "f", kind: sparkVectors}
	for i := range 40 {
		vectors.values = append(vectors.values, fmt.Sprintf(`{"type":0,"size":50,"indices":[%d,45],"values":[1,2]}`, i))
	}
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		random := rand.New(rand.NewPCG(11, 12))
		file := encode(t, record(t, vectors, labels(40)), 40)
		for range 60 {
			damaged := []byte(file)
			damaged[random.IntN(len(file))] = byte(random.IntN(256))
			if _, err := input.Load(t.Context(), &inputtest.Session{}, input.Options{Path: inputtest.Save(t, string(damaged))}); err != nil && !fault.IsInput(err) {
				t.Fatal(err)
			}
		}
	})
}
