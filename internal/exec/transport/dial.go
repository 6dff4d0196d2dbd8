package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/proto"
)

// RedialInterval is the pause between attempts to reach a server. It is short
// because an embedded server lives only as long as its job.
const RedialInterval = 50 * time.Millisecond

// minPayload is the least max_payload with which chunks are worth their headers.
const minPayload = 512

// Options say how to connect.
type Options struct {
	URL      string  // one or several, with commas between them
	Embedded *Server // in place of URL
	Security Security
	Retry    time.Duration // see Timing
	// Patient makes a server that does not answer no error: the endpoint is
	// returned all the same, and connects as soon as it can.
	Patient bool

	// The functions may be nil. They are called one at a time.
	Connected   func()      // after each reconnection
	Unreachable func(error) // when the connection drops, and when an attempt fails
}

// Dial makes one attempt to connect. Trying again will not cure an error for
// which fault.IsInput holds. No error contains a credential.
func Dial(ctx context.Context, o Options) (*Endpoint, error) {
	type outcome struct {
		endpoint *Endpoint
		err      error
	}
	if o.Embedded == nil {
		o.Embedded, _ = ctx.Value(embeddedKey{}).(*Server)
	}
	// The client's handshake cannot be interrupted, so it is left to finish alone.
	done := make(chan outcome)
	go func() {
		endpoint, err := dial(o)
		select {
		case done <- outcome{endpoint, err}:
		case <-ctx.Done():
			if err == nil {
				endpoint.Close()
			}
		}
	}()
	select {
	case out := <-done:
		return out.endpoint, out.err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func dial(o Options) (*Endpoint, error) {
	wire := &natsWire{}
	e := Attach(wire, proto.ID(rand.Uint64()), o.Retry)
	address, server := o.URL, ""
	var err error
	if o.Embedded != nil {
		address, server = "", o.Embedded.URL()
	} else if server, err = PublicURL(o.URL); err != nil {
		return nil, err
	}
	if err := o.Security.check(); err != nil {
		return nil, err
	}
	options := append(o.connectionOptions(), e.reconnectOptions(o, server)...)
	e.conn, err = connect(address, options)
	if err != nil && o.Patient && errors.Is(explain(server, err), ErrUnreachable) {
		connected := nats.ConnectHandler(func(conn *nats.Conn) { conn.Opts.ReconnectedCB(conn) })
		e.conn, err = nats.Connect(address, append(options, nats.RetryOnFailedConnect(true), connected)...)
	}
	if err != nil {
		return nil, explain(server, err)
	}
	wire.conn = e.conn
	wire.parcels = &lane{first: e.conn, closed: make(chan struct{}), dial: func(more ...nats.Option) (*nats.Conn, error) {
		return nats.Connect(address, append(o.connectionOptions(), more...)...)
	}}
	if limit := e.conn.MaxPayload(); 0 < limit && limit < minPayload {
		e.Close()
		return nil, fault.Inputf("the NATS server at %s has a max_payload of %d bytes: raise it to %d or more", server, limit, minPayload)
	}
	return e, nil
}

// errHungUp stands for a refusal of the client's certificate that was not heard.
var errHungUp = errors.New("it keeps hanging up after the TLS handshake")

// connect is nats.Connect, but tells a refused certificate from an outage. In
// TLS 1.3 the refusal comes after the handshake, and a reset can overtake it. A
// server that merely died at that moment would not do so three times.
func connect(address string, options []nats.Option) (*nats.Conn, error) {
	for range 3 {
		conn, err := nats.Connect(address, options...)
		if !errors.Is(err, nats.ErrTLS) || !strings.Contains(err.Error(), "after TLS handshake") {
			return conn, err
		}
	}
	return nil, errHungUp
}

// connectionOptions are those that both of an endpoint's connections have.
func (o Options) connectionOptions() []nats.Option {
	options := append(o.Security.login(),
		nats.Name("fewpass"),
		nats.Timeout(5*time.Second),
		nats.PingInterval(5*time.Second),
		nats.MaxPingsOutstanding(3),
		nats.FlusherTimeout(10*time.Second),
		nats.ReconnectOnFlusherError(),
		nats.NoCallbacksAfterClientClose(),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // The default one prints.
	)
	if o.Embedded != nil { // Nothing leaves the process, so there is nothing to encrypt.
		return append(options, nats.InProcessServer(o.Embedded.server))
	}
	return append(options, o.Security.clientTLS()...)
}

// reconnectOptions make the first connection outlast its server, and report what it cannot outlast.
func (e *Endpoint) reconnectOptions(o Options, server string) []nats.Option {
	unreachable := func(_ *nats.Conn, err error) {
		if o.Unreachable != nil && err != nil {
			o.Unreachable(explain(server, err))
		}
	}
	return []nats.Option{
		nats.MaxReconnects(-1),
		nats.CustomReconnectDelay(func(int) time.Duration { return RedialInterval }),
		nats.IgnoreAuthErrorAbort(), // The next server on this port may take the token.
		nats.ReconnectBufSize(-1),   // Old heartbeats are worth nothing.
		nats.DisconnectErrHandler(unreachable),
		nats.ReconnectErrHandler(unreachable),
		nats.ReconnectHandler(func(*nats.Conn) {
			if o.Connected != nil {
				o.Connected()
			}
		}),
		nats.ClosedHandler(func(conn *nats.Conn) {
			e.fail(fmt.Errorf("the NATS server at %s closed the connection: %w", server, conn.LastError()))
		}),
		// Other errors of this kind mean lost messages, which the protocol
		// repeats. A denied subject would look like that for ever.
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
				e.fail(fault.Inputf("the NATS server at %s must let this user publish and subscribe to \"fewpass.>\": %w", server, err))
			}
		}),
	}
}

