package compat

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

// A checkpoint holds a hash of its rows, so the data made here must never change. It is
// made of whole numbers, which every machine computes alike.

// A shape describes LIBSVM data whose label depends on the first five features and on one pair.
type shape struct {
	Rows, Features int
	Classes        int // 0 for a number
}

func (s shape) libsvm(t *testing.T) string {
	random := rand.NewPCG(uint64(s.Rows), uint64(s.Features))
	draw := func() int { return int(random.Uint64()%101+random.Uint64()%101) - 100 }
	var text []byte
	for range s.Rows {
		x, common := make([]int, s.Features), draw()
		for j := range x {
			x[j] = draw() + common/2
		}
		y := 2*x[0] - 2*x[1] + x[2] + x[3] - x[4] + x[0]*x[1]/30 + 2*draw()
		if s.Classes > 0 {
			y = min(max((y+50*s.Classes)/100, 0), s.Classes-1)
		}
		text = fmt.Append(text, y)
		for j, value := range x {
			text = fmt.Appendf(text, " %d:%d", j+1, value)
		}
		text = append(text, '\n')
	}
	return write(t, filepath.Join(t.TempDir(), "data.svm"), text)
}

// customers writes a table with text, codes, missing values and a label of each kind.
func customers(t *testing.T) string {
	random := rand.NewPCG(1, 2)
	below := func(n uint64) int { return int(random.Uint64() % n) }
	text := []byte("age,income,job,zip,weight,exposure,spend,visits,bought,plan\n")
	for i := range 48 {
		age, income, job := 20+below(50), below(90), below(4)
		spend := age + income + age*income/20 + 30*job + below(80)
		written := fmt.Sprint(income)
		if i%11 == 3 {
			written = ""
		}
		text = fmt.Appendf(text, "%d,%s,%s,%d,%d,0.%d,%d,%d,%s,%s\n", age, written, []string{"cook", "nurse", "pilot", ""}[job],
			10+below(3), 1+below(3), below(10), spend, spend/60+below(2),
			[]string{"no", "yes"}[min((spend+below(120))/330, 1)], []string{"basic", "plus", "top"}[min((spend+below(120))/190, 2)])
	}
	return write(t, filepath.Join(t.TempDir(), "customers.csv"), text)
}
