package input_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
)

// rowValues returns the weights and the offsets of all rows.
func rowValues(t *testing.T, o input.Options) (weights, offsets []float64) {
	t.Helper()
	session := &inputtest.Session{}
	data, err := input.Load(t.Context(), session, o)
	basetest.Must(t, err)
	for number := range len(data.Plan.Shards) {
		basetest.Must(t, session.View(number, func(b *block.Block) error {
			weights, offsets = append(weights, b.Weight...), append(offsets, b.Offset...)
			return nil
		}))
	}
	return weights, offsets
}

func TestClasses(t *testing.T) {
	path := inputtest.Save(t, "10 1:1\n2 1:2\n+1 1:3\n2.0 1:4\n")
	data, got := inputtest.Load(t, input.Options{Path: path, Multiclass: true, ShardBytes: 1})
	basetest.Same(t, []any{got.Classes, got.Labels, data.ClassRows}, []any{[]string{"1", "2", "10"}, []float64{2, 1, 0, 1}, []int64{1, 2, 1}})
	data, got = inputtest.Load(t, input.Options{Path: path, Multiclass: true, Positive: "+2"})
	basetest.Same(t, []any{got.Classes, got.Labels, data.ClassRows}, []any{[]string{"not 2", "2"}, []float64{-1, 1, -1, 1}, []int64{2, 2}})
	inputtest.ExpectRefusal(t, input.Options{Path: path}, "3 classes", "--positive")
	inputtest.ExpectRefusal(t, input.Options{Path: path, Positive: "3"}, `no class "3"`)

	_, got = inputtest.Load(t, input.Options{Path: inputtest.Save(t, "y,x\nham,1\nspam,2\n"), Multiclass: true, Positive: "ham"})
	basetest.Same(t, []any{got.Classes, got.Labels}, []any{[]string{"spam", "ham"}, []float64{1, -1}})

	var many strings.Builder
	for i := range 1001 {
		fmt.Fprintf(&many, "%d 1:1\n", i)
	}
	inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, many.String()), Multiclass: true}, "over the limit of 1000")
}

func TestWeightsCountAsRows(t *testing.T) {
	weighted := inputtest.Save(t, "y,w,x,job,base\na,2,1,p,0.5\nb,1,4,q,1\nc,0,100,r,2\nb,1,,p,3\n")
	repeated := inputtest.Save(t, "y,x,job\na,1,p\na,1,p\nb,4,q\nb,,p\n")
	plain, want := inputtest.Load(t, input.Options{Path: repeated, BalanceClasses: true})
	want.Labels, want.Rows = want.Labels[1:], want.Rows[1:]
	for _, size := range []int64{0, 1} {
		o := input.Options{Path: weighted, Weight: "w", Offset: "base", BalanceClasses: true, ShardBytes: size}
		data, got := inputtest.Load(t, o)
		inputtest.Expect(t, got, want)
		inputtest.ExpectNotice(t, data, "left out 1 row of weight 0")
		basetest.Same(t, []any{data.Encoding.ClassWeights, data.Offset}, []any{plain.Encoding.ClassWeights, "base"})

		o.BalanceClasses, o.ClassWeights = false, map[string]float64{"b": 3}
		weights, offsets := rowValues(t, o)
		basetest.Same(t, [][]float64{weights, offsets}, [][]float64{{2, 3, 3}, {0.5, 1, 3}})
	}
	weights, _ := rowValues(t, input.Options{Path: inputtest.Save(t, "0 1:1\n0 1:2\n0 1:3\n1 1:4\n"), BalanceClasses: true})
	basetest.Same(t, weights, []float64{2. / 3, 2. / 3, 2. / 3, 2})
}

func TestMissingPolicies(t *testing.T) {
	path := inputtest.Save(t, "y,x,job,Unnamed: 0\n0,1,p,\n1,2,q,\n0,9,NA,\n1,,r,\n")
	for _, size := range []int64{0, 1} {
		data, got := inputtest.Load(t, input.Options{Path: path, Missing: "drop", ShardBytes: size})
		basetest.Same(t, []any{got.Names, got.Rows, data.Encoding.Columns[0].Mean}, []any{[]string{"x", "job=p", "job=q"}, [][]float64{{1, 1, 0}, {2, 0, 1}}, 1.5})
		inputtest.ExpectNotice(t, data, `left out 2 rows with a missing value (1 in "x", 1 in "job")`)
		inputtest.ExpectRefusal(t, input.Options{Path: path, Missing: "error", ShardBytes: size}, `row 3, column "job": the value is missing`)
	}
}

func TestChoosingColumns(t *testing.T) {
	path := inputtest.Save(t, "y,a,zip,c\n0,1,3.0,5\n1,2,007,6\n1,3,NA,7\n0,4,3,8\n")
	_, got := inputtest.Load(t, input.Options{Path: path, Features: []string{"zip", "4", "a"}, Drop: []string{"a"}, Categorical: []string{"zip"}})
	basetest.Same(t, got.Names, []string{"zip=", "zip=007", "zip=3", "c"})
	basetest.Same(t, got.Rows, [][]float64{{0, 0, 1, 5}, {0, 1, 0, 6}, {1, 0, 0, 7}, {0, 0, 1, 8}})
	_, got = inputtest.Load(t, input.Options{Path: inputtest.Save(t, "0 1:1 2:2\n1 3:3\n"), Features: []string{"3", "1"}})
	basetest.Same(t, got.Rows, [][]float64{{1, 0}, {0, 3}})
}

