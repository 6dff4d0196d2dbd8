package transport

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"regexp"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/sys/guard"
)

// Security is what a client shows to a server, or what an embedded server
// demands, so the same settings fit both ends. Files are read again for each
// connection, and can be renewed under a running process.
type Security struct {
	Token             string
	CredentialsFile   string // a user's JWT and seed
	CAFile            string // signs the other end's certificate
	CertFile, KeyFile string // this end's certificate
}

// check reads every file, so that a bad one is an error of usage at the start.
func (s Security) check() error {
	if (s.CertFile == "") != (s.KeyFile == "") {
		return fault.Inputf("--nats-cert and --nats-key go together; give both or neither")
	}
	if s.CredentialsFile != "" {
		if _, _, err := s.user(); err != nil {
			return err
		}
	}
	if s.CAFile != "" {
		if _, err := s.authorities(); err != nil {
			return err
		}
	}
	if s.CertFile != "" {
		if _, err := s.certificate(); err != nil {
			return err
		}
	}
	return nil
}

// jwtShape keeps a seed at home: of a file without a JWT, the parser returns all
// of the content, and the client would send that to the server.
var jwtShape = regexp.MustCompile(`^[\w-]+\.[\w-]+\.[\w-]+$`)

func (s Security) user() (jwt string, key nkeys.KeyPair, err error) {
	content, err := guard.ReadFile("--nats-creds", s.CredentialsFile)
	if err != nil {
		return "", nil, err
	}
	if jwt, err = nkeys.ParseDecoratedJWT(content); err == nil {
		key, err = nkeys.ParseDecoratedUserNKey(content)
	}
	if err != nil || !jwtShape.MatchString(jwt) {
		return "", nil, fault.Inputf("--nats-creds %s does not hold a user's JWT and seed; `nsc generate creds` writes such a file", s.CredentialsFile)
	}
	return jwt, key, nil
}

func (s Security) authorities() (*x509.CertPool, error) {
	content, err := guard.ReadFile("--nats-ca", s.CAFile)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(content) {
		return nil, fault.Inputf("--nats-ca %s holds no certificate; give the authority's certificate as PEM", s.CAFile)
	}
	return pool, nil
}

func (s Security) certificate() (tls.Certificate, error) {
	cert, err := guard.ReadFile("--nats-cert", s.CertFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := guard.ReadFile("--nats-key", s.KeyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return pair, fault.Inputf("--nats-cert %s and --nats-key %s must be a certificate and its key, as PEM: %w", s.CertFile, s.KeyFile, err)
	}
	return pair, nil
}

// login returns the options that tell a server who the client is.
func (s Security) login() []nats.Option {
	options := []nats.Option{nats.Token(s.Token)}
	if s.CredentialsFile == "" {
		return options
	}
	return append(options, nats.UserJWT(
		func() (string, error) {
			jwt, _, err := s.user()
			return jwt, err
		},
		func(nonce []byte) ([]byte, error) {
			_, key, err := s.user()
			if err != nil {
				return nil, err
			}
			return key.Sign(nonce)
		}))
}

// clientTLS returns the options for TLS. With an authority or a certificate, a
// client insists on it whatever the URL says, and so cannot be talked out of it.
func (s Security) clientTLS() []nats.Option {
	var certificate nats.TLSCertHandler
	var authorities nats.RootCAsHandler
	if s.CertFile != "" {
		certificate = s.certificate
	}
	if s.CAFile != "" {
		authorities = s.authorities
	}
	if certificate == nil && authorities == nil {
		return nil
	}
	return []nats.Option{nats.ClientTLSConfig(certificate, authorities)}
}

func (s Security) serverTLS() (*tls.Config, error) {
	certificate, err := s.certificate()
	if err != nil {
		return nil, err
	}
	config := &tls.Config{MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{certificate}}
	if s.CAFile != "" {
		config.ClientAuth = tls.RequireAndVerifyClientCert
		config.ClientCAs, err = s.authorities()
	}
	return config, err
}

// A doorkeeper admits the clients of an embedded server that have its token and
// its credentials file, as far as it has those. With no operator to vouch for a
// JWT, the proof of the file is a fresh nonce signed with the same seed.
type doorkeeper struct{ Security }

// Check implements server.Authentication.
func (d doorkeeper) Check(c server.ClientAuthentication) bool {
	if d.Token != "" && !guard.Equal(c.GetOpts().Token, d.Token) {
		return false
	}
	if d.CredentialsFile == "" {
		return true
	}
	_, key, err := d.user()
	if err != nil {
		return false
	}
	signature, err := base64.RawURLEncoding.DecodeString(c.GetOpts().Sig)
	return err == nil && len(c.GetNonce()) > 0 && key.Verify(c.GetNonce(), signature) == nil
}
