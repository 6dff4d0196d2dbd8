package model

import (
	"math"
	"strings"
	"testing"
)

// labelled has ties in x, and a label for each kind of model.
const labelled = `x,colour,base,kind,flag,count,w
0,blue,0,b,no,1,1
1,red,0.25,a,no,0,2
1,red,0.25,c,yes,2,0.5
2,blue,0,c,yes,2,1
-1,blue,0,a,no,0,3
3,red,0.25,c,yes,2,1
0.5,blue,0,b,yes,1,2
-2,red,0.25,b,no,1,1
`

func evaluate(t *testing.T, m *Model, data, label string) (*Evaluation, error) {
	t.Helper()
	return m.Evaluate(t.Context(), EvaluateOptions{Path: save(t, data), Label: label})
}

func line(loss string, in Input, classes ...string) *Model {
	return &Model{Loss: loss, Classes: classes, Intercept: -0.75, Coefficients: map[string]float64{"x": 1}, Input: &in}
}

// The figures are those of sklearn.metrics, with sample_weight.
func TestMetricsAgreeWithScikitLearn(t *testing.T) {
	many := func(loss, multiclass string) *Model {
		m := load(t, multiclassFile)
		m.Loss, m.Multiclass = loss, multiclass
		return m
	}
	counts := Input{Label: "count", Weight: "w", Offset: "base"}
	threeWays := [][]float64{{5, 0, 0}, {2, 2, 0}, {0.5, 0, 2}}
	for name, c := range map[string]struct {
		model     *Model
		metrics   [6]float64 // accuracy, AUC, log loss, RMSE, MAE, R²; 0 for none
		confusion [][]float64
	}{
		"multinomial": {many("logistic", multinomial), [6]float64{0.782608695652174, 0.838034188034188, 0.8613552361510861}, threeWays},
		"ovr":         {many("logistic", oneVsRest), [6]float64{0.782608695652174, 0.7823361823361824, 0.8265466364431212}, threeWays},
		"ovr hinge":   {many("hinge", oneVsRest), [6]float64{0.782608695652174, 0.7618233618233617}, threeWays},
		"two classes": {
			line("logistic", Input{Label: "flag", Weight: "w"}, "no", "yes"),
			[6]float64{0.6521739130434783, 0.8571428571428571, 0.42377165879558915}, [][]float64{{5, 2}, {2, 2.5}},
		},
		"squared": {line("squared", counts), [6]float64{3: 1.6168272742573986, 1.391304347826087, -3.321484375}, nil},
		"poisson": {line("poisson", counts), [6]float64{3: 3.130661588118542, 1.526538046700793, -15.202347522064876}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			e, err := evaluate(t, c.model, labelled, "")
			must(t, err)
			same(t, []any{e.Rows, e.Weight, e.Confusion, e.AUCError, len(e.Notices)}, []any{int64(8), 11.5, c.confusion, 0.0, 0})
			for k, got := range []*float64{e.Accuracy, e.AUC, e.LogLoss, e.RMSE, e.MAE, e.R2} {
				if (got == nil) != (c.metrics[k] == 0) {
					t.Errorf("metric %d is %v", k, got)
				} else if got != nil {
					near(t, "a metric", *got, c.metrics[k])
				}
			}
		})
	}
}

