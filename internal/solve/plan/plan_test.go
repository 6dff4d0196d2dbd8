package plan

import (
	"slices"
	"testing"
)

func dense(rows int64, features int) Data {
	return Data{Rows: rows, Features: features, Free: features, Entries: rows * int64(features)}
}

func TestChoose(t *testing.T) {
	text := Data{Rows: 500_000, Features: 1_000_000, Free: 1_000_000, Entries: 50_000_000, Violated: 20_000}
	words := Data{Rows: 16_000, Features: 60_000, Free: 60_000, Entries: 1_300_000, Violated: 30_000, Rare: 20_000}
	classes := dense(5000, 50)
	classes.Classes = 7
	for name, c := range map[string]struct {
		Data
		Options
		want []Method
	}{
		"tall lasso":                {dense(1e6, 100), Options{Quadratic: true, Sparse: true, Strengths: 1}, []Method{Gram, Newton}},
		"lasso, many features":      {dense(1e6, 1000), Options{Quadratic: true, Sparse: true, Strengths: 1}, []Method{Newton}},
		"its path":                  {dense(1e6, 1000), Options{Quadratic: true, Sparse: true, Strengths: 100}, []Method{Gram, Newton}},
		"wide lasso":                {dense(500, 200_000), Options{Quadratic: true, Sparse: true, Strengths: 100}, []Method{ColumnGeneration, Newton}},
		"tall logistic path":        {dense(1e6, 100), Options{Sparse: true, Strengths: 100}, []Method{BatchPath, Newton}},
		"tall SVM":                  {dense(1e6, 50), Options{Kinked: true, Linear: true, Sparse: true, Strengths: 1}, []Method{Newton, RowGeneration}},
		"without its program":       {dense(1e6, 50), Options{Kinked: true, Linear: true, Sparse: true, Strengths: 1, NoProgram: true}, []Method{Newton}},
		"few held features":         {dense(1e6, 50), Options{Sparse: true, Strengths: 1, MostHeld: 10}, []Method{ColumnGeneration, Newton}},
		"text, logistic":            {text, Options{Sparse: true, Strengths: 1}, []Method{QuasiNewton, ColumnGeneration, Newton}},
		"text, ridge SVM":           {text, Options{Kinked: true, Ridge: true, Strengths: 1}, []Method{CoordinateAscent, PrimalDual, ColumnGeneration, Newton}},
		"multinomial":               {classes, Options{Sparse: true, Strengths: 20}, []Method{QuasiNewton, HeldNewton, Newton}},
		"cross-validation":          {dense(50_000, 1000), Options{Sparse: true, Strengths: 50, Folds: 5, Rough: true}, []Method{QuasiNewton, Newton}},
		"the same, wide":            {dense(100, 50_000), Options{Sparse: true, Strengths: 50, Folds: 5, Rough: true}, []Method{ColumnGeneration, Newton}},
		"words that fit their rows": {words, Options{Sparse: true, Strengths: 20}, []Method{ColumnGeneration, Newton}},
		"at one strength":           {words, Options{Sparse: true, Strengths: 1}, []Method{QuasiNewton, ColumnGeneration, Newton}},
		"forced":                    {dense(100, 10), Options{Sparse: true, Strengths: 1, Force: QuasiNewton}, []Method{QuasiNewton, ColumnGeneration, Newton}},
		"forced in vain":            {dense(100, 10), Options{Sparse: true, Strengths: 1, Force: Gram}, []Method{ColumnGeneration, Newton}},
	} {
		c.Budget = 256 << 20
		var got []Method
		for _, step := range Choose(c.Data, c.Options) {
			got = append(got, step.Method)
			if !(step.Seconds > 0) || step.Bytes <= 0 {
				t.Errorf("%s: %+v has no cost", name, step)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
