package kernel

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func TestEntries(t *testing.T) { testParser(t, true, `^ (\d{1,8}):(-?(\d+\.?\d*))[ \n]`, Entries) }

func TestNumbers(t *testing.T) {
	testParser(t, false, `(?s)^.()(-?(\d+\.?\d*)) `, func(text []byte, _ []int32, values []float64) (int, int) {
		return Numbers(text, ' ', values)
	})
}

// A parser must take just the plain entries, and read them as strconv does.
func testParser(t *testing.T, indexed bool, pattern string, parse func([]byte, []int32, []float64) (int, int)) {
	plainEntry := regexp.MustCompile(pattern)
	padding := strings.Repeat("#", 64)
	indices, values := make([]int32, 5), make([]float64, 5)
	if n, _ := Numbers([]byte(" 1 "+padding), ' ', values); n == 0 {
		t.Skip("this CPU has no kernel for entries")
	}
	random := rand.New(rand.NewPCG(1, 2))
	digits := func(text []byte, most int) []byte {
		for range 1 + random.IntN(most) {
			text = append(text, "01234567899"[random.IntN(11)])
		}
		return text
	}
	for range 50_000 {
		var text []byte
		for range 1 + random.IntN(7) {
			text = append(text, ' ')
			if indexed {
				text = append(digits(text, 9), ':')
			}
			text = append(text, "-"[:random.IntN(2)]...)
			if random.IntN(4) > 0 {
				text = append(digits(text, 3), '.')
			}
			text = digits(text, 1+random.IntN(18))
		}
		for range random.IntN(3) {
			const strays = " \n\r\t:.-+e#/\x00\xb0\xff"
			text[random.IntN(len(text))] = strays[random.IntN(len(strays))]
		}
		text = append(text, "\n"+padding...)
		n, read := parse(text, indices, values)
		at := 0
		for k := 0; ; k++ {
			m := plainEntry.FindSubmatch(text[at:])
			if plain := m != nil && len(m[3]) <= 16 && k < len(indices); plain != (k < n) || k == n && read != at {
				t.Fatalf("%q: took %d entries in %d bytes", text, n, read)
			} else if !plain {
				break
			}
			index, _ := strconv.Atoi(string(m[1]))
			value, _ := strconv.ParseFloat(string(m[2]), 64)
			if int(indices[k]) != index || math.Float64bits(values[k]) != math.Float64bits(value) {
				t.Fatalf("%q is read as %d:%v", m[0], indices[k], values[k])
			}
			at += len(m[0]) - 1
		}
		if _, read := parse(text[:len(text)/2], indices, values); read > 0 && read+32 > len(text)/2 {
			t.Fatalf("%q: read %d bytes, too near the end", text, read)
		}
	}
}
