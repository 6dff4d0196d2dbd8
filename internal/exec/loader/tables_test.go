package loader

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// rowValues returns the weights and the offsets of all rows.
func rowValues(t *testing.T, o Options) (weights, offsets []float64) {
	t.Helper()
	session := &wireSession{}
	info, err := Open(t.Context(), session, o)
	must(t, err)
	for number := range info.Shards {
		must(t, session.shards[number].(task.BlockShard).View(func(b *block.Block) error {
			weights, offsets = append(weights, b.Weight...), append(offsets, b.Offset...)
			return nil
		}))
	}
	return weights, offsets
}

func same(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestClasses(t *testing.T) {
	path := save(t, "10 1:1\n2 1:2\n+1 1:3\n2.0 1:4\n")
	info, got := load(t, Options{Path: path, Multiclass: true, ShardBytes: 1})
	same(t, []any{got.Classes, got.Labels, info.ClassRows}, []any{[]string{"1", "2", "10"}, []float64{2, 1, 0, 1}, []int64{1, 2, 1}})
	info, got = load(t, Options{Path: path, Multiclass: true, Positive: "+2"})
	same(t, []any{got.Classes, got.Labels, info.ClassRows}, []any{[]string{"not 2", "2"}, []float64{-1, 1, -1, 1}, []int64{2, 2}})
	expectRefusal(t, Options{Path: path}, "3 classes", "--positive")
	expectRefusal(t, Options{Path: path, Positive: "3"}, `no class "3"`)

	_, got = load(t, Options{Path: save(t, "y,x\nham,1\nspam,2\n"), Multiclass: true, Positive: "ham"})
	same(t, []any{got.Classes, got.Labels}, []any{[]string{"spam", "ham"}, []float64{1, -1}})

	var many strings.Builder
	for i := range 1001 {
		fmt.Fprintf(&many, "%d 1:1\n", i)
	}
	expectRefusal(t, Options{Path: save(t, many.String()), Multiclass: true}, "over the limit of 1000")
}

func TestFeatureInvertsName(t *testing.T) {
	for _, content := range []string{"0 5:1 70:1\n1 0:1\n", "y,a,b=c,d\n0,x=1,2,p\n1,,3,q\n"} {
		info, got := load(t, Options{Path: save(t, content)})
		for feature, name := range got.Names {
			if found, ok := info.Feature(name); !ok || found != feature {
				t.Errorf("%q is feature %d, not %d", name, feature, found)
			}
		}
		for _, name := range []string{"", "05", "6", "a", "a=z", "b=c[0]", "y"} {
			if _, ok := info.Feature(name); ok {
				t.Errorf("%q is a feature", name)
			}
		}
		if len(got.Names) == 5 {
			same(t, info.Groups(), [][]int{{0, 1}, {3, 4}})
		}
	}
}

func TestWeightsCountAsRows(t *testing.T) {
	weighted := save(t, "y,w,x,job,base\na,2,1,p,0.5\nb,1,4,q,1\nc,0,100,r,2\nb,1,,p,3\n")
	repeated := save(t, "y,x,job\na,1,p\na,1,p\nb,4,q\nb,,p\n")
	plain, want := load(t, Options{Path: repeated, BalanceClasses: true})
	want.Labels, want.Rows = want.Labels[1:], want.Rows[1:]
	for _, size := range []int64{0, 1} {
		o := Options{Path: weighted, Weight: "w", Offset: "base", BalanceClasses: true, ShardBytes: size}
		info, got := load(t, o)
		expect(t, got, want)
		expectNotice(t, info, "left out 1 row of weight 0")
		same(t, []any{info.Schema.ClassWeights, info.Offset, info.Schema.Offset}, []any{plain.Schema.ClassWeights, true, "base"})

		o.BalanceClasses, o.ClassWeights = false, map[string]float64{"b": 3}
		weights, offsets := rowValues(t, o)
		same(t, [][]float64{weights, offsets}, [][]float64{{2, 3, 3}, {0.5, 1, 3}})
	}
	weights, _ := rowValues(t, Options{Path: save(t, "0 1:1\n0 1:2\n0 1:3\n1 1:4\n"), BalanceClasses: true})
	same(t, weights, []float64{2. / 3, 2. / 3, 2. / 3, 2})
}

func TestMissingPolicies(t *testing.T) {
	path := save(t, "y,x,job,Unnamed: 0\n0,1,p,\n1,2,q,\n0,9,NA,\n1,,r,\n")
	for _, size := range []int64{0, 1} {
		info, got := load(t, Options{Path: path, Missing: "drop", ShardBytes: size})
		same(t, []any{got.Names, got.Rows, info.Schema.Columns[0].Mean}, []any{[]string{"x", "job=p", "job=q"}, [][]float64{{1, 1, 0}, {2, 0, 1}}, 1.5})
		expectNotice(t, info, `left out 2 rows with a missing value (1 in "x", 1 in "job")`)
		expectRefusal(t, Options{Path: path, Missing: "error", ShardBytes: size}, `row 3, column "job": the value is missing`)
	}
}

func TestChoosingColumns(t *testing.T) {
	path := save(t, "y,a,zip,c\n0,1,3.0,5\n1,2,007,6\n1,3,NA,7\n0,4,3,8\n")
	_, got := load(t, Options{Path: path, Features: []string{"zip", "4", "a"}, Drop: []string{"a"}, Categorical: []string{"zip"}})
	same(t, got.Names, []string{"zip=", "zip=007", "zip=3", "c"})
	same(t, got.Rows, [][]float64{{0, 0, 1, 5}, {0, 1, 0, 6}, {1, 0, 0, 7}, {0, 0, 1, 8}})
	_, got = load(t, Options{Path: save(t, "0 1:1 2:2\n1 3:3\n"), Features: []string{"3", "1"}})
	same(t, got.Rows, [][]float64{{1, 0}, {0, 3}})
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
		path := save(t, content.String())
		info, got := load(t, Options{Path: path})
		same(t, []any{got.Names, got.Rows[7]}, []any{[]string{"paid", "store_id"}, []float64{21, 3}})
		expectNotice(t, info, `identifiers or free text: "UserId", "name", "ticket"`)
		expectNotice(t, info, `dates or times: "seen"`)
		if rows == 40 {
			_, got = load(t, Options{Path: path, Features: []string{"UserId", "seen"}})
			same(t, got.Rows[7], []float64{8, 0, 1, 0})
		}
	}
}

