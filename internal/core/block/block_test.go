package block

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A twin is a block beside the plain matrix that it was packed from.
type twin struct {
	*Block
	x       [][]float64 // by column
	centers Vector
	center  []float64
}

// newTwin returns a random block that has columns of every layout.
func newTwin(random *rand.Rand) twin {
	rows, features := 1+random.IntN(700), 1+random.IntN(40)
	w := twin{Block: &Block{Rows: rows}, center: make([]float64, features)}
	for range rows {
		w.Label, w.Weight = append(w.Label, random.NormFloat64()), append(w.Weight, 0.5+random.Float64())
	}
	var columns []Column
	for j := range features {
		density, kind := []float64{0, 0.05, 0.3, 0.7, 1}[random.IntN(5)], random.IntN(3)
		values := make([]float64, rows)
		for i := range values {
			if random.Float64() < density {
				values[i] = []float64{1, float64(random.IntN(9)), random.NormFloat64()}[kind]
			}
		}
		w.x, columns = append(w.x, values), append(columns, Column{Feature: int32(j), Values: values})
		if random.IntN(3) == 0 {
			w.center[j] = random.NormFloat64()
			w.centers.Features, w.centers.Values = append(w.centers.Features, int32(j)), append(w.centers.Values, w.center[j])
		}
	}
	w.Parts = Pack(rows, columns)
	return w
}

func (w twin) at(i int, j int32) float64 { return w.x[j][i] - w.center[j] }

func subset(random *rand.Rand, n int) []int32 {
	chosen := []int32{}
	for i := range int32(n) {
		if random.IntN(3) > 0 {
			chosen = append(chosen, i)
		}
	}
	return chosen
}

func normals(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-10*(1+math.Abs(want))) {
		t.Fatalf("%s is %.15g, want %.15g", what, got, want)
	}
}

func eachTwin(t *testing.T, test func(random *rand.Rand, w twin)) {
	t.Helper()
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 1))
		test(random, newTwin(random))
	}
}

func TestProducts(t *testing.T) {
	eachTwin(t, func(random *rand.Rand, w twin) {
		features := subset(random, len(w.x))
		s, all := w.Select(features, w.centers), w.All(len(w.x), w.centers)
		coef, z, one := normals(random, len(features)), make([]float64, w.Rows), make([]float64, len(features))
		var r, three [3][]float64
		for v := range r {
			r[v], three[v] = normals(random, w.Rows), make([]float64, len(w.x))
		}
		var vectors, many [][]float64
		for v := range 10 {
			vectors, many = append(vectors, r[v%3]), append(many, make([]float64, len(w.x)))
		}
		cut := random.IntN(w.Rows + 1)
		for _, span := range [][2]int{{0, cut}, {cut, w.Rows}} {
			s.MulAdd(z, span[0], span[1], coef)
			s.MulTrans(one, span[0], span[1], r[0])
			all.MulTrans3(&three, span[0], span[1], &r)
			all.MulTransMany(many, span[0], span[1], vectors)
		}
		for i, got := range z {
			want := 0.0
			for k, j := range features {
				want += coef[k] * w.at(i, j)
			}
			near(t, "Xβ", got, want)
		}
		for v := range r {
			for j, got := range three[v] {
				want := 0.0
				for i := range w.Rows {
					want += r[v][i] * w.at(i, int32(j))
				}
				near(t, "Xᵀr of three", got, want)
				near(t, "Xᵀr of many", many[9-(3-v)%3][j], want)
			}
		}
		for k, j := range features {
			near(t, "Xᵀr", one[k], three[0][j])
		}
	})
}

