// Package terminal tells whether output goes to a terminal, and what that can do.
package terminal

import (
	"io"
	"os"
)

// Width returns the number of columns of the terminal that w writes to, or 0 if there is none.
func Width(w io.Writer) int {
	if file, ok := w.(*os.File); ok {
		return width(file)
	}
	return 0
}

// Redraws reports whether w is a terminal that obeys ANSI escape sequences.
func Redraws(w io.Writer) bool {
	return Width(w) > 0 && os.Getenv("TERM") != "dumb" && enableEscapes(w.(*os.File))
}

// InBackground reports whether w is a terminal that the shell has given to another job.
func InBackground(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && inBackground(file)
}
