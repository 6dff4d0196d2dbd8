// Package transport carries the messages of package proto over NATS: it dials
// and embeds servers, addresses peers, and moves parcels of any size.
package transport

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/proto"
)

// A Subject addresses one peer or a group. Subjects hold no user text, and no
// version: peers that do not match must hear each other to say so.
type Subject string

// The groups.
const (
	Workers      Subject = "fewpass.workers"
	Coordinators Subject = "fewpass.coordinators"
)

// Peer returns the subject of one peer.
func Peer(id proto.ID) Subject { return Subject(fmt.Sprintf("fewpass.peer.%016x", uint64(id))) }

const parcelsSuffix = ".parcels"

// Parcels returns the subject of one peer for each Call, Reply, Fetch and Chunk.
// These may be large, and travel apart from the heartbeats.
func Parcels(id proto.ID) Subject { return Peer(id) + parcelsSuffix }

func (s Subject) isForParcels() bool { return strings.HasSuffix(string(s), parcelsSuffix) }

// Timing holds the protocol's intervals. Silence is counted in the observer's
// own beats and not by the clock, so a process that was itself suspended does
// not blame its peers.
type Timing struct {
	Beat   time.Duration // between a coordinator's heartbeats
	Retry  time.Duration // before a message without an answer is repeated
	Lost   int           // silent beats after which a worker's shards are reassigned
	Forget int           // silent beats after which a worker releases a job's shards
}

// DefaultTiming gives up on a worker after 3 s, and on a coordinator after 15 s.
func DefaultTiming() Timing {
	return Timing{Beat: 100 * time.Millisecond, Retry: 300 * time.Millisecond, Lost: 30, Forget: 150}
}

// A Handler receives messages. Its methods may be called concurrently, and must
// not wait for work to finish, or heartbeats would queue behind them.
type Handler interface {
	// Handle receives every valid message. The endpoint has already dealt with
	// a Fetch or a Chunk, which is then only a sign of life.
	Handle(proto.Message)
	// Mismatch receives each message of another protocol version.
	Mismatch(*proto.VersionError)
}

// An Endpoint is one peer's connection. It reconnects by itself, and what is
// sent in the meantime is lost like any other message.
type Endpoint struct {
	id    proto.ID
	wire  Wire
	conn  *nats.Conn // nil if the wire is not NATS
	retry time.Duration

	breakOnce sync.Once
	broken    chan struct{}
	err       error // set before broken is closed

	mu       sync.Mutex
	parcels  uint64 // the number of the latest offer
	offers   map[uint64]*Offer
	fetchers map[source]*fetcher
}

// Listen delivers the messages for this endpoint and for its group to h.
func (e *Endpoint) Listen(group Subject, h Handler) error {
	for _, subject := range []Subject{Parcels(e.id), Peer(e.id), group} {
		if err := e.wire.Subscribe(subject, func(raw []byte) { e.receive(raw, h) }); err != nil {
			return fmt.Errorf("subscribing to %s: %w", subject, err)
		}
	}
	return nil
}

func (e *Endpoint) receive(raw []byte, h Handler) {
	observe.ReceivedBytes.Add(float64(len(raw)))
	m, err := proto.Decode(raw)
	if mismatch, ok := errors.AsType[*proto.VersionError](err); ok {
		h.Mismatch(mismatch)
	}
	if err != nil {
		return
	}
	switch m.Kind {
	case proto.Fetch:
		e.serveChunk(m)
	case proto.Chunk:
		e.storeChunk(m)
	}
	h.Handle(m)
}

// Send publishes a message in this endpoint's name. It reports no error, since
// success would not promise delivery either; the protocol repeats what matters.
func (e *Endpoint) Send(to Subject, m proto.Message) {
	m.From = e.id
	raw := m.Encode()
	observe.SentBytes.Add(float64(len(raw)))
	e.wire.Publish(to, raw)
}

// Broken is closed when the endpoint can never work again. Err then says why.
func (e *Endpoint) Broken() <-chan struct{} { return e.broken }

// Err returns the reason why Broken was closed. It must not be called before.
func (e *Endpoint) Err() error { return e.err }

func (e *Endpoint) fail(err error) {
	e.breakOnce.Do(func() {
		e.err = err
		close(e.broken)
	})
}

// Close disconnects.
func (e *Endpoint) Close() { e.wire.Close() }
