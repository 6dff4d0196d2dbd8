package table

import (
	"cmp"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func checkAgainstStrconv(t *testing.T, text string) {
	t.Helper()
	got, end := ScanNumber([]byte(text), 0)
	if end == 0 {
		return
	}
	want, err := strconv.ParseFloat(text[:end], 64)
	if err != nil || math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("ScanNumber(%q) = %v up to %d; strconv gives %v, %v", text, got, end, want, err)
	}
}

func TestScanNumberRoundsAsStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		v := random.NormFloat64() * math.Pow(10, float64(random.IntN(60)-30))
		text := strconv.FormatFloat(v, "efg"[random.IntN(3)], random.IntN(22)-1, 64)
		if _, end := ScanNumber([]byte(text+",1234"), 0); end != len(text) {
			t.Fatalf("%q is read up to %d", text, end)
		}
		checkAgainstStrconv(t, text)
	}
}

// These lie at and beside the middle of two floats.
func TestScanNumberBreaksTies(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 30_000 {
		middle := new(big.Float).SetUint64(1<<53 | random.Uint64()>>11 | 1)
		text := middle.SetMantExp(middle, random.IntN(50)-40).Text('e', 18)
		for _, last := range "019" {
			checkAgainstStrconv(t, text[:19]+string(last)+text[20:])
		}
		checkAgainstStrconv(t, text)
	}
}

func FuzzScanNumber(f *testing.F) {
	for _, seed := range []string{
		"-0", "+.5", "5.", "1e", "1e+", "1E-400", "9007199254740993", "0.12/45", "0.12:45", "18446744073709551616",
		"0." + strings.Repeat("0", 30) + "1e31", "1e99999999999999999999",
	} {
		f.Add(seed)
	}
	f.Fuzz(checkAgainstStrconv)
}

func TestParseNumber(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for text, want := range map[string]float64{
		"+1": 1, "1e3": 1000, "TRUE": 1, "false": 0, "": nan, "NA": nan, "?": nan, "-Inf": -inf, "infinity": inf, "1e999": inf,
	} {
		if got, ok := ParseNumber([]byte(text)); !ok || cmp.Compare(got, want) != 0 {
			t.Errorf("ParseNumber(%q) = %v, %v; want %v", text, got, ok, want)
		}
	}
	for _, word := range []string{"0x10", "1_000", "1,5", "1e", "1.2.3", "e5", "info", "1 2"} {
		if got, ok := ParseNumber([]byte(word)); ok {
			t.Errorf("the word %q is read as %v", word, got)
		}
	}
}

func TestFormatted(t *testing.T) {
	for word, want := range map[string]bool{
		"1,5": true, "$1,200.50": true, "12 %": true, "1.234.567": true, "−3": true, "(12)": true, "1,5E-3": true,
		"10-19": false, "2024-01-31": false, "31.01.2024": false, "5more": false, "$": false,
	} {
		if Formatted(word) != want {
			t.Errorf("Formatted(%q) is not %v", word, want)
		}
	}
}
