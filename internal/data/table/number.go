package table

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"unicode"
	"unsafe"
)

var powersOfTen = [...]float64{
	1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// powersOfFive holds those below 2^64.
var powersOfFive = func() (powers [28]uint64) {
	powers[0] = 1
	for k := range powers[1:] {
		powers[k+1] = 5 * powers[k]
	}
	return powers
}()

// ScanNumber reads the finite decimal number that starts at b[i], and returns
// it with the position after it. That position is i if there is none.
//
// The result is correctly rounded. Digits below 2^53 and a power of ten up to
// 10^22 are both exact in float64, so one multiplication or division rounds
// once (Clinger's fast path). Up to 19 digits with up to 27 places are divided
// as integers. Other numbers go to strconv.
func ScanNumber(b []byte, i int) (float64, int) { return ScanDecimal(b, i, '.') }

// ScanDecimal is [ScanNumber] with the given decimal mark. With another than the
// point, it finds no number where strconv would be needed.
func ScanDecimal(b []byte, i int, point byte) (float64, int) {
	if i >= len(b) {
		return 0, i
	}
	// Signs are as good as random, so a branch on them would often be mispredicted.
	start, negative := i, one(b[i] == '-')
	i += negative | one(b[i] == '+')
	var mantissa uint64
	first := i
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		mantissa = mantissa*10 + uint64(b[i]-'0')
	}
	digits, exponent := i-first, 0
	if i < len(b) && b[i] == point {
		i++
		first = i
		for ; i+4 <= len(b); i += 4 {
			four := binary.LittleEndian.Uint32(b[i:]) - 0x30303030
			if (four|(four+0x76767676))&0x80808080 != 0 {
				break // some byte is not a digit
			}
			pairs := (four*10 + four>>8) & 0x00ff00ff
			mantissa = mantissa*10000 + uint64(pairs&0xff*100+pairs>>16)
		}
		for ; i < len(b) && b[i]-'0' < 10; i++ {
			mantissa = mantissa*10 + uint64(b[i]-'0')
		}
		digits, exponent = digits+i-first, first-i
	}
	if digits == 0 {
		return 0, start
	}
	if i < len(b) && b[i]|0x20 == 'e' {
		var power int
		power, i = scanExponent(b, i)
		exponent += power
	}
	var v float64
	switch {
	case digits <= 19 && mantissa < 1<<53 && -22 <= exponent && exponent <= 22:
		v = float64(int64(mantissa))
		if exponent < 0 {
			v /= powersOfTen[-exponent]
		} else {
			v *= powersOfTen[exponent]
		}
	case -len(powersOfFive) < exponent && exponent <= 0 && mantissa > 0 && (digits <= 19 || digits-leadingZeros(b[start:i]) <= 19):
		v = divide(mantissa, -exponent)
	default:
		// The string does not outlive the call: an error is dropped at once.
		v, err := strconv.ParseFloat(unsafe.String(&b[start], i-start), 64)
		if err != nil {
			return 0, start
		}
		return v, i
	}
	return math.Float64frombits(math.Float64bits(v) | uint64(negative)<<63), i
}

// leadingZeros counts the zeros before a number's first other digit.
func leadingZeros(number []byte) (n int) {
	for i := 0; i < len(number) && number[i] <= '0'; i++ {
		n += one(number[i] == '0')
	}
	return n
}

// divide returns m / 10^k, correctly rounded. The quotient by 5^k is taken to 62
// or 63 bits, with the last one set if anything is left over, so that converting
// it rounds as the exact one would.
func divide(m uint64, k int) float64 {
	d := powersOfFive[k]
	up, down := bits.LeadingZeros64(m), bits.LeadingZeros64(d)
	m <<= up
	q, rest := bits.Div64(m>>2, m<<62, d<<down)
	return float64(int64(q|uint64(one(rest != 0)))) * math.Float64frombits(uint64(1023-62+down-up-k)<<52)
}

// one returns 1 for true and 0 for false, and compiles to no branch.
func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// scanExponent reads the exponent whose letter is b[at], if digits follow it.
func scanExponent(b []byte, at int) (power, end int) {
	i, sign := at+1, 1
	if i < len(b) && (b[i] == '-' || b[i] == '+') {
		if b[i] == '-' {
			sign = -1
		}
		i++
	}
	first := i
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		power = min(power*10+int(b[i]-'0'), 1e6)
	}
	if i == first {
		return 0, at
	}
	return sign * power, i
}

// ParseNumber returns the value of a whole field, or false if it is a word.
// A missing value is NaN, true and false are 1 and 0, and a number that is too
// large is infinite.
func ParseNumber(b []byte) (float64, bool) {
	if v, end := ScanNumber(b, 0); end == len(b) && end > 0 {
		return v, true
	}
	switch string(b) {
	case "true", "True", "TRUE":
		return 1, true
	case "false", "False", "FALSE":
		return 0, true
	case "None", ".", "-": // these can be classes, so Missing leaves them out
		return math.NaN(), true
	}
	if Missing(string(b)) {
		return math.NaN(), true
	}
	if len(b) > 2 && (b[0] <= '9' || b[0]|0x20 == 'i') {
		v, err := strconv.ParseFloat(string(b), 64)
		if math.IsInf(v, 0) && (err == nil || errors.Is(err, strconv.ErrRange)) {
			return v, true
		}
	}
	return 0, false
}

// Missing reports whether s is one of the usual spellings of a missing value.
func Missing(s string) bool {
	switch s {
	case "", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "-nan", "NAN", "null", "NULL", `\N`:
		return true
	}
	return false
}

// Formatted reports whether a word is a number dressed for reading, such as
// 1,5 or $1,200 or 12%. Dates and ranges such as 10-19 are not.
func Formatted(word string) bool {
	word = strings.TrimFunc(word, func(r rune) bool {
		return unicode.Is(unicode.Sc, r) || unicode.IsSpace(r) || strings.ContainsRune(`+-−–()%'="`, r)
	})
	if mantissa, power, ok := strings.Cut(strings.ToLower(word), "e"); ok {
		if _, err := strconv.Atoi(power); err == nil {
			word = mantissa
		}
	}
	dotsOnly := strings.Count(word, ".") > 1 && !strings.Contains(word, ",")
	if dotsOnly && len(word)-strings.LastIndex(word, ".") != 4 {
		return false // a date or a version
	}
	return strings.ContainsFunc(word, unicode.IsDigit) && !strings.ContainsFunc(word, func(r rune) bool {
		return !unicode.IsDigit(r) && !unicode.IsSpace(r) && !strings.ContainsRune(".,'’", r)
	})
}

// FormatNumber returns the one spelling of a number as a class or a level.
func FormatNumber(v float64) string {
	if v == 0 {
		return "0" // also for −0
	}
	if a := math.Abs(v); a < 1e-6 || a >= 1e21 {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}
