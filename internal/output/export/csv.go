package export

import (
	"fmt"
	"io"
	"strconv"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/sheet"
)

// writeCSV writes a row for each term of each score, and for each knot of a spline.
func writeCSV(w io.Writer, f *formula) (notices []string, err error) {
	columns := []sheet.Column{{Name: "class"}, {Name: "term"}, {Name: "feature"}, {Name: "times"}, {Name: "knot"}, {Name: "value"}}
	for k, s := range f.scores {
		class := ""
		if len(f.classes) > 0 {
			class = f.classes[len(f.classes)-len(f.scores)+k] // a lone score is that of the positive class
		}
		add := func(term, feature, times, knot string, value float64) {
			for j, cell := range []string{class, term, feature, times, knot, shortest(value)} {
				columns[j].Text = append(columns[j].Text, cell)
			}
		}
		add("intercept", "", "", "", s.intercept)
		if f.offset != "" {
			add("offset", f.offset, "", "", 1)
		}
		for _, x := range f.features {
			if value, ok := s.linear[x]; ok {
				add("linear", x.name, "", "", value)
			}
		}
		for _, p := range s.pairs {
			add("pair", p.first.name, p.second.name, "", p.value)
		}
		for _, c := range s.curves {
			for j, knot := range c.Knots {
				add("spline", c.Feature, "", shortest(knot), c.Values[j])
			}
		}
	}
	out := sheet.NewCSV(w)
	if err := out.Write(columns); err != nil {
		return nil, err
	}
	if out.Guarded > 0 {
		notices = append(notices, fmt.Sprintf("put an apostrophe before %s that a spreadsheet would run as a formula", words.Count(out.Guarded, "cell")))
	}
	return notices, out.Close()
}

// shortest spells a number in the fewest digits that read back exactly.
func shortest(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