// Conn returns the connection, for messages that are not those of package proto.
func (e *Endpoint) Conn() *nats.Conn { return e.conn }

// ErrUnreachable is wrapped by the errors for a server that did not answer.
var ErrUnreachable = errors.New("cannot reach the NATS server")

func explain(server string, err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	alert, _ := errors.AsType[*net.OpError](err)
	switch {
	case fault.IsInput(err):
		return err
	case errors.Is(err, nats.ErrAuthorization), errors.Is(err, nats.ErrAuthExpired), errors.Is(err, nats.ErrAuthRevoked):
		return fault.Inputf("the NATS server at %s refused the credentials: give its token in %s or with --token-file, or a current --nats-creds",
			server, TokenVariable)
	case untrusted:
		return fault.Inputf("the NATS server at %s is not trusted (%w): give its authority as --nats-ca, and dial a name that its certificate has", server, err)
	case errors.Is(err, errHungUp), alert != nil && alert.Op == "remote error" && strings.Contains(alert.Err.Error(), "certificate"):
		return fault.Inputf("the NATS server at %s refused this client (%w): give --nats-cert and --nats-key from an authority that it trusts", server, err)
	case errors.Is(err, nats.ErrSecureConnWanted):
		return fault.Inputf("the NATS server at %s does not offer TLS: give it a certificate, or do without tls://, --nats-ca and --nats-cert here", server)
	case errors.Is(err, nats.ErrMixingWebsocketSchemes):
		return fault.Inputf("--nats %s: %w", server, err)
	case errors.Is(err, nats.ErrNoServers):
		return fmt.Errorf("%w at %s: connection refused", ErrUnreachable, server)
	}
	return fmt.Errorf("%w at %s: %w", ErrUnreachable, server, err)
}

// PublicURL checks a list of NATS URLs, and returns it without credentials.
// Its error quotes nothing, since in a malformed URL any part may be the secret.
func PublicURL(list string) (string, error) {
	bad := fault.Inputf("--nats is not a valid URL: write it as nats://HOST:PORT, and percent-encode any user and password")
	// An unescaped comma in a password would make a host of the user's name.
	if first, _, _ := strings.Cut(list, ","); strings.Contains(list, "@") && !strings.Contains(first, "@") {
		return "", bad
	}
	var public []string
	for raw := range strings.SplitSeq(list, ",") {
		raw = strings.TrimSpace(raw)
		if !strings.Contains(raw, "://") {
			raw = "nats://" + raw
		}
		u, err := url.Parse(raw)
		if err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) ||
			strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
			return "", bad
		}
		if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
			return "", bad
		}
		public = append(public, u.Scheme+"://"+u.Host)
	}
	return strings.Join(public, ","), nil
}
