package text

import (
	"testing"

	"github.com/fewpass/fewpass/internal/data/table"
)

func TestRespell(t *testing.T) {
	for value, want := range map[string][2]string{ // with a decimal point, and with a decimal comma
		"12": {"12", "12"}, "1.5": {"1.5", ""}, "-1,5": {"", "-1.5"}, "1,234": {"1234", "1.234"}, "0,123": {"", "0.123"},
		"1.234.567,8": {"", "1234567.8"}, "1'234.5": {"1234.5", ""}, "1,5E-3": {"", "1.5E-3"}, "1234,567": {"", "1234.567"},
		"1,2,3": {}, "31.01.2024": {}, "1 2": {}, ",": {}, "-": {}, "e5": {}, "": {},
	} {
		for k, decimal := range []byte(".,") {
			if got, ok := respell(nil, []byte(value), decimal); ok != (want[k] != "") || ok && string(got) != want[k] {
				t.Errorf("%q with %q is %q, %v; want %q", value, decimal, got, ok, want[k])
			}
		}
	}
}

// A number with a decimal comma has one value, whether or not it is read in place.
func FuzzDecimalComma(f *testing.F) {
	for _, seed := range []string{"1,5", "-0,000125e3", "1.234,5", "5,", ",5", "0,12345678901234567891"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		plain, ok := respell(nil, value, ',')
		want, _ := wholeNumber(plain)
		if got, end := table.ScanDecimal(value, 0, ','); end > 0 && end == len(value) && (!ok || got != want) {
			t.Errorf("%q is %v in place, but is respelled as %q, %v", value, got, plain, ok)
		}
	})
}
