package replica

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/fewpass/fewpass/internal/base/fault"
)

const (
	// protocol is the version of what replicas say to each other.
	protocol = 1
	// greetingTime bounds connecting, the TLS handshake and the greetings.
	greetingTime = 5 * time.Second
)

// A greeting opens each connection, in both directions. It keeps a replica from
// taking another for the one it called, as after two have swapped addresses.
type greeting struct {
	Protocol int    `json:"protocol"`
	Members  string `json:"members"`
	Probe    bool   `json:"probe,omitempty"` // the caller wants only the answer
	standing
}

// A standing is what a replica needs to know of another that Raft does not tell.
type standing struct {
	ID        string `json:"id"`
	Term      uint64 `json:"term"`
	LastIndex uint64 `json:"last_index"`
	Leader    bool   `json:"leader"`
	Eligible  bool   `json:"eligible"` // it votes, and would be of use as the leader
}

// A stream is Raft's network. Raft knows replicas by name only, so that its log
// holds no address; a name is looked up in --peers, and in DNS, at each call.
type stream struct {
	config   *Config
	standing func() standing
	listener net.Listener
	accepted chan net.Conn
	open     context.Context
	close    context.CancelFunc
	serving  sync.WaitGroup
}

func listen(c *Config, standing func() standing) (*stream, error) {
	listener, err := net.Listen("tcp", c.Listen)
	if err != nil {
		return nil, fault.Inputf("--raft-listen %s: %w; choose another address", c.Listen, err)
	}
	s := &stream{config: c, standing: standing, listener: listener, accepted: make(chan net.Conn)}
	s.open, s.close = context.WithCancel(context.Background())
	s.serving.Go(func() {
		for s.open.Err() == nil {
			if conn, err := listener.Accept(); err == nil {
				s.serving.Go(func() { s.admit(s.watch(conn)) })
			} else {
				sleep(s.open, 50*time.Millisecond)
			}
		}
	})
	return s, nil
}

// A watched connection ends with the stream, so that shutting down never waits
// for a peer that is cut off.
type watched struct {
	net.Conn
	release func() bool
}

func (s *stream) watch(conn net.Conn) net.Conn {
	return watched{conn, context.AfterFunc(s.open, func() { _ = conn.Close() })}
}

func (w watched) Close() error {
	w.release()
	return w.Conn.Close()
}

func (s *stream) admit(conn net.Conn) {
	if s.config.Cert != "" {
		conn = tls.Server(conn, &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.config.tls("") }})
	}
	caller, err := s.greet(conn, false)
	if err == nil && !caller.Probe {
		select {
		case s.accepted <- conn:
			return
		case <-s.open.Done():
		case <-time.After(greetingTime): // Raft has not started here yet.
		}
	} else if err != nil && !errors.Is(err, io.EOF) && s.open.Err() == nil {
		s.config.Log.Warn("refused a Raft connection", "from", conn.RemoteAddr().String(), "error", err)
	}
	_ = conn.Close()
}

// greet exchanges greetings, each in JSON after its length in two bytes.
func (s *stream) greet(conn net.Conn, probe bool) (theirs greeting, err error) {
	ours, _ := json.Marshal(greeting{protocol, s.config.members(), probe, s.standing()}) // It always encodes.
	_ = conn.SetDeadline(time.Now().Add(greetingTime))                                   // A closed connection fails below.
	if _, err := conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(ours))), ours...)); err != nil {
		return theirs, err
	}
	var size uint16
	if err := binary.Read(conn, binary.BigEndian, &size); err != nil {
		return theirs, err
	}
	encoded := make([]byte, size)
	if _, err := io.ReadFull(conn, encoded); err != nil {
		return theirs, err
	}
	switch err := json.Unmarshal(encoded, &theirs); {
	case err != nil:
		return theirs, errors.New("the other side is no replica of fewpass, or only one side uses TLS")
	case theirs.Protocol != protocol:
		return theirs, fmt.Errorf("the other replica speaks protocol %d and this one %d; run the same release on all", theirs.Protocol, protocol)
	case theirs.Members != s.config.members():
		return theirs, fmt.Errorf("the other replica's peers are %.400q; give all the same --peers", theirs.Members)
	}
	return theirs, conn.SetDeadline(time.Time{})
}

func (s *stream) call(name string, probe bool) (net.Conn, standing, error) {
	address := s.config.addresses[name]
	conn, err := (&net.Dialer{Timeout: greetingTime}).DialContext(s.open, "tcp", address)
	if err != nil {
		return nil, standing{}, err
	}
	conn = s.watch(conn)
	if s.config.Cert != "" {
		host, _ := hostOf(address)
		config, err := s.config.tls(host)
		if err != nil {
			_ = conn.Close()
			return nil, standing{}, err
		}
		conn = tls.Client(conn, config)
	}
	theirs, err := s.greet(conn, probe)
	if err == nil && theirs.ID != name {
		err = fmt.Errorf("%s answers as %.64q and not as %q; check --id and --peers", address, theirs.ID, name)
	}
	if err != nil || probe {
		_ = conn.Close()
		return nil, theirs.standing, err
	}
	return conn, theirs.standing, nil
}

// Dial implements raft.StreamLayer.
func (s *stream) Dial(name raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	conn, _, err := s.call(string(name), false)
	return conn, err
}

// Accept implements raft.StreamLayer.
func (s *stream) Accept() (net.Conn, error) {
	select {
	case conn := <-s.accepted:
		return conn, nil
	case <-s.open.Done():
		return nil, net.ErrClosed
	}
}

// Close implements raft.StreamLayer.
func (s *stream) Close() error {
	s.close()
	_ = s.listener.Close() // It may be closed already.
	s.serving.Wait()
	return nil
}

// Addr implements raft.StreamLayer.
func (s *stream) Addr() net.Addr { return nameAddr(s.config.ID) }

type nameAddr string

func (nameAddr) Network() string  { return "replica" }
func (a nameAddr) String() string { return string(a) }

// sleep reports whether the time passed before the context ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
