package train

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

// mixedRecords returns slices of one batch that has text, a dictionary, lists, dates and nulls.
func mixedRecords(t *testing.T, rows int) []arrow.RecordBatch {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	orNull := func(value any) string {
		if random.IntN(10) == 0 {
			return "null"
		}
		return fmt.Sprint(value)
	}
	var lines []string
	for i := range rows {
		x, v, job, town := random.NormFloat64(), random.NormFloat64(), random.IntN(3), random.IntN(4)
		lines = append(lines, fmt.Sprintf(`{"id": %d, "x": %s, "job": %s, "town": %s, "v": %s, "day": "2020-01-02", "w": %d, "y": %s}`,
			i, orNull(x), orNull(fmt.Sprintf(`"j%d"`, job)), orNull(fmt.Sprintf(`"t%d"`, town)), orNull(fmt.Sprintf("[%v, %s, 1]", v, orNull(x*v))),
			random.IntN(3), orNull(x+v+float64(job-town)+random.NormFloat64() > 0)))
	}
	types := arrow.PrimitiveTypes
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: types.Int64}, {Name: "x", Type: types.Float32, Nullable: true}, {Name: "job", Type: arrow.BinaryTypes.String, Nullable: true},
		{Name: "town", Type: &arrow.DictionaryType{IndexType: types.Int8, ValueType: arrow.BinaryTypes.String}, Nullable: true},
		{Name: "v", Type: arrow.ListOf(types.Float64), Nullable: true}, {Name: "day", Type: types.Date32}, {Name: "w", Type: types.Int8},
		{Name: "y", Type: arrow.FixedWidthTypes.Boolean, Nullable: true},
	}, nil)
	all, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader("["+strings.Join(lines, ",")+"]"))
	if err != nil {
		t.Fatal(err)
	}
	n := int64(rows)
	return []arrow.RecordBatch{all.NewSlice(0, n/7), all.NewSlice(n/7, n/7), all.NewSlice(n/7, n)}
}

