package input_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
)

// A shard of text is read in several runs, and its values go to a kernel or to Go
// by their spelling. None of that may show.
func TestLongShardsOfText(t *testing.T) {
	for _, shape := range [][2]int{{3000, 30}, {3, 40_000}} { // the second has rows longer than a run
		random := rand.New(rand.NewPCG(1, 2))
		var want inputtest.Matrix
		for j := range shape[1] {
			want.Names = append(want.Names, strconv.Itoa(j+2))
		}
		var svm, csv []string
		for i := range shape[0] {
			row, entries, fields := make([]float64, shape[1]), []string{strconv.Itoa(i)}, []string{strconv.Itoa(i)}
			for j := range row {
				text := strconv.FormatFloat(random.NormFloat64(), "efffffff"[random.IntN(8)], random.IntN(18), 64)
				row[j], _ = strconv.ParseFloat(text, 64)
				entries, fields = append(entries, want.Names[j]+":"+text), append(fields, text)
			}
			if i == shape[0]*2/3 { // from here on, indices are looked up and line ends not trusted
				entries[5], entries[20], fields[7] = entries[20], entries[5], `"`+fields[7]+`"`
			}
			want.Rows, want.Labels = append(want.Rows, row), append(want.Labels, float64(i))
			svm, csv = append(svm, strings.Join(entries, " ")), append(csv, strings.Join(fields, ","))
		}
		options := func(lines []string) input.Options {
			return input.Options{Path: inputtest.Save(t, strings.Join(lines, "\n")), Label: "1", Regression: true, ShardBytes: 1 << 30}
		}
		for _, lines := range [][]string{svm, csv} {
			_, got := inputtest.Load(t, options(lines))
			inputtest.Expect(t, got, want)
		}
		middle := shape[0] / 2
		svm[middle] = "1 2:1 3:1 3:1 4:1"
		inputtest.ExpectRefusal(t, options(svm), fmt.Sprintf("line %d: index 3 appears twice", middle+1))
		csv[middle] += ",1"
		inputtest.ExpectRefusal(t, options(csv), fmt.Sprintf("line %d", middle+1), "fields")
	}
}
