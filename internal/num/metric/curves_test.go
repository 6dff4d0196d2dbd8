package metric

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestROCEnclosesTheAUC(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, grain := range []float64{1, 1e9} { // with many ties, and with none
		ranking := NewRanking(1 << 20)
		var rows []row
		for i := range 2000 {
			r := row{math.Round(grain * (random.NormFloat64() + float64(i%2))), random.ExpFloat64(), i%2 == 1}
			rows = append(rows, r)
			ranking.Add(r.score, r.positive, r.weight)
		}
		for _, resolution := range []float64{0, 0.01} {
			curve, area := ranking.ROC(resolution), 0.0
			for k, p := range curve[1:] {
				area += (p[0] - curve[k][0]) * (p[1] + curve[k][1]) / 2
			}
			if want := pairwise(rows); math.Abs(area-want) > resolution/4+1e-12 || curve[len(curve)-1] != [2]float64{1, 1} || float64(len(curve)-2) > 4/resolution {
				t.Errorf("grain %g, resolution %g: %d points enclose %v, want %v", grain, resolution, len(curve), area, want)
			}
		}
	}
}

func TestSampleCoversAllRowsEvenly(t *testing.T) {
	var s Sample
	for i := range 100_000 {
		s.Add(float64(i), 0)
	}
	var tenths [10]int
	for _, r := range s.Rows {
		tenths[int(r[0])/10_000]++
	}
	for _, count := range tenths {
		if len(s.Rows) != sampled || count < 150 || count > 250 {
			t.Fatalf("%d rows, by tenth of the data %v", len(s.Rows), tenths)
		}
	}
}
