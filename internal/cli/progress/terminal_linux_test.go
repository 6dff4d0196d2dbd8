package progress

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// openTerminal returns the two ends of a new pseudo-terminal.
func openTerminal(t *testing.T, columns uint16) (screen *bufio.Reader, out *os.File) {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("no pseudo-terminals: ", err)
	}
	t.Cleanup(func() { _ = master.Close() })
	fd := int(master.Fd())
	check(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	check(unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: columns}))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	check(err)
	out, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)
	t.Cleanup(func() { _ = out.Close() })
	return bufio.NewReader(master), out
}

func TestOnATerminal(t *testing.T) {
	status := func() Status { return Status{Phase: "solving", Details: []string{"fits", "does not fit"}} }
	t.Setenv("TERM", "dumb")
	if _, out := openTerminal(t, 30); Start(t.Context(), out, status).Live() {
		t.Fatal("a dumb terminal is drawn on")
	}
	t.Setenv("TERM", "xterm")
	for noColor, want := range map[string]string{"": "solving" + reset + "  fits\x1b[J", "1": "solving  fits\x1b[J"} {
		t.Setenv("NO_COLOR", noColor)
		screen, out := openTerminal(t, 30)
		ctx, interrupt := context.WithCancel(t.Context())
		d := Start(ctx, out, status)
		if frame, err := screen.ReadString('J'); !strings.HasSuffix(frame, want) {
			t.Errorf("NO_COLOR=%s: frame %q, error %v", noColor, frame, err)
		}
		interrupt()
		if rest, err := screen.ReadString('\n'); !strings.Contains(rest, "\r\x1b[Jstopping; ") {
			t.Errorf("after an interrupt: %q, error %v", rest, err)
		}
		d.Stop()
	}
}
