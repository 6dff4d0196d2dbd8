package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"
)

// A compressed stream can only be read from its start, so a host unpacks it once
// to a temporary file, and its shards are ranges of that. Memory stays flat, and
// every host gets the same bytes. A copy is only a cache: one that was dropped
// is made again.
const (
	// mostCopies stays far below any limit on open files.
	mostCopies = 512
	// The rounds of a load follow each other at once, so all copies go after a
	// short quiet. On a worker that is never quiet, each goes by its own age.
	quietLife = 20 * time.Second
	copyLife  = 15 * time.Minute
)

type copyKey struct {
	stored  File
	packing Packing
}

type localCopy struct {
	turn chan struct{} // held while file and size are checked or set
	file *os.File
	size int64

	users int // these two are guarded by the lock of copies
	used  time.Time
}

var copies struct {
	sync.Mutex
	byKey map[copyKey]*localCopy
	quiet *time.Timer
}

// withCopy calls use with the unpacked content of a stored file.
func withCopy(ctx context.Context, stored *Reader, packing Packing, use func(f *os.File, size int64) error) error {
	c := holdCopy(copyKey{stored.File, packing})
	defer c.release()
	if err := c.fill(ctx, stored, packing); err != nil {
		return err
	}
	return use(c.file, c.size)
}

// fill makes the copy unless another reader has. A failure is not kept, since
// it may be that reader's own: its job may have been cancelled.
func (c *localCopy) fill(ctx context.Context, stored *Reader, packing Packing) error {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	if c.file != nil {
		return nil
	}
	content, err := unpack(ctx, stored, packing)
	if err != nil {
		return err
	}
	defer content.close()
	c.file, c.size, err = spool(stored.Path, content)
	return err
}

func holdCopy(key copyKey) *localCopy {
	copies.Lock()
	defer copies.Unlock()
	if copies.byKey == nil {
		copies.byKey, copies.quiet = map[copyKey]*localCopy{}, time.AfterFunc(quietLife, dropIdleCopies)
	}
	copies.quiet.Stop()
	c := copies.byKey[key]
	if c == nil {
		c = &localCopy{turn: make(chan struct{}, 1)}
		copies.byKey[key] = c
	}
	c.users++
	return c
}

func (c *localCopy) release() {
	copies.Lock()
	defer copies.Unlock()
	c.users, c.used = c.users-1, time.Now()
	oldest, busy := c.used, false
	for _, other := range copies.byKey {
		if other.users > 0 {
			busy = true
		} else if other.used.Before(oldest) {
			oldest = other.used
		}
	}
	if len(copies.byKey) > mostCopies || c.used.Sub(oldest) > copyLife {
		dropCopiesUntil(oldest)
	}
	if !busy {
		copies.quiet.Reset(quietLife)
	}
}

func dropIdleCopies() {
	copies.Lock()
	defer copies.Unlock()
	dropCopiesUntil(time.Now())
}

func dropCopiesUntil(last time.Time) {
	for key, c := range copies.byKey {
		if c.users == 0 && !c.used.After(last) {
			delete(copies.byKey, key)
			if c.file != nil {
				_ = c.file.Close() // its content is no longer wanted
			}
		}
	}
}

// spool writes a stream to a temporary file.
func spool(path string, content io.Reader) (*os.File, int64, error) {
	noRoom := func(err error) error {
		return fmt.Errorf("cannot make a temporary copy of %s: %w; set TMPDIR to a directory with room for it", path, err)
	}
	f, err := createTemp()
	if err != nil {
		return nil, 0, noRoom(err)
	}
	buf := make([]byte, 256<<10)
	for size := int64(0); ; {
		n, err := fill(content, buf)
		if _, failure := f.Write(buf[:n]); failure != nil {
			err = noRoom(failure)
		}
		size += int64(n)
		if err != nil {
			return nil, 0, errors.Join(err, f.Close())
		}
		if n < len(buf) {
			return f, size, nil
		}
	}
}

// fill reads until buf is full or the stream ends. Unlike [io.ReadFull], it
// keeps the stream's own end apart from a decoder's report of truncation.
func fill(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var read int
		read, err = r.Read(buf[n:])
		n += read
	}
	if err == io.EOF {
		err = nil
	}
	return n, err
}
