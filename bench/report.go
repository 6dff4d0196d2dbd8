package main

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/fewpass/fewpass/internal/kernel"
)

// absent fills a cell for which nothing was measured.
const absent = "-"

// report writes the results as a Markdown table, aligned for a terminal.
func report(out io.Writer, results []result) error {
	if len(results) == 0 {
		return nil
	}
	fmt.Fprintf(out, "%s, %s/%s, %d cores, %s kernels\n\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), kernel.Name())
	w := tabwriter.NewWriter(out, 0, 0, 1, ' ', 0)
	line := func(cells ...string) { fmt.Fprintf(w, "| %s\t|\n", strings.Join(cells, "\t| ")) }
	header := []string{
		"workload", "solve s", "load s", "peer s", "ratio", "passes", "gap",
		"coordinator MB", "workers MB", "target", "met",
	}
	line(header...)
	line(strings.Fields(strings.Repeat("--- ", len(header)))...)
	for _, r := range results {
		theirs, ratio := absent, absent
		if r.theirs != nil {
			theirs, ratio = fmt.Sprintf("%.1f", r.theirs.Seconds), fmt.Sprintf("%.1f×", r.theirs.Seconds/r.solve)
			if r.theirs.Objective == nil {
				theirs, ratio = "> "+theirs, "> "+ratio
			}
		}
		target, met := r.judge()
		line(r.name, fmt.Sprintf("%.3f", r.solve), fmt.Sprintf("%.2f", r.load), theirs, ratio,
			fmt.Sprint(r.passes), fmt.Sprintf("%.0e", r.gap), r.coordinatorPeak.String(), r.workersPeak.String(),
			target, met)
	}
	if slices.ContainsFunc(results, func(r result) bool { return r.target.published > 0 }) {
		fmt.Fprint(w, "\n* Published by Dedieu and Mazumder. These times come from other machines, and were not measured here.\n")
	}
	return w.Flush()
}

// judge describes the target, and says whether it was met.
func (r result) judge() (target, met string) {
	var parts []string
	var missed, unknown bool
	// A measurement that is only a bound can show that a limit holds, but not that
	// it fails.
	limit := func(text string, holds, conclusive bool) {
		parts = append(parts, text)
		missed = missed || !holds && conclusive
		unknown = unknown || !holds && !conclusive
	}
	memory := func(text string, p peak, bytes float64) {
		limit(text, p.bytes > 0 && float64(p.bytes) < bytes, p.bytes > 0 && !p.atMost)
	}
	t := r.target
	if t.speedup > 0 {
		ran := r.theirs != nil
		limit(fmt.Sprintf("≥ %g×", t.speedup), ran && r.theirs.Seconds >= t.speedup*r.solve, ran && r.theirs.Objective != nil)
	}
	if t.published > 0 {
		limit(fmt.Sprintf("≤ %.3g s, a tenth of %g s*", t.published/10, t.published), r.solve <= t.published/10, true)
	}
	if t.passes > 0 {
		limit(fmt.Sprintf("≤ %d passes", t.passes), r.passes <= t.passes, true)
	}
	if t.coordinator > 0 {
		memory(fmt.Sprintf("coordinator < %d MB", t.coordinator/megabyte), r.coordinatorPeak, float64(t.coordinator))
	}
	if t.workers > 0 {
		bytes := t.workers * float64(r.size)
		memory(fmt.Sprintf("workers < %.0f MB", bytes/megabyte), r.workersPeak, bytes)
	}
	if len(parts) == 0 {
		parts = []string{"certified"}
	}
	switch {
	case errors.Is(r.wrong, errUncertified):
		met = errUncertified.Error()
	case r.wrong != nil:
		met = "wrong answer"
	case missed:
		met = "no"
	case unknown:
		met = "unknown"
	default:
		met = "yes"
	}
	return strings.Join(parts, ", "), met
}
