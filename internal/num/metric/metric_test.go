package metric

import (
	"math"
	"math/rand/v2"
	"testing"
)

type row struct {
	score, weight float64
	positive      bool
}

// pairwise is the definition of the AUC.
func pairwise(rows []row) float64 {
	var won, total float64
	for _, p := range rows {
		for _, n := range rows {
			if !p.positive || n.positive {
				continue
			}
			w := p.weight * n.weight
			total += w
			if p.score > n.score {
				won += w
			} else if p.score == n.score {
				won += w / 2
			}
		}
	}
	return won / total
}

func TestAUCAgreesWithItsDefinition(t *testing.T) {
	for _, c := range []struct {
		name      string
		score     func(float64) float64
		limit     int
		mostBound float64
	}{
		{"distinct", func(z float64) float64 { return z }, 2000, 0},
		{"ties and both zeros", math.Round, 16, 0},
		{"constant", func(float64) float64 { return -3 }, 1, 0},
		{"too many", func(z float64) float64 { return z }, 256, 0.01},
		{"too many, far from zero", func(z float64) float64 { return 1e9 + z }, 256, 0.01},
		{"no room", func(z float64) float64 { return z }, 1, 0.5 + 1e-12},
	} {
		random, ranking := rand.New(rand.NewPCG(1, 2)), NewRanking(c.limit)
		rows := make([]row, 2000)
		for i := range rows {
			z := random.NormFloat64()
			rows[i] = row{c.score(z), random.ExpFloat64(), z+random.NormFloat64() > 0.5}
			ranking.Add(rows[i].score, rows[i].positive, rows[i].weight)
			if cap(ranking.bins) > 2*c.limit {
				t.Fatalf("%s: %d bins", c.name, cap(ranking.bins))
			}
		}
		got, bound, ok := ranking.AUC()
		if want := pairwise(rows); !ok || math.Abs(got-want) > bound+1e-12 || bound > c.mostBound || (bound == 0) != (c.mostBound == 0) {
			t.Errorf("%s: got %v ± %v, want %v", c.name, got, bound, want)
		}
	}
}

func TestOneClassHasNoAUC(t *testing.T) {
	ranking := NewRanking(4)
	ranking.Add(1, true, 1)
	if area, _, ok := ranking.AUC(); ok {
		t.Errorf("got %v", area)
	}
}

func TestResidualsAgreeWithTwoPassesAtAnyOrigin(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var labels, predicted, weights [500]float64
	var total, mean, squared, absolute, deviations float64
	for i := range labels {
		// Eighths stay exact when they are shifted.
		labels[i], weights[i] = float64(random.IntN(80))/8, random.ExpFloat64()
		predicted[i] = labels[i] + float64(random.IntN(17)-8)/8
		total, mean = total+weights[i], mean+weights[i]*labels[i]
	}
	for i, w := range weights {
		residual, deviation := labels[i]-predicted[i], labels[i]-mean/total
		squared += w * residual * residual
		absolute += w * math.Abs(residual)
		deviations += w * deviation * deviation
	}
	want := []float64{math.Sqrt(squared / total), absolute / total, 1 - squared/deviations}
	for _, origin := range []float64{0, 1e14} {
		var r Residuals
		for i, w := range weights {
			r.Add(origin+labels[i], origin+predicted[i], w)
		}
		r2, _ := r.R2()
		for k, got := range []float64{r.RMSE(), r.MAE(), r2} {
			if !(math.Abs(got-want[k]) < 1e-13) {
				t.Errorf("at %g, metric %d is %v, want %v", origin, k, got, want[k])
			}
		}
	}
}
