package transport

import (
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// laneQueue is the NATS queue group of a lane's subscriptions. While both connections
	// have one, a message still arrives only once.
	laneQueue = "fewpass"
	// longestPause is the longest wait between attempts to open a lane's connection.
	longestPause = 10 * time.Second
)

// A lane is a second connection that carries an endpoint's parcels, so that heartbeats
// never wait behind them in a socket, in the server or in a callback. While that connection
// is down, or if the server refuses it, the parcels share the first one.
type lane struct {
	first  *nats.Conn
	second atomic.Pointer[nats.Conn] // nil while there is none
	dial   func(...nats.Option) (*nats.Conn, error)
	closed chan struct{}
}

func (l *lane) conn() *nats.Conn {
	if second := l.second.Load(); second != nil {
		return second
	}
	return l.first
}

// subscribe delivers a subject's messages over either connection until the lane is closed.
func (l *lane) subscribe(subject string, receive nats.MsgHandler) error {
	shared, err := l.first.QueueSubscribe(subject, laneQueue, receive)
	if err != nil {
		return err
	}
	go func() {
		for err == nil { // Subscribing fails once the first connection has ended for good.
			second, lost := l.open(subject, receive)
			if second == nil {
				return
			}
			l.second.Store(second)
			_ = shared.Drain() // If it stays, it takes some of the messages, which does no harm.
			select {
			case <-lost:
			case <-l.closed:
			}
			l.second.Store(nil)
			second.Close()
			shared, err = l.first.QueueSubscribe(subject, laneQueue, receive)
		}
	}()
	return nil
}

// open tries until it has a connection that is subscribed, and a channel that is closed
// with that connection. It returns nil if the lane is closed first.
func (l *lane) open(subject string, receive nats.MsgHandler) (*nats.Conn, <-chan struct{}) {
	for pause := RedialInterval; ; pause = min(2*pause, longestPause) {
		if !l.first.IsConnected() {
			pause = RedialInterval
		} else if second, lost, err := l.tryOpen(subject, receive); err == nil {
			return second, lost
		}
		select {
		case <-time.After(pause):
		case <-l.closed:
			return nil, nil
		}
	}
}

func (l *lane) tryOpen(subject string, receive nats.MsgHandler) (*nats.Conn, <-chan struct{}, error) {
	lost := make(chan struct{})
	second, err := l.dial(nats.NoReconnect(), nats.ClosedHandler(func(*nats.Conn) { close(lost) }))
	if err != nil {
		return nil, nil, err
	}
	if _, err = second.QueueSubscribe(subject, laneQueue, receive); err == nil {
		err = second.Flush()
	}
	if err == nil {
		err = second.LastError() // such as a subscription that was denied
	}
	if err != nil {
		second.Close()
	}
	return second, lost, err
}