func arrowFile(t *testing.T, batches []arrow.RecordBatch) string {
	t.Helper()
	var file bytes.Buffer
	w := ipc.NewWriter(&file, ipc.WithSchema(batches[0].Schema()))
	for _, batch := range batches {
		if err := w.Write(batch); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return modeltest.WriteFile(t, "data.arrow", file.String())
}

// stored returns the model's file, without its times.
func stored(t *testing.T, m *model.Model) string {
	t.Helper()
	timeless, file := *m, &strings.Builder{}
	timeless.Seconds = model.Seconds{}
	if err := timeless.Write(file); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func predictAll(t *testing.T, m *model.Model, o model.PredictOptions) *model.Predictions {
	t.Helper()
	p, _, err := m.PredictAll(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestRecordsGiveTheModelOfTheirFile(t *testing.T) {
	batches := mixedRecords(t, 3000)
	path := arrowFile(t, batches)
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "absent"))
	for _, o := range []Options{{LambdaRatio: new(0.01), Loss: "logistic"}, {Path: 4, Folds: 3, Loss: "hinge"}, {Path: 4, Validation: path}} {
		o.Data = shard.Options{Path: path, Weight: "w", ShardBytes: 30_000}
		want := certified(t, o)
		o.Data.Path, o.Data.Records = "", batches
		m := certified(t, o)
		if stored(t, m) != stored(t, want) {
			t.Fatalf("from records:\n%s\nfrom their file:\n%s", stored(t, m), stored(t, want))
		}
		ids := []string{"id", "day"}
		got := predictAll(t, m, model.PredictOptions{Records: batches, IDs: ids})
		if got.Rows != 3000 || !reflect.DeepEqual(got, predictAll(t, m, model.PredictOptions{Path: path, IDs: ids})) {
			t.Fatal("records and their file have different predictions")
		}
	}
}

func TestFitsShareRecords(t *testing.T) {
	o := Options{Data: shard.Options{Records: mixedRecords(t, 500), ShardBytes: 5000}, LambdaRatio: new(0.1)}
	var models [3]*model.Model
	var fits errgroup.Group
	for k := range models {
		fits.Go(func() (err error) {
			models[k], err = Fit(t.Context(), o)
			return err
		})
	}
	if err := fits.Wait(); err != nil {
		t.Fatal(err)
	}
	if want := stored(t, models[0]); stored(t, models[1]) != want || stored(t, models[2]) != want {
		t.Error("fits that run at once give different models")
	}
}

// randomMatrix returns a view into a wider matrix, with the same data as CSV.
func randomMatrix(rows int) (m *shard.Matrix, csv string) {
	random, text := rand.New(rand.NewPCG(3, 4)), &strings.Builder{}
	x := mat.NewDense(rows+1, 5, nil).Slice(1, rows+1, 1, 4).(*mat.Dense)
	m = &shard.Matrix{X: x, Names: []string{"a", "weight", "label"}}
	fmt.Fprintln(text, "a,weight,label,Labels,Weights,Offsets")
	for i := range rows {
		row := []float64{random.NormFloat64(), random.NormFloat64() + 50, float64(random.IntN(2))}
		y, w, offset := row[0]-2*row[1]+row[2]+random.NormFloat64(), float64(random.IntN(4)), random.Float64()
		if i%50 == 7 {
			row[0] = math.NaN()
		}
		x.SetRow(i, row)
		m.Labels, m.Weights, m.Offsets = append(m.Labels, y), append(m.Weights, w), append(m.Offsets, offset)
		fmt.Fprintf(text, "%v,%v,%v,%v,%v,%v\n", row[0], row[1], row[2], y, w, offset)
	}
	return m, text.String()
}

func TestAMatrixGivesTheModelOfItsFile(t *testing.T) {
	data, csv := randomMatrix(700)
	path := modeltest.WriteFile(t, "data.csv", csv)
	want := certified(t, Options{Data: shard.Options{Path: path, Label: "Labels", Weight: "Weights", Offset: "Offsets"}, Loss: "squared", Lambda: new(0.01)})
	byColumn := *data
	byColumn.X = mat.DenseCopyOf(data.X.T()).T()
	for _, data := range []*shard.Matrix{data, &byColumn} {
		m := certified(t, Options{Data: shard.Options{Matrix: data}, Loss: "squared", Lambda: new(0.01)})
		m.Input.Format = want.Input.Format
		if stored(t, m) != stored(t, want) {
			t.Fatalf("from the matrix:\n%s\nfrom its file:\n%s", stored(t, m), stored(t, want))
		}
		got, err := m.Evaluate(t.Context(), model.EvaluateOptions{Matrix: data})
		onFile, fileErr := m.Evaluate(t.Context(), model.EvaluateOptions{Path: path})
		if err != nil || fileErr != nil || *got.RMSE != *onFile.RMSE || got.Weight != onFile.Weight {
			t.Fatalf("on the matrix %+v (%v), on its file %+v (%v)", got, err, onFile, fileErr)
		}
	}
}

func TestAMatrixWithoutNamesIsScoredByPosition(t *testing.T) {
	data, _ := randomMatrix(100_000) // several shards and runs of scores
	data.Names = nil
	o := Options{Data: shard.Options{Matrix: data}, Loss: "squared", Lambda: new(0.01)}
	m := certified(t, o)
	o.Memory = (reduce.Memory{Limit: 36 << 20, Dir: t.TempDir()})
	if stored(t, certified(t, o)) != stored(t, m) {
		t.Error("a memory limit changes the model")
	}
	m, err := model.Read(strings.NewReader(stored(t, m)))
	if err != nil {
		t.Fatal(err)
	}
	p := predictAll(t, m, model.PredictOptions{Matrix: &shard.Matrix{X: data.X, Offsets: data.Offsets}})
	for i, offset := range data.Offsets {
		want := m.Intercept + offset
		for j, c := range m.Input.Columns {
			x := data.X.At(i, j)
			if math.IsNaN(x) {
				x = c.Mean
			}
			want += x * m.Coefficients[fmt.Sprint(j+1)]
		}
		if got := p.Scores[0][i]; !(math.Abs(got-want) < 1e-12) {
			t.Fatalf("row %d has the score %v, want %v", i, got, want)
		}
	}
}

func TestVerifyReadsDataInMemory(t *testing.T) {
	named, _ := randomMatrix(300)
	unnamed := *named
	unnamed.Names = nil
	for _, data := range []shard.Options{{Matrix: named}, {Matrix: &unnamed}, {Records: mixedRecords(t, 300)}} {
		m := certified(t, Options{Data: data, Loss: "squared", Lambda: new(0.01)})
		if audit, err := Verify(t.Context(), m, Options{Data: data}); err != nil || audit.Verdict != Verified {
			t.Errorf("got %+v, %v", audit, err)
		}
	}
}

func refusedAsInput(t *testing.T, err error, want string) {
	t.Helper()
	if !errors.Is(err, model.ErrInput) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an input error with %q", err, want)
	}
}

func TestBadDataInMemoryNamesTheCause(t *testing.T) {
	x, y, nan, inf := mat.NewDense(3, 2, []float64{1, 2, 3, 5, 4, 9}), []float64{0, 1, 1}, math.NaN(), math.Inf(1)
	for want, m := range map[string]shard.Matrix{
		"Matrix.X is nil":                        {Labels: y},
		"the matrix has no rows":                 {X: &mat.Dense{}},
		"the matrix has no labels":               {X: x, Names: []string{"x", "y"}},
		"Matrix.Labels[1] is NaN":                {X: x, Labels: []float64{0, nan, 1}},
		"Matrix.Labels[2] is +Inf":               {X: x, Labels: []float64{0, 1, inf}},
		"Matrix.Classes[0] is empty":             {X: x, Classes: []string{"", "a", "b"}},
		"are both set":                           {X: x, Labels: y, Classes: []string{"a", "a", "b"}},
		"Labels has 2 values, but X has 3 rows":  {X: x, Labels: y[1:]},
		"Weights has 1 value, but X has 3 rows":  {X: x, Labels: y, Weights: y[2:]},
		"Names has 1 name, but X has 2 columns":  {X: x, Labels: y, Names: []string{"a"}},
		`columns 1 and 2 are both named "a"`:     {X: x, Labels: y, Names: []string{"a", "a"}},
		`row 2, column "Weights": the weight is`: {X: x, Labels: y, Weights: []float64{1, -1, 1}},
		`row 3, column "1": the value is infini`: {X: mat.NewVecDense(3, []float64{1, 2, inf}), Labels: y},
	} {
		_, err := Fit(t.Context(), Options{Data: shard.Options{Matrix: &m}, Lambda: new(0.1)})
		refusedAsInput(t, err, want)
	}
	good, records := &shard.Matrix{X: x, Labels: y}, mixedRecords(t, 20)
	other := array.NewRecordBatch(arrow.NewSchema(records[0].Schema().Fields()[:1], nil), records[0].Columns()[:1], -1)
	released := records[0].NewSlice(0, 1)
	released.Release()
	for want, o := range map[string]Options{
		"cannot read this process's memory": {Data: shard.Options{Matrix: good}, Cluster: &reduce.Cluster{}},
		"leave out the Cluster":             {Data: shard.Options{Records: records}, Cluster: &reduce.Cluster{}},
		"more than one way":                 {Data: shard.Options{Matrix: good, Path: "data.csv"}},
		"set only one":                      {Data: shard.Options{Matrix: good, Records: records}},
		"cannot validate":                   {Data: shard.Options{Matrix: good}, Validation: "data.csv"},
		"batch 2 is nil":                    {Data: shard.Options{Records: []arrow.RecordBatch{records[0], nil}}},
		"batch 2 has another schema":        {Data: shard.Options{Records: []arrow.RecordBatch{records[0], other}}},
		"batch 1 was released":              {Data: shard.Options{Records: []arrow.RecordBatch{released}}},
		"the Arrow data has no rows":        {Data: shard.Options{Records: records[1:2]}},
	} {
		_, err := Fit(t.Context(), o)
		refusedAsInput(t, err, want)
	}

	named := &shard.Matrix{X: x, Labels: y, Names: []string{"a", "b"}}
	for _, c := range []struct {
		trained, scored *shard.Matrix
		want            string
	}{
		{good, &shard.Matrix{X: x.T()}, "has 3 columns"},
		{named, good, "Matrix.Names"},
		{good, &shard.Matrix{X: x, Offsets: y}, "without offsets"},
		{&shard.Matrix{X: x, Labels: y, Offsets: slices.Repeat([]float64{1}, 3)}, good, `lacks the column "Offsets"`},
	} {
		m := certified(t, Options{Data: shard.Options{Matrix: c.trained}, Loss: "squared", Lambda: new(0.01)})
		_, _, err := m.PredictAll(t.Context(), model.PredictOptions{Matrix: c.scored})
		refusedAsInput(t, err, c.want)
	}
}

func TestAnEndedContextIsNoInputError(t *testing.T) {
	data, _ := randomMatrix(100)
	o := Options{Data: shard.Options{Matrix: data}, Loss: "squared", Lambda: new(0.01)}
	m := certified(t, o)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, fitErr := Fit(ctx, o)
	_, _, predictErr := m.PredictAll(ctx, model.PredictOptions{Matrix: data})
	for _, err := range []error{fitErr, predictErr} {
		if !errors.Is(err, context.Canceled) || errors.Is(err, model.ErrInput) {
			t.Errorf("got %v, want the context's error", err)
		}
	}
}
