package transport

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/sys/guard"
)

// loginSeconds is the time for each of the TLS handshake and the login. The
// server's default of 2 drops workers on a busy machine.
const loginSeconds = 10

// A Server is a NATS server inside this process.
type Server struct {
	server *server.Server
	url    string
}

// Listen starts a server on HOST:PORT, where port 0 picks a free one. Unless it
// demands a credential, it binds nothing but a loopback address.
func Listen(address string, security Security) (*Server, error) {
	options, err := serverOptions(address, security)
	if err != nil {
		return nil, err
	}
	s, err := server.NewServer(options)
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
	scheme := "nats://"
	if options.TLSConfig != nil {
		scheme = "tls://"
	}
	return &Server{s, scheme + guard.Address{Host: options.Host, Port: bound.Port}.String()}, nil
}

func serverOptions(text string, s Security) (*server.Options, error) {
	address, err := guard.ParseAddress("--listen", text)
	if err != nil {
		return nil, err
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	o := &server.Options{Host: address.Host, Port: address.Port, NoSigs: true, AuthTimeout: loginSeconds, TLSTimeout: loginSeconds}
	if address.Port == 0 {
		o.Port = server.RANDOM_PORT
	}
	switch {
	case s.CAFile != "" && s.CertFile == "":
		return nil, fault.Inputf("with --listen, --nats-ca demands certificates of clients, so the server needs its own: add --nats-cert and --nats-key")
	case s.Token != "" || s.CredentialsFile != "":
		o.CustomClientAuthentication, o.AlwaysEnableNonce = doorkeeper{s}, true
	case s.CAFile == "" && !address.Loopback(): // The server's own certificate keeps nobody out.
		return nil, fault.Inputf("--listen %s reaches beyond loopback and so needs a credential: give a token in %s or with --token-file "+
			"(or use --nats-creds or --nats-ca), here and on the workers, or listen on 127.0.0.1", text, TokenVariable)
	}
	if s.CertFile != "" {
		if o.TLSConfig, err = s.serverTLS(); err != nil {
			return nil, err
		}
		o.TLSConfig.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.serverTLS() }
	}
	return o, nil
}

type embeddedKey struct{}

// WithEmbedded returns a context under which Dial reaches s in memory, in place
// of any URL. A process could not always dial its own server: the certificate is
// for the name that others know it by.
func WithEmbedded(ctx context.Context, s *Server) context.Context {
	return context.WithValue(ctx, embeddedKey{}, s)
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
