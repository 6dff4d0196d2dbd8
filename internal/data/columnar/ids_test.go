package columnar_test

import (
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/extensions"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
	"github.com/fewpass/fewpass/pkg/model"
)

func TestTypedIDsKeepEveryDigit(t *testing.T) {
	const id = "00112233-4455-6677-8899-aabbccddeeff"
	r := record(t,
		column{"long", arrow.PrimitiveTypes.Int64, []string{`"-9007199254740993"`, "null"}},
		column{"unsigned", arrow.PrimitiveTypes.Uint64, []string{`"18446744073709551615"`, "7"}},
		column{"decimal", &arrow.Decimal128Type{Precision: 30, Scale: 2}, []string{`"1234567890123456789012.25"`, `"1.5"`}},
		column{"day", arrow.FixedWidthTypes.Date32, []string{`"1969-12-31"`, `"2024-02-29"`}},
		column{"at", arrow.FixedWidthTypes.Timestamp_us, []string{`"1969-12-31T23:59:59.5Z"`, `"2024-02-29T09:30:00Z"`}},
		column{"time", arrow.FixedWidthTypes.Time32ms, []string{`"09:30:00.25"`, "null"}},
		column{"uuid", extensions.NewUUIDType(), []string{`"` + id + `"`, "null"}},
		column{"n", arrow.PrimitiveTypes.Int32, []string{"1", "2"}},
	)
	want := []model.IDColumn{
		{Name: "long", Integers: true, Values: []string{"-9007199254740993", ""}},
		{Name: "unsigned", Values: []string{"18446744073709551615", "7"}},
		{Name: "decimal", Values: []string{"1234567890123456789012.25", "1.5"}},
		{Name: "day", Values: []string{"1969-12-31", "2024-02-29"}},
		{Name: "at", Values: []string{"1969-12-31T23:59:59.5Z", "2024-02-29T09:30:00Z"}},
		{Name: "time", Values: []string{"09:30:00.25", ""}},
		{Name: "uuid", Values: []string{id, ""}},
		{Name: "n", Integers: true, Values: []string{"1", "2"}},
	}
	m := &model.Model{Coefficients: map[string]float64{"n": 3}}
	forEachEncoder(t, func(t *testing.T, encode encoder) {
		o := model.PredictOptions{Path: inputtest.Save(t, encode(t, r, 1))}
		for _, c := range want {
			o.IDs = append(o.IDs, c.Name)
		}
		var scores []float64
		_, err := m.Predict(t.Context(), o, func(p *model.Predictions) error {
			scores = slices.Concat(scores, p.Scores[0])
			basetest.Same(t, p.IDs, want)
			return nil
		})
		basetest.Must(t, err)
		basetest.Same(t, scores, []float64{3, 6})
	})
}