func TestGram(t *testing.T) {
	eachTwin(t, func(random *rand.Rand, w twin) {
		features, weight := subset(random, len(w.x)), normals(random, w.Rows)
		for i := range weight {
			weight[i] = max(weight[i], 0)
		}
		s := w.Select(features, w.centers)
		gram, diagonal := s.Gram(weight), s.GramDiagonal(weight)
		at := func(i, slot int) float64 {
			if slot == 0 {
				return 1
			}
			return w.at(i, features[slot-1])
		}
		for a := range 1 + len(features) {
			for b := range a + 1 {
				want := 0.0
				for i := range w.Rows {
					want += weight[i] * at(i, a) * at(i, b)
				}
				near(t, "Gram entry", gram[Triangle(a)+b], want)
			}
			near(t, "diagonal", diagonal[a], gram[Triangle(a)+a])
		}
	})
}

func TestExtractKeepsValues(t *testing.T) {
	eachTwin(t, func(random *rand.Rand, w twin) {
		rows, features := subset(random, w.Rows), subset(random, len(w.x))
		columns := make([]Column, len(w.x))
		w.Extract(rows, features).AppendTo(func(j int32) *Column { return &columns[j] }, rows)
		for _, j := range features {
			got := map[int32]float64{}
			for e, row := range columns[j].Index {
				got[row] = columns[j].Values[e]
			}
			for _, row := range rows {
				if got[row] != w.x[j][row] {
					t.Fatalf("row %d of feature %d is %g, want %g", row, j, got[row], w.x[j][row])
				}
			}
		}
	})
}

func TestMomentsMergeToThoseOfTheWhole(t *testing.T) {
	eachTwin(t, func(_ *rand.Rand, w twin) {
		if w.Rows < 2 {
			return
		}
		var halves [2][]int32
		for i := range int32(w.Rows) {
			halves[i%2] = append(halves[i%2], i)
		}
		first, firstLabel, got := w.Extract(halves[0], nil).Moments(len(w.x))
		second, secondLabel, next := w.Extract(halves[1], nil).Moments(len(w.x))
		mean := func(x []float64) (sum float64) {
			for i, v := range x {
				sum += w.Weight[i] * v
			}
			return sum / (first + second)
		}
		for j, x := range w.x {
			got[j].Merge(next[j], second/(first+second), first*second/(first+second), secondLabel.Mean-firstLabel.Mean)
			want, label := Moments{Mean: mean(x)}, mean(w.Label)
			for i, v := range x {
				want.Squares += w.Weight[i] * (v - want.Mean) * (v - want.Mean)
				want.Cross += w.Weight[i] * (v - want.Mean) * (w.Label[i] - label)
				want.Varies = want.Varies || v != x[0]
			}
			near(t, "mean", got[j].Mean, want.Mean)
			near(t, "squares", got[j].Squares, want.Squares)
			near(t, "cross", got[j].Cross, want.Cross)
			if got[j].Varies != want.Varies {
				t.Fatalf("feature %d: varies is %v", j, got[j].Varies)
			}
		}
	})
}

func TestPackIsCompact(t *testing.T) {
	b := Block{Rows: 10, Parts: Pack(10, []Column{
		{Feature: 0, Values: []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}},
		{Feature: 1, Sparse: true, Index: []int32{2, 5}},
		{Feature: 2, Values: make([]float64, 10)},
	})}
	// Ten float32 and a feature; two indices, two starts and a feature.
	if got := b.Bytes(); got != 44+28 {
		t.Errorf("%d bytes", got)
	}
}

func TestCombineKeepsTheDigitsThatCancel(t *testing.T) {
	const large = 1 << 40
	b := &Block{Rows: 2, Parts: []Part{
		{Features: []int32{0, 1}, F64: []float64{large + 1, large + 3, large, large + 1}},
		{Features: []int32{2}, Start: []int64{0, 1}, Index: []int32{1}},
	}}
	// Each product has 81 bits, of which a plain sum keeps 53.
	coef, got := Vector{[]int32{0, 1, 2}, []float64{large + 1, -large - 1, 0.5}}, make([]float64, 2)
	b.Combine(got, 0.25, coef, Vector{[]int32{2}, []float64{1}})
	if want := []float64{large + 0.75, 2*large + 2.25}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
