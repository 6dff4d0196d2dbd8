package input

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/fewpass/fewpass/internal/base/words"
)

// A listNotice is given if it has any items.
type listNotice struct {
	text  string
	items []string
}

func listNotices(all []listNotice) (notices []string) {
	for _, n := range all {
		if len(n.items) > 0 {
			notices = append(notices, n.text+words.List(n.items))
		}
	}
	return notices
}

// leftOutNotices names the columns that were left out unasked, by the reason.
func (d *rawDataset) leftOutNotices() (notices []string) {
	for _, reason := range []string{rowIndex, timestamps, identifiers, vacantLists} {
		var names []string
		for _, field := range d.Plan.Fields {
			if d.leftOut[field.Name] == reason {
				names = append(names, field.Name)
			}
		}
		switch {
		case len(names) == 0:
		case reason == rowIndex:
			notices = append(notices, fmt.Sprintf("left out %s: column %s", reason, words.Names(names)))
		case reason == identifiers:
			notices = append(notices, fmt.Sprintf("left out %s of %s: %s (to use one, name it in --features or --categorical)",
				words.Count(len(names), "column"), reason, words.Names(names)))
		default:
			notices = append(notices, fmt.Sprintf("left out %s of %s: %s", words.Count(len(names), "column"), reason, words.Names(names)))
		}
	}
	return notices
}

// rowNotices counts the rows that were left out. Gaps lists the columns with missing values.
func (s *summary) rowNotices(gaps []string) (notices []string) {
	if s.Unlabelled > 0 {
		notices = append(notices, fmt.Sprintf("left out %s without a label", words.Count(s.Unlabelled, "row")))
	}
	if s.Weightless > 0 {
		notices = append(notices, fmt.Sprintf("left out %s of weight 0", words.Count(s.Weightless, "row")))
	}
	if s.Incomplete > 0 {
		notice := fmt.Sprintf("left out %s with a missing value", words.Count(s.Incomplete, "row"))
		if len(gaps) > 0 {
			notice += " (" + words.List(gaps) + ")"
		}
		notices = append(notices, notice)
	}
	return notices
}

// notices says what was done to the data on the way to features.
func (e *Encoding) notices(d *rawDataset, s *summary) []string {
	var filled, vacant, expanded, vectors, gaps, mixed, alike, weights, unseen []string
	for _, c := range e.Columns {
		if c.Missing == 0 && len(c.Levels)+len(c.Indices) == 0 {
			continue
		}
		name := words.Quote(c.Name)
		switch {
		case c.Missing == 0:
		case len(c.Levels) > 0:
			gaps = append(gaps, fmt.Sprintf("%d in %s", c.Missing, name))
		case len(c.Indices) > 0:
			filled = append(filled, fmt.Sprintf("%s of %s", words.Count(c.Missing, "row"), name))
		case c.Missing == s.Rows:
			vacant = append(vacant, name)
		default:
			filled = append(filled, fmt.Sprintf("%d in %s", c.Missing, name))
		}
		if len(c.Indices) > 0 {
			vectors = append(vectors, fmt.Sprintf("%s (%d)", name, len(c.Indices)))
		}
		if len(c.Levels) == 0 {
			continue
		}
		expanded = append(expanded, fmt.Sprintf("%s (%d)", name, len(c.Levels)))
		if counts := &s.Columns[c.Field]; counts.Numbers > counts.Words && d.Marks[c.Field]&categorical == 0 {
			mixed = append(mixed, name)
		}
		if pair := lookalikes(c.Levels); pair != "" {
			alike = append(alike, pair+" in "+name)
		}
	}
	for k, w := range e.ClassWeights {
		weights = append(weights, fmt.Sprintf("%.4g for %s", w, words.Quote(e.Classes[k])))
	}
	for _, index := range d.OnlyIndices {
		if _, ok := slices.BinarySearch(e.Indices, index); !ok {
			unseen = append(unseen, strconv.FormatUint(index, 10))
		}
	}
	return listNotices([]listNotice{
		{"missing numbers take their column's mean: ", filled},
		{"columns without any value count as zero: ", vacant},
		{"text columns become one feature for each level: ", expanded},
		{"lists and vectors become one feature for each element: ", vectors},
		{"missing text is a level of its own: ", gaps},
		{"read as text, though most values are numbers: ", mixed},
		{"levels that look alike are separate features: ", alike},
		{"indices in --features that make no feature: ", unseen},
		{"the class weights are ", weights},
	})
}

// lookalikes names the first two levels that differ only in case, a final
// period or Unicode form. They may be meant, so they are not merged.
func lookalikes(levels []string) string {
	seen := make(map[string]string, len(levels))
	for _, level := range levels {
		key := strings.ToLower(strings.Trim(norm.NFKC.String(level), ". "))
		if other, ok := seen[key]; ok {
			return words.Quote(other) + " and " + words.Quote(level)
		}
		seen[key] = level
	}
	return ""
}