func TestEvaluationReadsRowsAsTrainingDoes(t *testing.T) {
	plain, weighted := Input{Label: "y"}, Input{Label: "y", Weight: "w"}
	dropping := Input{Label: "y", Weight: "w", Offset: "o", Missing: "drop"}
	for _, c := range []struct {
		name        string
		model       *Model
		data, label string
		confusion   [][]float64
		message     string // the notice, or without a matrix the error
	}{
		{"signs", line("hinge", plain, "-1", "1"), "x,y\n1,+1\n0,-1.0\n", "", [][]float64{{1, 0}, {0, 1}}, `"+1" is "1", "-1.0" is "-1"`},
		{"period", line("hinge", plain, "a", "b"), "x,y\n1,a.\n0,b.\n", "", [][]float64{{0, 1}, {1, 0}}, `"a." is "a"`},
		{"rest", line("hinge", Input{Label: "y", Rest: true}, "not b", "b"), "x,y\n1,b\n0,a\n1,c\n", "", [][]float64{{1, 1}, {0, 1}}, `count as "not b": "a", "c"`},
		{"unlabelled", line("hinge", plain, "a", "b"), "x,y\n1,b\n,\n1,NA\n0,a\n", "", [][]float64{{1, 0}, {0, 1}}, "left out 2 rows without a label"},
		{"other label", line("hinge", plain, "a", "b"), "x,y,z\n1,a,b\n", "3", [][]float64{{0, 0}, {0, 1}}, "no AUC"},
		{"no weights", line("hinge", weighted, "a", "b"), "x,y\n1,a\n", "", [][]float64{{0, 1}, {0, 0}}, "every row has the weight 1"},
		{"weight 0", line("hinge", weighted, "a", "b"), "x,y,w\n1,a,2\n1,c,0\n", "", [][]float64{{0, 2}, {0, 0}}, "1 row of weight 0"},
		{"dropped", line("hinge", dropping, "a", "b"), "x,y,w,o\n0,b,3,1\n1,a,,0\n1,a,1,\n", "", [][]float64{{0, 0}, {0, 3}}, "2 rows without a weight or an offset"},
		{"absent class", load(t, multiclassFile), "x,colour,kind\n0,red,a\n5,red,c\n", "", [][]float64{{1, 0, 0}, {0, 0, 0}, {0, 0, 1}}, `have no rows: "b"`},

		{"unknown class", line("hinge", plain, "a", "b"), "x,y\n1,a\n1,c\n", "", nil, `row 2, column "y": the model has no class "c"`},
		{"no label", line("hinge", plain, "a", "b"), "x,class\n1,a\n", "", nil, `lacks the column "y"`},
		{"empty labels", line("hinge", plain, "a", "b"), "x,y\n1,\n", "", nil, "no rows to evaluate: 1 row without a label"},
		{"feature as label", line("squared", plain), "x,y\n1,1\n", "x", nil, "choose another --label"},
		{"word as number", line("squared", plain), "x,y\n1,1\n1,a\n", "", nil, `line 3, column "y"`},
		{"negative weight", line("squared", weighted), "x,y,w\n1,1,-1\n", "", nil, "weights must be 0 or more"},
		{"missing weight", line("squared", weighted), "x,y,w\n1,1,\n", "", nil, "the weight is missing"},
		{"overflow", line("squared", plain), "x,y\n1,1e200\n", "", nil, "overflow"},
	} {
		t.Run(c.name, func(t *testing.T) {
			e, err := evaluate(t, c.model, c.data, c.label)
			if c.confusion == nil {
				refused(t, err, c.message)
				return
			}
			must(t, err)
			same(t, e.Confusion, c.confusion)
			if !strings.Contains(strings.Join(e.Notices, "\n"), c.message) {
				t.Errorf("got %q, want %q", e.Notices, c.message)
			}
		})
	}
}

func TestSureMistakesKeepTheirLogLossAndRank(t *testing.T) {
	e, err := evaluate(t, line("logistic", Input{}, "a", "b"), "x,label\n1000.75,a\n2000.75,b\n", "")
	must(t, err)
	same(t, []float64{*e.LogLoss, *e.AUC}, []float64{500, 1})
}

func TestConstantLabelsHaveNoR2(t *testing.T) {
	e, err := evaluate(t, line("squared", Input{}), "x,y\n0.75,0.1\n0.75,0.1\n0.75,0.1\n", "")
	must(t, err)
	if e.R2 != nil || math.Abs(*e.RMSE-0.1) > 1e-16 || len(e.Notices) != 1 {
		t.Errorf("got %+v", e)
	}
}
