package transport

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/internal/fault"
)

// A Server is a NATS server inside this process.
type Server struct {
	server *server.Server
	url    string
}

// Embed starts a server on HOST:PORT, where port 0 picks a free one. Without a
// token, it binds nothing unless the host is a loopback address.
func Embed(address, token string) (*Server, error) {
	host, port, err := listenAddress(address, token != "")
	if err != nil {
		return nil, err
	}
	s, err := server.NewServer(&server.Options{
		Host: host, Port: port, Authorization: token, NoSigs: true,
		AuthTimeout: 10, // seconds; the default of 2 drops workers on a busy machine
	})
	if err != nil {
		return nil, fmt.Errorf("starting the NATS server: %w", err)
	}
	// Start returns once it has tried to listen, and tells only its logger if it could not.
	var log fatalLog
	s.SetLogger(&log, false, false)
	s.Start()
	s.SetLogger(nil, false, false)
	bound, ok := s.Addr().(*net.TCPAddr)
	if !ok {
		s.Shutdown()
		return nil, fault.Inputf("--listen %s: %s; choose another address, or use --nats for a server that already runs", address, log.cause)
	}
	return &Server{s, "nats://" + net.JoinHostPort(host, strconv.Itoa(bound.Port))}, nil
}

func listenAddress(address string, protected bool) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(digits, 10, 16)
	if err != nil || portErr != nil || strings.ContainsAny(host, "@/") {
		return "", 0, fault.Inputf("--listen must be HOST:PORT, such as 127.0.0.1:4222")
	}
	// Names are never resolved for the check: the server would resolve them
	// again, and might get another answer.
	switch strings.ToLower(host) {
	case "":
		host = "0.0.0.0"
	case "localhost":
		host = "127.0.0.1"
	}
	if ip, err := netip.ParseAddr(host); !protected && (err != nil || !ip.IsLoopback()) {
		return "", 0, fault.Inputf("--listen %s reaches beyond loopback and so needs a credential: "+
			"give a token in %s or with --token-file, here and on the workers, or listen on 127.0.0.1", address, TokenVariable)
	}
	if number == 0 {
		return host, server.RANDOM_PORT, nil
	}
	return host, int(number), nil
}

// URL returns the address that the server listens on.
func (s *Server) URL() string { return s.url }

// Close stops the server and frees its port.
func (s *Server) Close() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
}

// fatalLog is a server.Logger that keeps only the cause of a fatal error.
type fatalLog struct{ cause string }

func (l *fatalLog) Fatalf(format string, args ...any) {
	l.cause = fmt.Sprintf(format, args...)
	for _, arg := range args {
		if err, ok := arg.(*net.OpError); ok {
			l.cause = err.Err.Error()
		}
	}
}

func (*fatalLog) Noticef(string, ...any) {}
func (*fatalLog) Warnf(string, ...any)   {}
func (*fatalLog) Errorf(string, ...any)  {}
func (*fatalLog) Debugf(string, ...any)  {}
func (*fatalLog) Tracef(string, ...any)  {}
