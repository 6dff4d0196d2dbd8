package source

import (
	"context"
	"os"
	"sync"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Stdin is the path of standard input. It reads well in a message, and no file
// can have it, as other paths are absolute.
const Stdin = "standard input"

// A capture is all of standard input. A pipe can be read only once, so unlike
// other copies it is kept until the process ends.
type capture struct {
	from *os.File
	done chan struct{}
	file *os.File
	size int64
	err  error
}

var captured struct {
	sync.Mutex
	last *capture
}

func withStdin(ctx context.Context, host *task.Host, use func(*Reader) error) error {
	if host.Confined {
		return fault.Inputf("workers cannot read standard input; save the data under their --data-root and pass that path with --data, " +
			"or run without --listen and --nats")
	}
	c := captureStdin()
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-c.done:
	}
	if c.err != nil {
		return c.err
	}
	return use(&Reader{File{Path: Stdin, Size: c.size}, c.file})
}

// captureStdin reads in the background, since a read of a pipe cannot be cancelled.
func captureStdin() *capture {
	captured.Lock()
	defer captured.Unlock()
	if c := captured.last; c != nil && c.from == os.Stdin {
		return c
	}
	c := &capture{from: os.Stdin, done: make(chan struct{})}
	captured.last = c
	go func() {
		defer close(c.done)
		if info, err := c.from.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
			c.err = fault.Inputf("nothing is piped to standard input; pipe the data in, or pass its path with --data")
			return
		}
		c.file, c.size, c.err = spool(Stdin, c.from)
	}()
	return c
}
