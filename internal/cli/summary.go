package cli

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

// shownCoefficients is the number of coefficients in the summary.
const shownCoefficients = 10

func progressLine(p train.Progress) string {
	return fmt.Sprintf("pass %3d  objective %-12.10g  gap %7.1e  features %4d  band %d", p.Pass, p.Objective, p.Gap, p.Features, p.Band)
}

// summary describes a model that was written to path.
func summary(m *model.Model, path string) string {
	var b strings.Builder
	proof := m.Certificate
	fmt.Fprintf(&b, "%s: objective %.10g, lower bound %.10g, gap %.1e\n", proof.Status, proof.Objective, proof.LowerBound, proof.Gap)
	fmt.Fprintf(&b, "%s loss, lambda %.6g (lambda max %.6g), l2 %.6g\n", m.Loss, m.Lambda, m.LambdaMax, m.L2)
	fmt.Fprintf(&b, "%d rows, %d passes, %.3g s to load, %.3g s to solve\n", m.Rows, m.Passes, m.Seconds.Load, m.Seconds.Solve)
	if len(m.Classes) == 2 {
		fmt.Fprintf(&b, "a positive score means %q, a negative one %q\n", m.Classes[1], m.Classes[0])
	}
	names := slices.SortedFunc(maps.Keys(m.Coefficients), func(a, b string) int {
		return cmp.Or(cmp.Compare(math.Abs(m.Coefficients[b]), math.Abs(m.Coefficients[a])), cmp.Compare(a, b))
	})
	fmt.Fprintf(&b, "nonzero coefficients: %d\n", len(names))
	for _, name := range names[:min(len(names), shownCoefficients)] {
		fmt.Fprintf(&b, "  %+12.6g  %s\n", m.Coefficients[name], printable(name))
	}
	if more := len(names) - shownCoefficients; more > 0 {
		fmt.Fprintf(&b, "  %12s  and %d smaller\n", "...", more)
	}
	fmt.Fprintf(&b, "  %+12.6g  (intercept)\n", m.Intercept)
	fmt.Fprintf(&b, "model written to %s\n", printable(path))
	return b.String()
}

// printable escapes the characters of users' text that a terminal would obey.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
