package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// absent fills a cell for which nothing was measured.
const absent = "-"

var header = []string{
	"workload", "timed", "seconds", "peer", "peer's seconds", "ratio", "target", "met", "cores", "peer's cores",
	"passes", "MB", "workers' MB", "coordinator's CPU", "peer's MB", "status", "gap", "regret", "peer's excess", "load seconds",
}

// report writes the results as a Markdown table, aligned for a terminal. It leaves out empty columns.
func report(out io.Writer, results []result) error {
	if len(results) == 0 {
		return nil
	}
	fmt.Fprintf(out, "%s, %s/%s, %d cores, %s kernels\n\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), kernel.Name())
	lines := [][]string{header, slices.Repeat([]string{"---"}, len(header))}
	for _, r := range results {
		lines = append(lines, r.cells())
	}
	w := tabwriter.NewWriter(out, 0, 0, 1, ' ', 0)
	for _, cells := range lines {
		for c, cell := range cells {
			if slices.ContainsFunc(lines[2:], func(cells []string) bool { return cells[c] != absent }) {
				fmt.Fprintf(w, "| %s\t", cell)
			}
		}
		fmt.Fprintln(w, "|")
	}
	if slices.ContainsFunc(results, func(r result) bool { return r.excess != nil }) {
		fmt.Fprint(w, "\nCores are CPU time over the timed seconds. The excess is the most by which the peer's objective is above ours, as a share of ours.\n")
	}
	if slices.ContainsFunc(results, func(r result) bool { return r.regret != nil }) {
		fmt.Fprint(w, "\nThe regret is a full search's held-out score at our strength less its best, in standard errors.\n")
	}
	if slices.ContainsFunc(results, func(r result) bool { return r.target.published > 0 }) {
		fmt.Fprint(w, "\n* Published by Dedieu and Mazumder. These times come from other machines, and were not measured here.\n")
	}
	return w.Flush()
}

// cells returns the result's line under the header.
func (r result) cells() []string {
	timed, theirs, bound, excess := "solve", peerResult{Method: absent}, "", absent
	if r.whole {
		timed = "process"
	} else if r.load == 0 {
		timed = "pass"
	}
	if r.theirs != nil {
		theirs = *r.theirs
	}
	if theirs.Unfinished {
		bound = "> "
	}
	ratio := cell(bound+"%.3g×", theirs.Seconds/r.seconds)
	if r.target.growth > 0 && r.theirs != nil {
		ratio = fmt.Sprintf("%.1f× the time", r.seconds/theirs.Seconds)
		if theirs.peak.bytes > 0 {
			ratio += fmt.Sprintf(", %.1f× the memory", float64(r.coordinatorPeak.bytes)/float64(theirs.peak.bytes))
		}
		if r.target.passGrowth > 0 {
			ratio += fmt.Sprintf(", %.2f× the passes", float64(r.passes)/float64(theirs.passes))
		}
	}
	if r.excess != nil {
		excess = fmt.Sprintf("%.0e", *r.excess)
	}
	regret := absent
	if r.regret != nil {
		regret = fmt.Sprintf("%.3f", *r.regret)
	}
	target, met := r.judge()
	return []string{
		r.name, timed, cell("%.3g", r.seconds), theirs.Method, cell(bound+"%.3g", theirs.Seconds), ratio, target, met,
		cell("%.1f", r.cores), cell("%.1f", theirs.Cores), fmt.Sprint(r.passes),
		r.coordinatorPeak.String(), r.workersPeak.String(), cell("%.0f%%", 100*r.share), theirs.peak.String(),
		cmp.Or(weakest(r.model).Status, absent), cell("%.0e", r.gap), regret, excess, cell("%.2f", r.load),
	}
}

// cell formats a measurement, where 0 stands for none.
func cell(format string, x float64) string {
	if x == 0 {
		return absent
	}
	return fmt.Sprintf(format, x)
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
		limit(fmt.Sprintf("≥ %.3g×", t.speedup), ran && r.theirs.Seconds >= t.speedup*r.seconds, ran && !r.theirs.Unfinished)
	}
	if t.growth > 0 && r.theirs != nil {
		limit(fmt.Sprintf("≤ %g× the time", t.growth), r.seconds <= t.growth*r.theirs.Seconds, true)
		p, base := r.coordinatorPeak, r.theirs.peak
		within := float64(p.bytes) <= t.growth*float64(base.bytes)
		limit(fmt.Sprintf("≤ %g× the memory", t.growth), within && base.bytes > 0 && !base.atMost, !within && base.bytes > 0 && !p.atMost)
	}
	if t.passGrowth > 0 && r.theirs != nil {
		limit(fmt.Sprintf("≤ %g× the passes", t.passGrowth), float64(r.passes) <= t.passGrowth*float64(r.theirs.passes), true)
	}
	if t.seconds > 0 {
		limit(fmt.Sprintf("< %g s", t.seconds), r.seconds < t.seconds, true)
	}
	if t.published > 0 {
		limit(fmt.Sprintf("≤ %.3g s, a tenth of %g s*", t.published/10, t.published), r.seconds <= t.published/10, true)
	}
	if t.passes > 0 {
		limit(fmt.Sprintf("≤ %d passes", t.passes), r.passes <= t.passes, true)
	}
	if r.regret != nil {
		limit(fmt.Sprintf("regret ≤ %g", maxRegret), *r.regret <= maxRegret, true)
	}
	if t.share > 0 {
		limit(fmt.Sprintf("coordinator ≤ %.0f%% of the CPU", 100*t.share), r.share > 0 && r.share <= t.share, r.share > 0)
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
