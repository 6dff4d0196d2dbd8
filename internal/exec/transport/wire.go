package transport

import (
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
		id: id, other: wire, retry: retry,
		broken: make(chan struct{}), offers: map[uint64]*Offer{}, windows: map[source]*window{},
	}
}

func (e *Endpoint) wire() Wire {
	if e.other != nil {
		return e.other
	}
	return natsWire{e.conn}
}

type natsWire struct{ conn *nats.Conn }

func (w natsWire) Subscribe(subject Subject, receive func([]byte)) error {
	_, err := w.conn.Subscribe(string(subject), func(raw *nats.Msg) { receive(raw.Data) })
	return err
}

func (w natsWire) Publish(subject Subject, message []byte) {
	_ = w.conn.Publish(string(subject), message) // It is lost like any other.
}

func (w natsWire) MaxPayload() int64 { return w.conn.MaxPayload() }

// Close first gives the server a moment to confirm what was sent: closing a
// socket with unread data resets it, and could lose a farewell.
func (w natsWire) Close() {
	if w.conn.IsConnected() {
		_ = w.conn.FlushTimeout(time.Second) // Peers also notice silence.
	}
	w.conn.Close()
}
