package progress

import (
	"fmt"
	"strings"
	"time"
)

// A Status is what the live line says. Its text is ASCII, so that a byte is a column.
type Status struct {
	Phase string
	// Done of Total fill a bar, if there is more than one thing to do.
	Done, Total int
	// Details come by falling importance. Those that do not fit are left out.
	Details []string
}

const (
	spinner = `|/-\`
	barSize = 12
	// barWidth is the narrowest line that has room for a bar beside the details.
	barWidth = 70

	plain, dim, cyan = "", "\x1b[2m", "\x1b[36m"
	reset            = "\x1b[m"
)

// line lays the status out within width columns. The first is blank, for the cursor.
func (s Status) line(elapsed time.Duration, width int, colour bool) string {
	var b strings.Builder
	room := width
	add := func(style, text string) {
		room -= len(text)
		if room < 0 {
			return
		}
		if colour && style != plain {
			text = style + text + reset
		}
		b.WriteString(text)
	}
	add(cyan, " "+string(spinner[int(elapsed/frameTime)%len(spinner)]))
	add(dim, " "+clock(elapsed))
	add(cyan, "  "+s.Phase)
	if done := min(s.Done, s.Total); s.Total > 1 {
		if filled := barSize * done / s.Total; width >= barWidth {
			add(plain, " ["+strings.Repeat("=", filled)+strings.Repeat(" ", barSize-filled)+"]")
		}
		add(plain, fmt.Sprintf(" %d/%d", done, s.Total))
	}
	for _, detail := range s.Details {
		add(plain, "  "+detail)
	}
	return b.String()
}

func clock(elapsed time.Duration) string {
	seconds := int(elapsed.Seconds())
	if seconds < 3600 {
		return fmt.Sprintf("%d:%02d", seconds/60, seconds%60)
	}
	return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
}
