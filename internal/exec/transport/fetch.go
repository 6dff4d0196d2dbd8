package transport

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/proto"
)

// NATS drops what a subscriber is too slow for, and tells nobody. So the receiver sets the
// pace: it asks only for a window of chunks ahead of what it has read. This also bounds what
// a false Parcel.Size can make it allocate.
const (
	firstWindowBytes = 512 << 10
	windowBytes      = 4 << 20
	windowChunks     = 1024
)

// firstProbe is the index of a fetcher's first probe. It is past the end of any parcel.
const firstProbe = 1 << 63

// ErrWithdrawn means that the sender no longer has the parcel.
var ErrWithdrawn = errors.New("the parcel was withdrawn")

type source struct {
	from   proto.ID
	parcel uint64
}

// A fetcher reads a parcel from its sender.
//
// No time limit can tell a lost chunk from one that waits on a slow link, and asking for
// the latter again makes the link slower still. So after a silence the fetcher sends only
// a probe. Its answer takes the same way as the chunks, and NATS keeps their order. Whatever
// was asked for before the probe, and is missing after its answer, was lost.
type fetcher struct {
	ctx      context.Context
	endpoint *Endpoint
	from     proto.ID
	parcel   proto.Parcel
	chunks   uint64        // in the parcel
	news     chan struct{} // holds a signal if a message has come
	unread   []byte        // the rest of the current chunk
	err      error

	// Endpoint.mu guards the rest.
	first     uint64 // the index of asked[0]
	asked     []slot
	window    int    // the most slots
	probes    uint64 // how many were sent
	answered  uint64 // the number of the latest probe that was answered, from 1
	withdrawn bool
}

// A slot is a chunk that was asked for, and is not yet read.
type slot struct {
	data   []byte // nil until received
	since  time.Time
	probes uint64 // how many had been sent when it was last asked for
}

func (e *Endpoint) newFetcher(ctx context.Context, m proto.Message) *fetcher {
	size, key := uint64(m.Parcel.ChunkSize), source{m.From, m.Parcel.Number}
	f := &fetcher{
		ctx: ctx, endpoint: e, from: m.From, parcel: m.Parcel, chunks: (m.Parcel.Size + size - 1) / size,
		news: make(chan struct{}, 1), window: int(min(firstWindowBytes/size, windowChunks)),
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.fetchers[key] = f
	context.AfterFunc(ctx, func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.fetchers[key] == f {
			delete(e.fetchers, key)
		}
	})
	return f
}

func (f *fetcher) Read(p []byte) (int, error) {
	if len(f.unread) == 0 && f.err == nil {
		if f.first == f.chunks { // Only this goroutine changes it.
			return 0, io.EOF
		}
		f.unread, f.err = f.next()
	}
	if f.err != nil {
		return 0, f.err
	}
	n := copy(p, f.unread)
	f.unread = f.unread[n:]
	return n, nil
}

// next waits for the next chunk.
func (f *fetcher) next() ([]byte, error) {
	for silent := false; ; {
		chunk, wanted, err := f.advance(silent)
		for _, index := range wanted {
			f.endpoint.Send(Parcels(f.from), proto.Message{Kind: proto.Fetch, Parcel: f.parcel, Index: index})
		}
		if chunk != nil || err != nil {
			return chunk, err
		}
		select {
		case <-f.news:
			silent = false
		case <-time.After(f.endpoint.retry / 2):
			silent = true
		case <-f.ctx.Done():
			return nil, context.Cause(f.ctx)
		}
	}
}

// advance takes the next chunk if it has come. It also returns the indexes to ask for:
// those that were lost, those that the window has room for, and a probe after a silence.
func (f *fetcher) advance(silent bool) (chunk []byte, wanted []uint64, err error) {
	f.endpoint.mu.Lock()
	defer f.endpoint.mu.Unlock()
	if f.withdrawn {
		return nil, nil, ErrWithdrawn
	}
	if len(f.asked) > 0 && f.asked[0].data != nil {
		chunk, f.asked[0].data = f.asked[0].data, nil
		f.first, f.asked = f.first+1, f.asked[1:]
	}
	fresh := slot{since: time.Now(), probes: f.probes}
	for k, s := range f.asked {
		if s.data == nil && s.probes < f.answered {
			observe.Retries.Inc()
			f.asked[k], wanted = fresh, append(wanted, f.first+uint64(k))
		}
	}
	for index := f.first + uint64(len(f.asked)); index < f.chunks && len(f.asked) < f.window; index++ {
		f.asked, wanted = append(f.asked, fresh), append(wanted, index)
	}
	if silent {
		wanted = append(wanted, firstProbe+f.probes)
		f.probes++
	}
	return chunk, wanted, nil
}

func (e *Endpoint) storeChunk(m proto.Message) {
	e.mu.Lock()
	defer e.mu.Unlock()
	f := e.fetchers[source{m.From, m.Parcel.Number}]
	if f == nil {
		return
	}
	// The differences wrap around for an index that is too low.
	switch probe, k := m.Index-firstProbe, m.Index-f.first; {
	case probe < f.probes:
		f.answered = max(f.answered, probe+1)
	case k >= uint64(len(f.asked)) || f.asked[k].data != nil:
		return
	case len(m.Data) == 0:
		f.withdrawn = true
	default:
		f.asked[k].data = m.Data
		f.resize(time.Since(f.asked[k].since))
	}
	select {
	case f.news <- struct{}{}:
	default:
	}
}

// resize widens the window by a chunk if one came promptly, and narrows it if not. That keeps
// the queue before a slow link short: a server drops a client for which too much waits too long.
func (f *fetcher) resize(delay time.Duration) {
	if delay < f.endpoint.retry {
		f.window = min(f.window+1, windowBytes/int(f.parcel.ChunkSize), windowChunks)
	} else {
		f.window = max(f.window-1, 1)
	}
}
