// Package progress keeps one live line of status at the foot of a terminal.
package progress

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/cli/terminal"
)

const (
	frameTime = 100 * time.Millisecond
	// eraseBelow also removes what a window that was narrowed has wrapped onto further rows.
	eraseBelow = "\x1b[J"
)

// A Display is a writer whose text appears above the live line. Where no line can
// be drawn, it only passes the text on.
//
// The cursor rests at the start of the line and is never hidden, so a process that
// is killed leaves the terminal in working order.
type Display struct {
	out  io.Writer
	stop func() // nil unless live

	mu      sync.Mutex
	drawn   bool
	midLine bool // the last text had no line end, and must not be drawn over
}

// Start shows the status on out, if that is a terminal, until Stop or the end of ctx,
// which stands for an interrupt. It calls status from a goroutine of its own. If out
// is a display, the new one takes its place.
func Start(ctx context.Context, out io.Writer, status func() Status) *Display {
	if earlier, ok := out.(*Display); ok {
		earlier.Stop()
		out = earlier.out
	}
	d := &Display{out: out}
	if terminal.Redraws(out) {
		stopped := make(chan struct{})
		var drawing sync.WaitGroup
		drawing.Go(func() { d.animate(ctx, stopped, status) })
		d.stop = sync.OnceFunc(func() {
			close(stopped)
			drawing.Wait()
		})
	}
	return d
}

// Live reports whether the display draws.
func (d *Display) Live() bool { return d.stop != nil }

// Stop removes the line for good. It may be called more than once.
func (d *Display) Stop() {
	if d.Live() {
		d.stop()
	}
}

func (d *Display) animate(ctx context.Context, stopped <-chan struct{}, status func() Status) {
	start, frames, colour := time.Now(), time.NewTicker(frameTime), os.Getenv("NO_COLOR") == ""
	defer frames.Stop()
	for ctx.Err() == nil {
		select {
		case <-frames.C:
			// Text in the last column would make some terminals wrap.
			d.draw(status().line(time.Since(start), terminal.Width(d.out)-1, colour))
		case <-ctx.Done():
		case <-stopped:
			_, _ = d.Write(nil) // There is nowhere to report a failure.
			return
		}
	}
	// A second signal ends the process without warning, so nothing is drawn from here on.
	_, _ = d.Write(nil)
	select {
	case <-time.After(3 * frameTime):
		fmt.Fprintln(d, "stopping; press Ctrl-C again to quit at once")
	case <-stopped:
	}
}

func (d *Display) draw(line string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if terminal.InBackground(d.out) {
		d.drawn = false // The shell's prompt is there now.
	} else if !d.midLine {
		d.drawn = true
		fmt.Fprint(d.out, "\r", line, eraseBelow, "\r")
	}
}

// Write puts text in the line's place. The next frame draws the line below it.
func (d *Display) Write(text []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.drawn && !terminal.InBackground(d.out) {
		fmt.Fprint(d.out, "\r", eraseBelow)
	}
	d.drawn = false
	if len(text) == 0 {
		return 0, nil
	}
	d.midLine = text[len(text)-1] != '\n'
	return d.out.Write(text)
}