func TestLike(t *testing.T) {
	like, _ := load(t, Options{Path: save(t, "x,job,z,y\n1,p,1,<=50K\n3,q,1,>50K\n"), ClassWeights: map[string]float64{">50K": 4}})
	o := Options{Path: save(t, "y,z,extra,job,x\n>50K.,7,a,r,\n<=50K.,8,b,q,5\n"), Like: like.Data}
	for _, o.ShardBytes = range []int64{0, 1} {
		info, got := load(t, o)
		expect(t, got, matrix{
			Names: []string{"x", "job=p", "job=q", "z"}, Classes: like.Classes, Labels: []float64{1, -1}, Rows: [][]float64{{2, 0, 0, 7}, {5, 0, 1, 8}},
		})
		for _, notice := range []string{`1 row in "job"`, `mean in training: 1 in "x"`, `">50K." is ">50K"`} {
			expectNotice(t, info, notice)
		}
		weights, _ := rowValues(t, o)
		same(t, weights, []float64{4, 1})
	}
	expectRefusal(t, Options{Path: save(t, "x,job,z,y\n1,p,1,maybe\n"), Like: like.Data}, `the class "maybe"`)
	expectRefusal(t, Options{Path: save(t, "x,job,y\n1,p,>50K\n"), Like: like.Data}, `lacks 1 column of the training data: "z"`)

	like, _ = load(t, Options{Path: save(t, "1 2:1 4:1\n-1 6:1\n")})
	info, got := load(t, Options{Path: save(t, "+1 1:5 2:0.1 3:1 6:1\n+1 1:2 3:1 4:3 5:0.3\n"), Like: like.Data})
	same(t, []any{got.Rows, info.ClassRows}, []any{[][]float64{{0.1, 0, 1}, {0, 3, 0}}, []int64{0, 2}})
	expectNotice(t, info, "indices that training did not see are ignored: 3")
	expectNotice(t, info, `"+1" is "1"`)
}

func TestTableRefusals(t *testing.T) {
	path := save(t, "y,income,w,gap,word\n0,1,1,1,a\n1,2,-1,1,b\n1,3,1,,a\n")
	cases := map[string]Options{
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
			expectRefusal(t, o, want)
		}
	}
}
