package dataset

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet/file"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestGroupsAreUncorrelated(t *testing.T) {
	c := columnsOf(t, GaussianClasses{Rows: 40_000, Features: 4, GroupSize: 2, Correlation: 0.3, Seed: 1})
	near(t, "the correlation in a group", stat.Correlation(c[3], c[4], nil), 0.3, 0.02)
	near(t, "the correlation across groups", stat.Correlation(c[2], c[3], nil), 0, 0.02)
	var groups strings.Builder
	must(t, WriteGroups(&groups, 3, 2))
	if groups.String() != "feature,group\nx1,g1\nx2,g1\nx3,g2\n" {
		t.Errorf("got %q", groups.String())
	}
}

func TestUnitNorm(t *testing.T) {
	g := GaussianClasses{Rows: 30, Features: 4, Informative: 1, Mean: 2, Seed: 1}
	var oneNorms []float64
	for _, column := range columnsOf(t, UnitNorm(g))[1:] {
		near(t, "a column's norm", floats.Norm(column, 2), 1, 1e-12)
		oneNorms = append(oneNorms, floats.Norm(column, 1))
	}
	for size, want := range map[int]float64{1: floats.Max(oneNorms), 2: max(floats.Sum(oneNorms[:2]), floats.Sum(oneNorms[2:]))} {
		got, err := LargestOneNorm(g, size)
		must(t, err)
		near(t, "the largest 1-norm", got, want, 1e-12)
	}
}

func TestRegression(t *testing.T) {
	c := columnsOf(t, Regression{Rows: 20_000, Features: 3, Informative: 2, Noise: 0.5, Seed: 1})
	floats.Sub(c[0], c[1])
	floats.Add(c[0], c[2])
	near(t, "the spread of y − x₁ + x₂", stat.PopStdDev(c[0], nil), 0.5, 0.01)
}

func TestSparse(t *testing.T) {
	const rows = 5000
	var text strings.Builder
	must(t, Sparse{Rows: rows, Features: 10, Informative: 1, Density: 0.2, Noise: 0.01, Seed: 1}.WriteLIBSVM(&text))
	number := func(s string) float64 {
		v, err := strconv.ParseFloat(s, 64)
		must(t, err)
		return v
	}
	var y, first, values []float64
	density := map[string]float64{}
	for line := range strings.Lines(text.String()) {
		fields := strings.Fields(line)
		y, first = append(y, number(fields[0])), append(first, 0)
		for _, entry := range fields[1:] {
			index, value, _ := strings.Cut(entry, ":")
			density[index] += 1.0 / rows
			values = append(values, number(value))
			if index == "1" {
				first[len(first)-1] = number(value)
			}
		}
	}
	if len(y) != rows || len(density) != 10 {
		t.Fatalf("%d rows and %d features", len(y), len(density))
	}
	for j := range 10 {
		near(t, "a feature's density", density[strconv.Itoa(j+1)], 0.2, 0.02)
	}
	near(t, "the entries' spread", stat.PopStdDev(values, nil), 1, 0.03)
	_, slope := stat.LinearRegression(first, y, nil, true)
	floats.AddScaled(y, -slope, first)
	near(t, "the noise", stat.PopStdDev(y, nil), 0.01, 0.001)
}

func TestSingleParquetRoundsEveryValue(t *testing.T) {
	g := GaussianClasses{Rows: 7, Features: 2, Seed: 1}
	var buffer bytes.Buffer
	must(t, WriteSingleParquet(&buffer, g))
	r, err := file.NewParquetReader(bytes.NewReader(buffer.Bytes()))
	must(t, err)
	for j, want := range columnsOf(t, g) {
		chunk, err := r.RowGroup(0).Column(j)
		must(t, err)
		got := make([]float32, g.Rows)
		_, _, err = chunk.(*file.Float32ColumnChunkReader).ReadBatch(int64(g.Rows), got, nil, nil)
		must(t, err)
		for i, v := range want {
			near(t, "a value", float64(got[i]), float64(float32(v)), 0)
		}
	}
}
