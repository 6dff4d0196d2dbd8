package cli

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/cli/progress"
)

const jsonUsage = "print the result as JSON, with all digits"

func printJSON(c *cobra.Command, value any) error {
	encoder := json.NewEncoder(c.OutOrStdout())
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// showStatus draws a live line on a terminal, below whatever the command prints to
// stderr. Stop it before printing to stdout, which is likely to be the same terminal.
func showStatus(c *cobra.Command, status func() progress.Status) *progress.Display {
	display := progress.Start(c.Context(), c.ErrOrStderr(), status)
	c.SetErr(display)
	return display
}

// showPhase is showStatus for work that cannot say how far it is.
func showPhase(c *cobra.Command, phase string) *progress.Display {
	return showStatus(c, func() progress.Status { return progress.Status{Phase: phase} })
}

// isFile reports whether output to this path is sure to stay off the terminal, where
// a live line would get in its way.
func isFile(path string) bool {
	return path != "" && path != "-" && !strings.HasPrefix(path, "/dev/") && !strings.HasPrefix(path, "/proc/")
}

// warningsOnly is a command's stderr under --quiet. It is written a line at a time.
// Errors go to the root command's.
type warningsOnly struct{ io.Writer }

func (w warningsOnly) Write(line []byte) (int, error) {
	if bytes.HasPrefix(line, []byte("warning: ")) || bytes.Contains(line, []byte(`"msg":"warning: `)) {
		return w.Writer.Write(line)
	}
	return len(line), nil
}
