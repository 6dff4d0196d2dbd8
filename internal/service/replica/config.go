package replica

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// solo is Raft's name for a replica without peers, which may thus be renamed.
const solo = "solo"

// Config holds a replica's settings.
type Config struct {
	Dir string
	ID  string
	// Peers holds NAME=HOST:PORT for every replica, this one included, or nothing.
	Peers []string
	// Listen defaults to this replica's port in Peers: on its address there if
	// that is loopback, and otherwise on every interface.
	Listen string
	// Cert, Key and CA name PEM files. They are read for each connection, so they
	// can be renewed without a restart.
	Cert, Key, CA string
	// Timeout is the silence after which followers call an election; 0 means 1 s.
	Timeout time.Duration
	// CompactBytes is the growth of the log that causes a snapshot; 0 means 64 MiB.
	CompactBytes int64
	// Useful, if not nil, reports whether this replica could do a leader's work now.
	// A leader that stays useless hands over to a peer that is not.
	Useful func() bool
	Log    *slog.Logger

	addresses map[string]string // by name
}

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

// complete checks the settings and fills in their defaults. It resolves no name,
// since a peer's may not exist yet, and may mean another address tomorrow.
func (c *Config) complete() error {
	c.Timeout, c.CompactBytes = cmp.Or(c.Timeout, time.Second), cmp.Or(c.CompactBytes, 64<<20)
	if c.Useful == nil {
		c.Useful = func() bool { return true }
	}
	if c.Timeout < 50*time.Millisecond || c.Timeout > time.Minute {
		return fault.Inputf("--election-timeout must lie between 50ms and 1m")
	}
	if len(c.Peers) == 0 && c.Listen != "" {
		return fault.Inputf("--raft-listen is for several replicas; name them all in --peers, or leave it out")
	}
	c.addresses = map[string]string{}
	for _, peer := range c.Peers {
		name, address, _ := strings.Cut(strings.TrimSpace(peer), "=")
		if host, ok := hostOf(address); !ok || host == "" || !validName.MatchString(name) {
			return fault.Inputf("--peers: %q is not NAME=HOST:PORT, with a name of letters, digits, dots and dashes", peer)
		}
		if c.addresses[name] != "" || slices.Contains(slices.Collect(maps.Values(c.addresses)), address) {
			return fault.Inputf("--peers: %q repeats a name or an address; give each replica its own", peer)
		}
		c.addresses[name] = address
	}
	switch n := len(c.addresses); {
	case n > 0 && c.addresses[c.ID] == "":
		return fault.Inputf("--id %q is not in --peers; give one of %s", c.ID, c.members())
	case n <= 1:
		c.ID, c.addresses = solo, map[string]string{solo: ""}
		return nil
	case n != 3 && n != 5:
		return fault.Inputf("--peers names %d replicas; run 1, 3 or 5, since an even number survives no more failures than one fewer", n)
	}
	if own := c.addresses[c.ID]; c.Listen == "" && loopback(own) {
		c.Listen = own
	} else if c.Listen == "" {
		c.Listen = own[strings.LastIndexByte(own, ':'):]
	}
	if _, ok := hostOf(c.Listen); !ok {
		return fault.Inputf("--raft-listen must be HOST:PORT, such as 127.0.0.1:7400")
	}
	return c.checkSecurity()
}

func (c *Config) checkSecurity() error {
	if c.Cert+c.Key+c.CA == "" {
		for _, address := range append(slices.Sorted(maps.Values(c.addresses)), c.Listen) {
			if !loopback(address) {
				return fault.Inputf("Raft at %s reaches beyond loopback and so needs mutual TLS: give --raft-cert, --raft-key and --raft-ca, or stay on 127.0.0.1", address)
			}
		}
		return nil
	}
	if c.Cert == "" || c.Key == "" || c.CA == "" {
		return fault.Inputf("mutual TLS needs all of --raft-cert, --raft-key and --raft-ca")
	}
	config, err := c.tls("")
	if err != nil {
		return err
	}
	// The peers would refuse a bad certificate too, but only their logs would say so.
	chain := config.Certificates[0]
	options := x509.VerifyOptions{Roots: config.RootCAs, Intermediates: x509.NewCertPool()}
	options.DNSName, _ = hostOf(c.addresses[c.ID])
	for _, raw := range chain.Certificate[1:] {
		if cert, err := x509.ParseCertificate(raw); err == nil {
			options.Intermediates.AddCert(cert)
		}
	}
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		options.KeyUsages = []x509.ExtKeyUsage{usage}
		if _, err := chain.Leaf.Verify(options); err != nil {
			return fault.Inputf("--raft-cert %s must be signed by --raft-ca, for %s, as both server and client: %w", c.Cert, options.DNSName, err)
		}
	}
	return nil
}

// tls returns the settings for calling a host, or with none for being called.
func (c *Config) tls(host string) (*tls.Config, error) {
	pair, err := tls.LoadX509KeyPair(c.Cert, c.Key)
	if err != nil {
		return nil, fault.Inputf("--raft-cert and --raft-key must name the PEM files of a certificate and its key: %w", err)
	}
	authorities, pool := []byte(nil), x509.NewCertPool()
	if authorities, err = os.ReadFile(c.CA); err != nil {
		return nil, fault.Inputf("--raft-ca: %w", err)
	} else if !pool.AppendCertsFromPEM(authorities) {
		return nil, fault.Inputf("--raft-ca %s holds no certificate in PEM", c.CA)
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{pair}, ServerName: host,
		RootCAs: pool, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert, SessionTicketsDisabled: true,
		// The authority may sign for workers too, which must not pass as replicas.
		VerifyConnection: func(state tls.ConnectionState) error {
			for _, address := range c.addresses {
				if host, _ := hostOf(address); state.PeerCertificates[0].VerifyHostname(host) == nil {
					return nil
				}
			}
			return errors.New("the certificate is for none of the hosts in --peers")
		},
	}, nil
}

func (c *Config) names() []string { return slices.Sorted(maps.Keys(c.addresses)) }

func (c *Config) members() string { return strings.Join(c.names(), ",") }

func hostOf(address string) (host string, ok bool) {
	host, port, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	return host, err == nil && portErr == nil && number > 0
}

func loopback(address string) bool {
	host, _ := hostOf(address)
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}
