package columnar_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
)

// A column is a column's values as JSON.
type column struct {
	name   string
	kind   arrow.DataType
	values []string
}

var (
	float64s = arrow.PrimitiveTypes.Float64
	texts    = arrow.BinaryTypes.String
)

func record(t *testing.T, columns ...column) arrow.RecordBatch {
	t.Helper()
	var fields []arrow.Field
	var arrays []arrow.Array
	for _, c := range columns {
		values, _, err := array.FromJSON(memory.DefaultAllocator, c.kind, strings.NewReader("["+strings.Join(c.values, ",")+"]"))
		basetest.Must(t, err)
		fields, arrays = append(fields, arrow.Field{Name: c.name, Type: c.kind, Nullable: values.NullN() > 0}), append(arrays, values)
	}
	return array.NewRecordBatch(arrow.NewSchema(fields, nil), arrays, int64(len(columns[0].values)))
}

// An encoder returns a record as a file, in groups of the given number of rows.
type encoder func(t *testing.T, r arrow.RecordBatch, groupRows int64) string

type recordWriter interface {
	Write(arrow.RecordBatch) error
	Close() error
}

func writeGroups(t *testing.T, w recordWriter, r arrow.RecordBatch, groupRows int64) {
	t.Helper()
	for start := int64(0); start < r.NumRows(); start += groupRows {
		basetest.Must(t, w.Write(r.NewSlice(start, min(start+groupRows, r.NumRows()))))
	}
	basetest.Must(t, w.Close())
}

func asParquet(options ...parquet.WriterProperty) encoder {
	return func(t *testing.T, r arrow.RecordBatch, groupRows int64) string {
		var file bytes.Buffer
		smallPages := []parquet.WriterProperty{parquet.WithDataPageSize(2000), parquet.WithBatchSize(100)}
		w, err := pqarrow.NewFileWriter(r.Schema(), &file, parquet.NewWriterProperties(slices.Concat(smallPages, options)...), pqarrow.DefaultWriterProps())
		basetest.Must(t, err)
		writeGroups(t, w, r, groupRows)
		return file.String()
	}
}

func asArrowFile(options ...ipc.Option) encoder {
	return func(t *testing.T, r arrow.RecordBatch, groupRows int64) string {
		var file bytes.Buffer
		w, err := ipc.NewFileWriter(&file, append(options, ipc.WithSchema(r.Schema()))...)
		basetest.Must(t, err)
		writeGroups(t, w, r, groupRows)
		return file.String()
	}
}

func asArrowStream(t *testing.T, r arrow.RecordBatch, groupRows int64) string {
	var file bytes.Buffer
	writeGroups(t, ipc.NewWriter(&file, ipc.WithSchema(r.Schema())), r, groupRows)
	return file.String()
}

var encoders = map[string]encoder{
	"parquet":            asParquet(parquet.WithDictionaryDefault(false)),
	"parquet gzip":       asParquet(parquet.WithDictionaryDefault(false), parquet.WithCompression(compress.Codecs.Gzip)),
	"parquet dictionary": asParquet(parquet.WithCompression(compress.Codecs.Snappy)),
	"parquet fallback":   asParquet(parquet.WithDictionaryPageSizeLimit(4000), parquet.WithCompression(compress.Codecs.Lz4Raw)),
	"parquet v2": asParquet(parquet.WithDataPageVersion(parquet.DataPageV2), parquet.WithCompression(compress.Codecs.Zstd),
		parquet.WithDictionaryDefault(false), parquet.WithEncodingFor("x", parquet.Encodings.ByteStreamSplit),
		parquet.WithEncodingFor("count", parquet.Encodings.DeltaBinaryPacked)),
	"arrow file":   asArrowFile(),
	"arrow lz4":    asArrowFile(ipc.WithLZ4()),
	"arrow stream": asArrowStream,
}

func forEachEncoder(t *testing.T, test func(*testing.T, encoder)) {
	for name, encode := range encoders {
		t.Run(name, func(t *testing.T) { test(t, encode) })
	}
}

func TestEveryFormatGivesTheSameRows(t *testing.T) {
	const rows = 6000
	random := rand.New(rand.NewPCG(5, 6))
	columns := []column{
		{name: "x", kind: float64s}, {name: "count", kind: arrow.PrimitiveTypes.Int64},
		{name: "job", kind: &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: texts}},
		{name: "member", kind: arrow.FixedWidthTypes.Boolean}, {name: "label", kind: arrow.PrimitiveTypes.Int32},
	}
	lines := []string{"x,count,job,member,label"}
	for range rows {
		row := []string{
			fmt.Sprint(random.NormFloat64()), strconv.Itoa(random.IntN(1e12)), strconv.Quote("abcdefg"[random.IntN(7):]),
			strconv.FormatBool(random.IntN(2) == 0), strconv.Itoa(random.IntN(2)),
		}
		for k := range row {
			if k > 0 && random.IntN(10) == 0 { // the sums of whole numbers, and so their means, are exact
				row[k] = "null"
			}
			columns[k].values = append(columns[k].values, row[k])
		}
		lines = append(lines, strings.ReplaceAll(strings.Join(row, ","), "null", ""))
	}
	_, want := inputtest.Load(t, input.Options{Path: inputtest.Save(t, strings.Join(lines, "\n"))})
	r := record(t, columns...)
	for name, encode := range encoders {
		t.Run(name, func(t *testing.T) {
			for _, groupRows := range []int64{rows, 700, 300} {
				data, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, encode(t, r, groupRows)), ShardBytes: 40 * 650})
				inputtest.Expect(t, got, want)
				if len(data.Plan.Shards) < 9 && name != "arrow lz4" { // a compressed batch is not split
					t.Errorf("groups of %d rows make %d shards", groupRows, len(data.Plan.Shards))
				}
			}
		})
	}
}

