package usage

import (
	"strings"
	"unicode/utf8"
)

// wrap fills lines with words. The first line starts with first and the others with
// indent, and all but the last end with continued. No word is ever broken.
func wrap(words []string, first, indent, continued string, width int) string {
	text, line := "", first
	for k, word := range words {
		switch {
		case k == 0:
			line += word
		case utf8.RuneCountInString(line+" "+word+continued) <= width:
			line += " " + word
		default:
			text, line = text+line+continued+"\n", indent+word
		}
	}
	return text + line + "\n"
}

// wrapProse refills paragraphs. One with an indented line is a table, and stays as it is.
func wrapProse(text string, width int) string {
	paragraphs := strings.Split(strings.TrimSpace(text), "\n\n")
	for k, paragraph := range paragraphs {
		paragraphs[k] += "\n"
		if !strings.Contains("\n"+paragraph, "\n ") {
			paragraphs[k] = wrap(strings.Fields(paragraph), "", "", "", width)
		}
	}
	return strings.Join(paragraphs, "\n")
}

// wrapExamples breaks commands and comments so that they can still be pasted into a shell.
func wrapExamples(text string, width int) string {
	var b strings.Builder
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", "")) {
		line = strings.TrimSpace(line)
		if line == "" {
			b.WriteByte('\n')
		} else if comment, ok := strings.CutPrefix(line, "#"); ok {
			b.WriteString(wrap(strings.Fields(comment), "  # ", "  # ", "", width))
		} else {
			b.WriteString(wrap(splitBeforeFlags(line), "  ", "      ", ` \`, width))
		}
	}
	return b.String()
}

// splitBeforeFlags cuts a command so that each flag stays with its value, and quoted text whole.
func splitBeforeFlags(command string) (parts []string) {
	for _, word := range strings.Fields(command) {
		last := len(parts) - 1
		flag := strings.HasPrefix(strings.TrimLeft(word, "[("), "--")
		if last < 0 || flag && strings.Count(parts[last], `"`)%2 == 0 && strings.Count(parts[last], "'")%2 == 0 {
			parts = append(parts, word)
		} else {
			parts[last] += " " + word
		}
	}
	return parts
}
