package dataset

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestClaimsHaveSkewedLevelsAndRareCounts(t *testing.T) {
	const rows = 20_000
	var text strings.Builder
	if err := (Claims{Rows: rows, Seed: 1}).WriteCSV(&text); err != nil {
		t.Fatal(err)
	}
	lines := strings.Fields(text.String())
	if len(lines) != rows+1 || lines[0] != "label,f1,f2,f3,f4,f5,f6,f7,f8,f9,f10" {
		t.Fatalf("%d lines, from %q", len(lines), lines[0])
	}
	counts := map[string]float64{}
	for _, line := range lines[1:] {
		for column, cell := range strings.Split(line, ",") {
			counts[fmt.Sprintf("%d=%s", column, cell)]++
		}
	}
	if ratio, want := counts["1=L0"]/counts["1=L1"], math.Pow(2, 1.1); math.Abs(ratio-want) > 0.1 {
		t.Errorf("the first level is %.2f times as common as the second, want %.2f", ratio, want)
	}
	if none := counts["0=0"] / rows; none < 0.7 || none > 0.95 || counts["0=2"] == 0 {
		t.Errorf("%.2f of the rows have no claim, and %v have two", none, counts["0=2"])
	}
}

func TestPoissonHasItsMeanAsVariance(t *testing.T) {
	const draws, mean = 50_000, 1.5
	rng := rand.New(rand.NewPCG(1, 0))
	var bias, variance float64
	for range draws {
		d := float64(poisson(rng, mean)) - mean
		bias, variance = bias+d/draws, variance+d*d/draws
	}
	if math.Abs(bias) > 0.02 || math.Abs(variance-mean) > 0.05 {
		t.Errorf("bias %v and variance %v", bias, variance)
	}
}

func TestClickLogHasOneLevelOfEachField(t *testing.T) {
	var short, long strings.Builder
	for rows, text := range map[int]*strings.Builder{10: &short, 2000: &long} {
		if err := (ClickLog{Rows: rows, Seed: 1}).WriteLIBSVM(text); err != nil {
			t.Fatal(err)
		}
	}
	if !strings.HasPrefix(long.String(), short.String()) {
		t.Error("the longer log begins with other rows")
	}
	ends := []int{0, 4, 12, 24, 48, 98, 198, 498, 1498, 3498, 8498, 18_498, 38_498, 68_498, 118_498, 198_498, 288_498}
	labels := map[string]int{}
	for line := range strings.Lines(long.String()) {
		cells := strings.Fields(line)
		labels[cells[0]]++
		for field := 1; field < len(ends); field++ {
			var j int
			if _, err := fmt.Sscanf(cells[field], "%d:1", &j); err != nil || j <= ends[field-1] || j > ends[field] {
				t.Fatalf("field %d of %q", field, line)
			}
		}
	}
	if labels["0"]+labels["1"] != 2000 || labels["1"] < 50 || labels["1"] > 800 {
		t.Errorf("labels %v", labels)
	}
}

func TestAutoregressiveCorrelationFallsWithDistance(t *testing.T) {
	a := Autoregressive{Rows: 40_000, Features: 4, Informative: 2, Correlation: 0.8, Seed: 1}
	products := make([]float64, a.Features)
	err := a.Scan(func(_ float64, x []float64) error {
		for j, v := range x {
			products[j] += x[0] * v / float64(a.Rows)
		}
		return nil
	})
	for j, got := range products {
		if want := math.Pow(0.8, float64(j)); err != nil || math.Abs(got-want) > 0.03 {
			t.Errorf("%d apart: got %v and %v, want %v", j, got, err, want)
		}
	}
}

func TestLogCounts(t *testing.T) {
	var got strings.Builder
	// log 8 and log 16 are as 3 to 4.
	err := WriteLogCounts(&got, strings.NewReader("10 2:7 5:15 \n11 1:9\n3\n"), 10)
	if want := "1 2:0.6 5:0.8\n-1 1:1\n1\n"; err != nil || got.String() != want {
		t.Errorf("got %q and %v, want %q", got.String(), err, want)
	}
	for _, bad := range []string{"x 1:1", "1 1", "1 1:-1"} {
		if err := WriteLogCounts(&got, strings.NewReader("1 1:1\n"+bad), 10); err == nil || !strings.Contains(err.Error(), "line 2") {
			t.Errorf("%q gives %v", bad, err)
		}
	}
}
