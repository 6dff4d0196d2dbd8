package input

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/fewpass/fewpass/internal/table"
)

// notices says what was done to the data on the way to features.
func (e *Encoding) notices(s *summary) []string {
	var filled, vacant, expanded, gaps, mixed, unique, alike []string
	for _, c := range e.Columns {
		name := table.Quote(c.Name)
		switch {
		case c.Missing == 0:
		case len(c.Levels) > 0:
			gaps = append(gaps, fmt.Sprintf("%d in %s", c.Missing, name))
		case c.Missing == s.Rows:
			vacant = append(vacant, name)
		default:
			filled = append(filled, fmt.Sprintf("%d in %s", c.Missing, name))
		}
		if len(c.Levels) == 0 {
			continue
		}
		expanded = append(expanded, fmt.Sprintf("%s (%d)", name, len(c.Levels)))
		if len(c.Levels) > fewLevels && 2*int64(len(c.Levels)) > s.Rows {
			unique = append(unique, name)
		} else if counts := &s.Columns[c.Field]; counts.Numbers > counts.Words {
			mixed = append(mixed, name)
		}
		if pair := lookalikes(c.Levels); pair != "" {
			alike = append(alike, pair+" in "+name)
		}
	}
	var notices []string
	if s.Unlabelled > 0 {
		notices = append(notices, fmt.Sprintf("left out %s without a label", Count(s.Unlabelled, "row")))
	}
	for _, n := range []struct {
		text  string
		items []string
	}{
		{"missing numbers take their column's mean: ", filled},
		{"columns without any value count as zero: ", vacant},
		{"text columns become one feature for each level: ", expanded},
		{"missing text is a level of its own: ", gaps},
		{"read as text, though most values are numbers: ", mixed},
		{"levels that look alike are separate features: ", alike},
		{"most values are distinct, as in identifiers or free text, so consider --drop: ", unique},
	} {
		if len(n.items) > 0 {
			notices = append(notices, n.text+List(n.items))
		}
	}
	return notices
}

// lookalikes names the first two levels that differ only in case, a final
// period or Unicode form. They may be meant, so they are not merged.
func lookalikes(levels []string) string {
	seen := make(map[string]string, len(levels))
	for _, level := range levels {
		key := strings.ToLower(strings.Trim(norm.NFKC.String(level), ". "))
		if other, ok := seen[key]; ok {
			return table.Quote(other) + " and " + table.Quote(level)
		}
		seen[key] = level
	}
	return ""
}