func TestColumnTypes(t *testing.T) {
	r := record(t,
		column{"list", arrow.ListOf(float64s), []string{"[1,2]", "[]"}},
		column{"u32", arrow.PrimitiveTypes.Uint32, []string{"4000000000", "1"}},
		column{"u64", arrow.PrimitiveTypes.Uint64, []string{"9223372036854775808", "1"}},
		column{"i8", arrow.PrimitiveTypes.Int8, []string{"-8", "1"}},
		column{"f32", arrow.PrimitiveTypes.Float32, []string{"0.25", `"NaN"`}},
		column{"f16", arrow.FixedWidthTypes.Float16, []string{"-1.5", "1"}},
		column{"price", &arrow.Decimal128Type{Precision: 20, Scale: 2}, []string{`"-19.99"`, `"0.10"`}},
		column{"void", arrow.Null, []string{"null", "null"}},
		column{"day", arrow.FixedWidthTypes.Date32, []string{"1", "2"}},
		column{"label", arrow.FixedWidthTypes.Boolean, []string{"true", "false"}},
	)
	for _, encode := range []encoder{asParquet(), asParquet(parquet.WithStoreDecimalAsInteger(true)), asArrowFile()} {
		path := inputtest.Save(t, encode(t, r, 2))
		inputtest.ExpectRefusal(t, input.Options{Path: path, Label: "day"}, "cannot be the label")
		data, got := inputtest.Load(t, input.Options{Path: path, Drop: []string{"list"}})
		inputtest.Expect(t, got, inputtest.Matrix{
			Names: []string{"u32", "u64", "i8", "f32", "f16", "price", "void"}, Classes: []string{"false", "true"}, Labels: []float64{1, -1},
			Rows: [][]float64{{4e9, math.Pow(2, 63), -8, 0.25, -1.5, -19.99, 0}, {1, 1, 1, 0.25, 1, 0.1, 0}},
		})
		inputtest.ExpectNotice(t, data, `dates or times: "day"`)
	}
}

// Pages without nulls take a shorter way, and the others the library's.
func TestFloatsWithLateNulls(t *testing.T) {
	wide, narrow := column{name: "a", kind: float64s}, column{name: "b", kind: arrow.PrimitiveTypes.Float32}
	lines := []string{"a,b,label"}
	for i := range 5000 {
		value := strconv.Itoa(i)
		if i == 3000 {
			value = "null"
		}
		wide.values, narrow.values = append(wide.values, value), append(narrow.values, value)
		lines = append(lines, fmt.Sprintf("%s,%s,%d", value, value, i%2))
	}
	_, want := inputtest.Load(t, input.Options{Path: inputtest.Save(t, strings.Join(lines, "\n"))})
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		_, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, encode(t, record(t, wide, narrow, labels(5000)), 5000)), ShardBytes: 20_000})
		inputtest.Expect(t, got, want)
	})
}

func TestColumnarDirectory(t *testing.T) {
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		files := map[string]string{
			"0": encode(t, record(t, column{"a", float64s, nil}, column{"y", texts, nil}), 1),
			"1": encode(t, record(t, column{"a", float64s, []string{"2"}}, column{"y", texts, []string{`"no"`}}), 1),
			"2": encode(t, record(t, column{"y", texts, []string{`"yes"`}}, column{"a", arrow.PrimitiveTypes.Int32, []string{"3"}}), 1),
		}
		_, got := inputtest.Load(t, input.Options{Path: inputtest.SaveAll(t, files)})
		inputtest.Expect(t, got, inputtest.Matrix{Names: []string{"a"}, Classes: []string{"no", "yes"}, Labels: []float64{-1, 1}, Rows: [][]float64{{2}, {3}}})
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, files["0"])}, "has no rows")
		files["3"] = encode(t, record(t, column{"a", texts, []string{`"b"`}}, column{"y", texts, []string{`"no"`}}), 1)
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.SaveAll(t, files)}, `column "a" holds different types`)
	})
}

func smallRecord(t *testing.T, last string) arrow.RecordBatch {
	return record(t,
		column{"x", float64s, append(slices.Repeat([]string{"0.5"}, 99), last)},
		column{"y", texts, slices.Repeat([]string{`"no"`, `"yes"`}, 50)})
}

func TestColumnarRefusals(t *testing.T) {
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		file := encode(t, smallRecord(t, `"-Inf"`), 30)
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, file), ShardBytes: 100}, `data, row 100, column "x": the value is infinite`)
		for _, size := range []int{6, len(file)/2 + 1, len(file) - 1} {
			inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, file[:size])}, "data is truncated")
		}
	})
}

func TestStreamWithoutEndMark(t *testing.T) {
	file := asArrowStream(t, smallRecord(t, "1"), 30)
	data, _ := inputtest.Load(t, input.Options{Path: inputtest.Save(t, file[:len(file)-8])})
	inputtest.ExpectNotice(t, data, "may be truncated")
}

// Without checksums some damage cannot be seen, but none may crash or hang.
func TestDamagedFiles(t *testing.T) {
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		random := rand.New(rand.NewPCG(7, 8))
		file := encode(t, smallRecord(t, "null"), 50)
		for range 60 {
			damaged := []byte(file)
			damaged[random.IntN(len(file))] = byte(random.IntN(256))
			if _, err := input.Load(t.Context(), &inputtest.Session{}, input.Options{Path: inputtest.Save(t, string(damaged))}); err != nil && !fault.IsInput(err) {
				t.Fatal(err)
			}
		}
	})
}
