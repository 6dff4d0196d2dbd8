package transport

import (
	"bufio"
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/proto"
)

// NATS drops what a subscriber is too slow for, past 64 MiB, and tells nobody.
// So the receiver sets the pace: it asks for one window of chunks at a time.
// This also bounds what a false Parcel.Size can make it allocate.
const (
	windowBytes  = 4 << 20
	windowChunks = 1024
)

// ErrWithdrawn means that the sender no longer has the parcel.
var ErrWithdrawn = errors.New("the parcel was withdrawn")

// A Decoder reads the values of a parcel, fetching its bytes as it needs them.
type Decoder struct {
	fetcher *fetcher // nil if the parcel came whole
	reader  io.Reader
}

// Open returns a decoder for the parcel that a Call or a Reply announces.
// It waits for a silent sender until ctx ends.
func (e *Endpoint) Open(ctx context.Context, m proto.Message) *Decoder {
	// Gob reads no further than its value if the reader is an io.ByteReader.
	if len(m.Data) > 0 {
		return &Decoder{reader: bytes.NewReader(m.Data)}
	}
	f := &fetcher{ctx: ctx, endpoint: e, from: m.From, parcel: m.Parcel}
	return &Decoder{f, bufio.NewReader(f)}
}

// Decode reads the next value into the one that target points to.
func (d *Decoder) Decode(target any) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	return gob.NewDecoder(d.reader).Decode(target)
}

// Interrupted reports whether the parcel's bytes failed to arrive. If so, an
// error from Decode says nothing against the parcel's content.
func (d *Decoder) Interrupted() bool { return d.fetcher != nil && d.fetcher.err != nil }

type source struct {
	from   proto.ID
	parcel uint64
}

// A window collects consecutive chunks in any order, under Endpoint.mu.
type window struct {
	first   uint64
	chunks  [][]byte // nil until received
	missing int
	err     error
	settled chan struct{} // closed when none is missing, or err is set
}

type fetcher struct {
	ctx      context.Context
	endpoint *Endpoint
	from     proto.ID
	parcel   proto.Parcel
	next     uint64   // the first chunk not yet fetched
	ready    [][]byte // fetched and not yet read
	err      error
}

func (f *fetcher) Read(p []byte) (int, error) {
	if len(f.ready) == 0 && f.err == nil {
		size := uint64(f.parcel.ChunkSize)
		count := min((f.parcel.Size+size-1)/size-f.next, windowBytes/size, windowChunks)
		if count == 0 {
			return 0, io.EOF
		}
		f.ready, f.err = f.fetch(int(count))
		f.next += count
	}
	if f.err != nil {
		return 0, f.err
	}
	n := copy(p, f.ready[0])
	f.ready[0] = f.ready[0][n:]
	if len(f.ready[0]) == 0 {
		f.ready = f.ready[1:]
	}
	return n, nil
}

// fetch returns the next chunks. It asks again for the missing ones only when
// none has arrived for a while, and waits longer each time, so that a slow
// link is not flooded with copies of what is already on its way.
func (f *fetcher) fetch(count int) ([][]byte, error) {
	e, key := f.endpoint, source{f.from, f.parcel.Number}
	w := &window{first: f.next, chunks: make([][]byte, count), missing: count, settled: make(chan struct{})}
	e.mu.Lock()
	e.windows[key] = w
	e.mu.Unlock()
	defer func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.windows[key] == w {
			delete(e.windows, key)
		}
	}()

	patience, before := e.retry/2, count
	for first := true; ; first = false {
		missing := e.missing(w)
		if len(missing) < before {
			patience = e.retry / 2
		} else {
			if !first {
				observe.Retries.Inc()
			}
			for _, index := range missing {
				e.Send(Peer(f.from), proto.Message{Kind: proto.Fetch, Parcel: f.parcel, Index: index})
			}
			patience = min(2*patience, 8*e.retry)
		}
		before = len(missing)
		select {
		case <-w.settled:
			return w.chunks, w.err
		case <-f.ctx.Done():
			return nil, context.Cause(f.ctx)
		case <-time.After(patience):
		}
	}
}

func (e *Endpoint) missing(w *window) []uint64 {
	e.mu.Lock()
	defer e.mu.Unlock()
	var indexes []uint64
	for k, chunk := range w.chunks {
		if chunk == nil {
			indexes = append(indexes, w.first+uint64(k))
		}
	}
	return indexes
}

func (e *Endpoint) storeChunk(m proto.Message) {
	e.mu.Lock()
	defer e.mu.Unlock()
	w := e.windows[source{m.From, m.Parcel.Number}]
	if w == nil || w.err != nil {
		return
	}
	k := m.Index - w.first // wraps around for a late chunk of an earlier window
	if k >= uint64(len(w.chunks)) || w.chunks[k] != nil {
		return
	}
	if len(m.Data) == 0 {
		w.err = ErrWithdrawn
		close(w.settled)
		return
	}
	w.chunks[k] = m.Data
	w.missing--
	if w.missing == 0 {
		close(w.settled)
	}
}