func TestUselessColumnsAreLeftOut(t *testing.T) {
	for _, rows := range []int{40, 110_000} { // the second is past the limit on levels
		var content strings.Builder
		content.WriteString("UserId,paid,name,ticket,seen,store_id,y\n")
		for i := range rows {
			ticket := fmt.Sprint(i)
			if i%9 < 4 {
				ticket = "PC " + ticket
			}
			fmt.Fprintf(&content, "%d,%d,n%d,%s,2024-01-%02d 10:00,%d,%d\n", i+1, 3*i, i, ticket, 1+i%3, i%4, i%2)
		}
		path := inputtest.Save(t, content.String())
		data, got := inputtest.Load(t, input.Options{Path: path})
		basetest.Same(t, []any{got.Names, got.Rows[7]}, []any{[]string{"paid", "store_id"}, []float64{21, 3}})
		inputtest.ExpectNotice(t, data, `identifiers or free text: "UserId", "name", "ticket"`)
		inputtest.ExpectNotice(t, data, `dates or times: "seen"`)
		if rows == 40 {
			_, got = inputtest.Load(t, input.Options{Path: path, Features: []string{"UserId", "seen"}})
			basetest.Same(t, got.Rows[7], []float64{8, 0, 1, 0})
		}
	}
}

func TestLike(t *testing.T) {
	like, _ := inputtest.Load(t, input.Options{Path: inputtest.Save(t, "x,job,z,y\n1,p,1,<=50K\n3,q,1,>50K\n"), ClassWeights: map[string]float64{">50K": 4}})
	o := input.Options{Path: inputtest.Save(t, "y,z,extra,job,x\n>50K.,7,a,r,\n<=50K.,8,b,q,5\n"), Like: like}
	for _, o.ShardBytes = range []int64{0, 1} {
		data, got := inputtest.Load(t, o)
		inputtest.Expect(t, got, inputtest.Matrix{
			Names: []string{"x", "job=p", "job=q", "z"}, Classes: like.Encoding.Classes, Labels: []float64{1, -1}, Rows: [][]float64{{2, 0, 0, 7}, {5, 0, 1, 8}},
		})
		for _, notice := range []string{`1 row in "job"`, `mean in training: 1 in "x"`, `">50K." is ">50K"`} {
			inputtest.ExpectNotice(t, data, notice)
		}
		weights, _ := rowValues(t, o)
		basetest.Same(t, weights, []float64{4, 1})
	}
	inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, "x,job,z,y\n1,p,1,maybe\n"), Like: like}, `the class "maybe"`)
	inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, "x,job,y\n1,p,>50K\n"), Like: like}, `lacks 1 column of the training data: "z"`)

	like, _ = inputtest.Load(t, input.Options{Path: inputtest.Save(t, "1 2:1 4:1\n-1 6:1\n")})
	data, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, "+1 1:5 2:0.1 3:1 6:1\n+1 1:2 3:1 4:3 5:0.3\n"), Like: like})
	basetest.Same(t, []any{got.Rows, data.ClassRows}, []any{[][]float64{{0.1, 0, 1}, {0, 3, 0}}, []int64{0, 2}})
	inputtest.ExpectNotice(t, data, "indices that training did not see are ignored: 3")
	inputtest.ExpectNotice(t, data, `"+1" is "1"`)
}

func TestTableRefusals(t *testing.T) {
	path := inputtest.Save(t, "y,income,w,gap,word\n0,1,1,1,a\n1,2,-1,1,b\n1,3,1,,a\n")
	cases := map[string]input.Options{
		`did you mean "income"?`:                     {Features: []string{"incmoe"}},
		`row 2, column "w": the weight is -1`:        {Weight: "w"},
		`row 3, column "gap": the weight is missing`: {Weight: "gap"},
		`row 3, column "gap": the offset is missing`: {Offset: "gap"},
		`"a" is not a number`:                        {Weight: "word"},
		`column "y" is the label`:                    {Weight: "y"},
		`is the weight; take it out of --drop`:       {Weight: "income", Drop: []string{"income"}},
		`takes mean, drop or error`:                  {Missing: "zero"},
		`no class "2"`:                               {ClassWeights: map[string]float64{"2": 1}},
		`a finite number above 0`:                    {ClassWeights: map[string]float64{"1": -1}},
		`--class-weight needs classes`:               {BalanceClasses: true, Regression: true},
	}
	for _, want := range slices.Sorted(maps.Keys(cases)) {
		o := cases[want]
		for _, o.ShardBytes = range []int64{0, 1} {
			o.Path = path
			inputtest.ExpectRefusal(t, o, want)
		}
	}
}
