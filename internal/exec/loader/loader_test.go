package loader

import (
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

func open(t *testing.T, o input.Options) *Info {
	t.Helper()
	info, err := Open(t.Context(), &inputtest.Session{}, o)
	basetest.Must(t, err)
	return info
}

func TestInfoAndSchemaDescribeTheData(t *testing.T) {
	path := inputtest.Save(t, "Y,w,age,job,base\na,3,20,p,0.5\nb,1,40,q,1\n,1,7,p,0\nc,0,100,r,2\nb,1,,p,3\n")
	o := input.Options{Path: path, Weight: "w", Offset: "base", ClassWeights: map[string]float64{"b": 3}, ShardBytes: 1}
	info := open(t, o)
	data, _ := inputtest.Load(t, o)
	basetest.Same(t, []any{info.Rows, info.Features, info.Offset}, []any{int64(3), 3, true})
	basetest.Same(t, []any{info.Classes, info.ClassRows}, []any{[]string{"a", "b"}, []int64{1, 2}})
	basetest.Same(t, []any{info.Shards, info.Notices}, []any{len(data.Plan.Shards), data.Notices})

	schema, age := info.Schema, info.Schema.Columns[0]
	basetest.Same(t, []string{schema.Label, schema.Weight, schema.Offset}, []string{"Y", "w", "base"})
	basetest.Same(t, []int64{schema.Unlabelled, schema.Weightless, age.Missing}, []int64{1, 1, 1})
	basetest.Same(t, schema.ClassWeights, map[string]float64{"a": 1, "b": 3})
	basetest.Same(t, age.Mean, 25.0)
}

func TestFeatureInvertsName(t *testing.T) {
	for _, content := range []string{"0 5:1 70:1\n1 0:1\n", "y,a,b=c,d\n0,x=1,2,p\n1,,3,q\n"} {
		o := input.Options{Path: inputtest.Save(t, content)}
		info := open(t, o)
		_, got := inputtest.Load(t, o)
		for feature, name := range got.Names {
			if found, ok := info.Feature(name); !ok || found != feature || info.Name(feature) != name {
				t.Errorf("%q is feature %d, not %d", name, feature, found)
			}
		}
		for _, name := range []string{"", "05", "6", "a", "a=z", "b=c[0]", "y"} {
			if _, ok := info.Feature(name); ok {
				t.Errorf("%q is a feature", name)
			}
		}
		if len(got.Names) == 5 {
			basetest.Same(t, info.Groups(), [][]int{{0, 1}, {3, 4}})
		}
	}
}

func TestPredictionRepeatsTheEncoding(t *testing.T) {
	o := input.Options{Path: inputtest.Save(t, "y,x,code,base\n0,1,3,0\n1,3,4,0\n"), Categorical: []string{"code"}, Offset: "base", Missing: "error"}
	info := open(t, o)
	m := &model.Model{Coefficients: map[string]float64{"x": 1, "code=3": 10}, Input: info.Schema}
	basetest.Same(t, modeltest.Predict(t, m, inputtest.Save(t, "base,code,x\n100,3.0,1\n200,5,2\n")), []float64{111, 202})
	for content, want := range map[string]string{
		"code,x\n3,1\n":              "the model's offset",
		"base,code,x\n1,3,1\n,3,1\n": `row 2, column "base": the value is missing`,
		"base,code,x\n1,3,\n":        "trained with --missing error",
		"base,Code,x\n1,3,1\n":       `is "Code" meant to be "code"?`,
	} {
		_, err := m.Predict(t.Context(), model.PredictOptions{Path: inputtest.Save(t, content)}, func(*model.Predictions) error { return nil })
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPredictionKeepsSpellingsOfMissing(t *testing.T) {
	info := open(t, input.Options{Path: inputtest.Save(t, "y,x\n0,1\n1,3\n1,-999\n"), Text: shard.TextOptions{Missing: []string{"-999"}}})
	m := &model.Model{Coefficients: map[string]float64{"x": 1}, Input: info.Schema}
	basetest.Same(t, modeltest.Predict(t, m, inputtest.Save(t, "x\n-999\n5\n")), []float64{2, 5})
}
