package input_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
)

// BenchmarkLoad loads text on one core.
func BenchmarkLoad(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	number := func(line []byte) []byte { return strconv.AppendFloat(line, random.NormFloat64(), 'g', 6, 64) }
	index := func(line []byte, k int) []byte {
		return append(strconv.AppendInt(append(line, ' '), int64(200*k+random.IntN(200)), 10), ':')
	}
	for _, format := range []struct {
		name  string
		entry func(line []byte, k int) []byte
	}{
		{"csv", func(line []byte, _ int) []byte { return number(append(line, ',')) }},
		{"libsvm", func(line []byte, k int) []byte { return number(index(line, k)) }},
		{"libsvm-ones", func(line []byte, k int) []byte { return append(index(line, k), '1') }},
	} {
		b.Run(format.name, func(b *testing.B) {
			var content []byte
			for i := range 100_000 {
				content = strconv.AppendInt(content, int64(i%2), 10)
				for k := range 50 {
					content = format.entry(content, k)
				}
				content = append(content, '\n')
			}
			o := input.Options{Path: inputtest.Save(b, string(content)), Label: "1"}
			b.SetBytes(int64(len(content)))
			for b.Loop() {
				_, err := input.Load(b.Context(), &inputtest.Session{}, o)
				basetest.Must(b, err)
			}
		})
	}
}
