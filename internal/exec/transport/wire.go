package transport

import (
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/pkg/proto"
)

// A Wire is all that the protocol asks of a network. It may lose, repeat, delay
// and reorder messages, but does not change them.
type Wire interface {
	// Subscribe has the subject's messages delivered, which the receiver may keep.
	Subscribe(subject Subject, receive func([]byte)) error
	// Publish sends a message, and does not wait for any receiver.
	Publish(subject Subject, message []byte)
	MaxPayload() int64
	Close()
}

// Attach returns an endpoint on a network other than NATS, such as a simulated one.
func Attach(wire Wire, id proto.ID, retry time.Duration) *Endpoint {
	return &Endpoint{
		id: id, wire: wire, retry: retry,
		broken: make(chan struct{}), offers: map[uint64]*Offer{}, fetchers: map[source]*fetcher{},
	}
}

// A natsWire sends parcels through its lane, and all else through the first connection.
type natsWire struct {
	conn      *nats.Conn
	parcels   *lane
	closeOnce sync.Once
}

func (w *natsWire) Subscribe(subject Subject, receive func([]byte)) error {
	handler := func(raw *nats.Msg) { receive(raw.Data) }
	if subject.isForParcels() {
		return w.parcels.subscribe(string(subject), handler)
	}
	_, err := w.conn.Subscribe(string(subject), handler)
	return err
}

func (w *natsWire) Publish(subject Subject, message []byte) {
	conn := w.conn
	if subject.isForParcels() {
		conn = w.parcels.conn()
	}
	_ = conn.Publish(string(subject), message) // It is lost like any other.
}

func (w *natsWire) MaxPayload() int64 { return w.conn.MaxPayload() }

// Close first gives the server a moment to confirm what was sent: closing a
// socket with unread data resets it, and could lose a farewell.
func (w *natsWire) Close() {
	if w.conn.IsConnected() {
		_ = w.conn.FlushTimeout(time.Second) // Peers also notice silence.
	}
	w.conn.Close()
	w.closeOnce.Do(func() { close(w.parcels.closed) })
}
