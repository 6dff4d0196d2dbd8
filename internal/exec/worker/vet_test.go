package worker

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A shaped is a dataset that has only a shape.
type shaped struct {
	task.Dataset
	features int
}

func (s shaped) Shape() task.Shape { return task.Shape{Features: s.features, Classes: 2} }

func applyVetted(request task.Request, features, rows int) (task.Partial, error) {
	request, err := vet(request, shaped{features: features}, allowance(nil))
	if err != nil {
		return nil, err
	}
	b := &block.Block{Rows: rows, Label: make([]float64, rows)}
	return request.Apply(context.Background(), 0, task.AtHand{Block: b})
}

func TestAbsurdRequestsAreRefused(t *testing.T) {
	const features = 1_000_000
	frame, huge := pass.Frame{Loss: "squared", Features: features}, pass.Frame{Loss: "squared", Features: math.MaxInt}
	var deep task.Request = &pass.Digest{}
	many := &pass.Batch{}
	for range 1000 {
		deep, many.Requests = &pass.Viewed{Request: deep}, append(many.Requests, &pass.Survey{Frame: frame})
	}
	for name, c := range map[string]struct {
		request task.Request
		want    string
	}{
		"nothing":        {nil, "empty"},
		"features":       {&pass.Survey{Frame: huge}, "the data has 1000000"},
		"in a batch":     {&pass.Batch{Requests: []task.Request{&pass.Viewed{Request: &pass.Price{Frame: huge}}}}, "the data has 1000000"},
		"classes":        {&pass.Multiply{Frame: pass.Frame{Classes: math.MaxInt32}}, "the data has 2"},
		"census":         {&pass.Census{Classes: math.MaxInt}, "the data has 2"},
		"folds":          {&pass.Viewed{View: pass.View{Folds: &pass.Folds{Classes: math.MaxInt}}, Request: &pass.Digest{}}, "the data has 2"},
		"Hessian":        {&pass.Derive{Frame: frame, Working: make([]int32, 200_000)}, "would take 298 GiB"},
		"points by rows": {&pass.Derive{Frame: frame, Iterate: pass.Iterate{Points: make([]pass.Point, 20_000)}}, "would take 15 GiB"},
		"vectors":        {&pass.Correlate{Frame: frame, Vectors: make([][]float64, 10_000)}, "would take"},
		"models":         {&pass.Assess{Frame: frame, Metric: pass.MetricAUC, Models: make([]pass.Candidate, 200_000)}, "would take"},
		"repeated rows":  {&pass.Fetch{Rows: pass.RowSet{Start: []int{0, 3}, Rows: []int32{0, 0, 0}}}, "out of order"},
		"a long batch":   {many, "would take"},
		"a hole":         {&pass.Batch{Requests: []task.Request{nil}}, "empty"},
		"nesting":        {deep, "too deeply"},
	} {
		if _, err := applyVetted(c.request, features, 100_000); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func TestOnlyAFittingResultIsAccepted(t *testing.T) {
	frame := pass.Frame{Loss: "hinge", Features: 3}
	iterate := pass.Iterate{Points: []pass.Point{{}}, At: pass.Stage{Smoothing: 1, Settled: 1}}
	for _, c := range []struct {
		request task.Checked
		spoil   func(task.Partial)
	}{
		{&pass.Survey{Frame: frame}, func(p task.Partial) { p.(*pass.Statistics).Columns = nil }},
		{&pass.Census{}, func(p task.Partial) { p.(*pass.Counts).Rows[0] = nil }},
		{&pass.Derive{Frame: frame, Iterate: iterate, Working: []int32{1}}, func(p task.Partial) { p.(*pass.Derivatives).Hessian = []float64{1} }},
		{&pass.Multiply{Frame: frame, Iterate: iterate}, func(p task.Partial) { p.(*pass.Product).Values = nil }},
		{&pass.Price{Frame: frame}, func(p task.Partial) { p.(*pass.Prices).Dual.Correlation[0] = nil }},
		{&pass.Correlate{Frame: frame, Vectors: [][]float64{{}}}, func(p task.Partial) { p.(*pass.Correlations).Values[0] = nil }},
		{&pass.Fetch{AllRows: true}, func(p task.Partial) { p.(*pass.Excerpt).Pieces[0].Block = nil }},
		{&pass.Fetch{AllRows: true}, func(p task.Partial) {
			p.(*pass.Excerpt).Pieces[0].Block.Parts = []block.Part{{Features: []int32{0}, Start: []int64{0, 1}, Index: []int32{5}}}
		}},
		{&pass.Batch{Requests: []task.Request{&pass.Digest{}}}, func(p task.Partial) { p.(*pass.Results).Partials[0] = &pass.Product{} }},
	} {
		partial, err := applyVetted(c.request, 3, 5)
		if err == nil {
			err = c.request.Verify(partial)
		}
		if err != nil {
			t.Fatalf("%T: %v", c.request, err)
		}
		c.spoil(partial)
		if c.request.Verify(partial) == nil || c.request.Verify(&pass.Hash{}) == nil {
			t.Errorf("%T accepts a result that does not fit", c.request)
		}
	}
}
