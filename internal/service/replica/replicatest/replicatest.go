// Package replicatest gives tests the ports and certificates that replicas need.
package replicatest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"
)

var ports atomic.Int32

// Address returns a free address on loopback. Its port lies below those that
// systems hand out, so no connection takes it while its replica is down.
func Address(t testing.TB) string {
	t.Helper()
	for range 1000 {
		address := fmt.Sprint("127.0.0.1:", 10_000+(os.Getpid()%200*100+int(ports.Add(1)))%20_000)
		if l, err := net.Listen("tcp", address); err == nil && l.Close() == nil {
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

// An Authority signs certificates. File holds its own.
type Authority struct {
	File string
	t    testing.TB
	cert *x509.Certificate
	key  ed25519.PrivateKey
}

// NewAuthority returns an authority that no other trusts.
func NewAuthority(t testing.TB) *Authority {
	a := &Authority{t: t, cert: &x509.Certificate{
		Subject: pkix.Name{CommonName: "test"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}}
	a.File, _ = a.sign(a.cert)
	return a
}

// Issue returns the files of a certificate for an IP address, and of its key.
func (a *Authority) Issue(ip string) (cert, key string) {
	return a.sign(&x509.Certificate{IPAddresses: []net.IP{net.ParseIP(ip)}})
}

func (a *Authority) sign(template *x509.Certificate) (certFile, keyFile string) {
	public, private, err := ed25519.GenerateKey(nil)
	if a.key == nil {
		a.key = private
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	cert, certErr := x509.CreateCertificate(rand.Reader, template, a.cert, public, a.key)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	dir := a.t.TempDir()
	certFile, keyFile = filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	if err := errors.Join(err, certErr, keyErr,
		os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600),
		os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600),
	); err != nil {
		a.t.Fatal(err)
	}
	return certFile, keyFile
}
