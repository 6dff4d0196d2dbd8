package server

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// hold is how long a frame waits for its call's response before it is
	// answered with "not yet".
	hold = 300 * time.Millisecond
	// forget is the silence after which a call is dropped. Its client starts over.
	forget = 30 * time.Second

	// Past these limits frames are ignored, and their clients repeat them.
	maxCalls    = 1024
	maxFrames   = 1024
	maxBuffered = 512 << 20
)

// A desk is the leader's end of calls, for one term. Followers have none, and so
// stay silent.
type desk struct {
	conn *nats.Conn
	// handle returns the response to a request, or nil if this replica cannot give it.
	handle  func(ctx context.Context, request []byte) []byte
	working sync.WaitGroup

	mu       sync.Mutex
	calls    map[uint64]*call
	buffered int // bytes in the requests and responses of calls
}

// A call's fields are guarded by desk.mu.
type call struct {
	size     uint32 // of the whole request, which is never allocated ahead of its bytes
	request  []byte
	started  bool
	done     chan struct{} // closed once it was handled
	response []byte
	edition  uint64
	heard    time.Time
}

// serve answers calls until the context ends.
func (d *desk) serve(ctx context.Context) error {
	d.calls = map[uint64]*call{}
	frames, slots := make(chan *nats.Msg, 256), make(chan struct{}, maxFrames)
	subscription, err := d.conn.ChanSubscribe(serviceSubject, frames)
	if err != nil {
		return err
	}
	defer d.working.Wait()
	defer func() { _ = subscription.Unsubscribe() }() // It ends with the connection too.
	sweeps := time.NewTicker(forget / 3)
	defer sweeps.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-sweeps.C:
			d.sweep()
		case m := <-frames:
			select {
			case slots <- struct{}{}:
				d.working.Go(func() {
					d.answer(ctx, m)
					<-slots
				})
			default:
			}
		}
	}
}

func (d *desk) answer(ctx context.Context, m *nats.Msg) {
	// The leader writes to clients' inboxes only, whatever a message asks for.
	if !strings.HasPrefix(m.Reply, inboxPrefix) {
		return
	}
	in, err := decodeFrame(m.Data, maxRequest)
	if errors.Is(err, errVersion) {
		_ = m.Respond(frame{}.encode()) // Its first byte tells the client.
	}
	if err != nil {
		return
	}
	c, whole := d.receive(ctx, in)
	if c == nil {
		return
	}
	if whole {
		select {
		case <-c.done:
		case <-time.After(hold):
		}
	}
	if out, ok := d.reply(c, in); ok {
		_ = m.Respond(out.encode()) // The client asks again.
	}
}

// receive adds a frame to its call, and starts that once its request is whole.
func (d *desk) receive(ctx context.Context, in frame) (c *call, whole bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	c = d.calls[in.Call]
	if c == nil {
		if len(d.calls) >= maxCalls || d.buffered >= maxBuffered {
			return nil, false
		}
		c = &call{size: in.Size, done: make(chan struct{})}
		d.calls[in.Call] = c
	}
	if in.Size != c.size || !c.started && d.buffered >= maxBuffered {
		return nil, false
	}
	c.heard = time.Now()
	if int(in.Offset) == len(c.request) {
		c.request, d.buffered = append(c.request, in.data...), d.buffered+len(in.data)
	}
	if request := c.request; len(request) == int(c.size) && !c.started {
		c.started = true
		d.working.Go(func() {
			defer close(c.done)
			response := d.handle(ctx, request)
			d.mu.Lock()
			defer d.mu.Unlock()
			if response == nil {
				d.drop(in.Call, c)
			} else if d.calls[in.Call] == c {
				c.response, c.edition, d.buffered = response, rand.Uint64()|1, d.buffered+len(response)
			}
		})
	}
	return c, c.started
}

func (d *desk) reply(c *call, in frame) (out frame, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.calls[in.Call] != c {
		return out, false
	}
	out.Call, out.Have, out.Edition = in.Call, uint32(len(c.request)), c.edition
	if in.Edition != c.edition {
		in.Have = 0
	}
	out.carry(c.response, in.Have, d.conn.MaxPayload())
	if c.edition != 0 && int(out.Offset)+len(out.data) == len(c.response) {
		d.drop(in.Call, c) // If this last frame is lost, the call is run again.
	}
	return out, true
}

func (d *desk) sweep() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for id, c := range d.calls {
		if time.Since(c.heard) > forget {
			d.drop(id, c)
		}
	}
}

func (d *desk) drop(id uint64, c *call) {
	if d.calls[id] == c {
		delete(d.calls, id)
		d.buffered -= len(c.request) + len(c.response)
	}
}
