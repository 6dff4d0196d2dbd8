// Package guard holds the two rules that every listener shares: secrets come
// from files or the environment and are never quoted, and an address is private
// only if it is plainly a loopback address.
package guard

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
)

const (
	// maxToken keeps a token within the line that a NATS server accepts at login.
	maxToken = 2048
	// maxFile is room for any bundle of authorities, and ends the read of a device.
	maxFile = 4 << 20
)

// ReadFile returns the content of the file that a flag names.
func ReadFile(flag, file string) ([]byte, error) {
	if strings.Contains(file, "-----") || strings.Contains(file, "\n") {
		return nil, fault.Inputf("%s takes the path of a file, not its content", flag)
	}
	var content []byte
	f, err := os.Open(file)
	if err == nil {
		defer func() { _ = f.Close() }() // Nothing was written.
		content, err = io.ReadAll(io.LimitReader(f, maxFile+1))
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		// A lone word that names no file may be the secret itself.
		if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(file, `/\.`) {
			return nil, fault.Inputf("%s names no file in the working directory; give the path of one", flag)
		}
		err = cause.Err
	}
	switch {
	case err != nil:
		return nil, fault.Inputf("cannot read %s %s: %w", flag, file, err)
	case len(content) > maxFile:
		return nil, fault.Inputf("%s %s is too long; check the path", flag, file)
	}
	return content, nil
}

// ReadToken returns the token in the flag's file or, without a file, the one in
// the variable, if any. Surrounding space is not part of it. No flag takes a
// token itself, because other users can read a command line.
func ReadToken(flag, file, variable string) (string, error) {
	token, source := os.Getenv(variable), variable
	if file != "" {
		content, err := ReadFile(flag, file)
		if err != nil {
			return "", err
		}
		token, source = string(content), flag+" "+file
		if strings.TrimSpace(token) == "" {
			return "", fault.Inputf("%s is empty", source)
		}
	}
	if len(token) > maxToken {
		return "", fault.Inputf("%s is too long for a token: the limit is %d bytes", source, maxToken)
	}
	return strings.TrimSpace(token), nil
}

// Equal compares secrets in a time that tells nothing of content or length.
func Equal(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

// An Address is a place to listen. Port 0 asks for a free one.
type Address struct {
	Host string
	Port int
}

// ParseAddress reads the HOST:PORT of a flag. An empty host means every interface.
func ParseAddress(flag, text string) (Address, error) {
	host, digits, err := net.SplitHostPort(text)
	port, portErr := strconv.ParseUint(digits, 10, 16)
	if err != nil || portErr != nil || strings.ContainsAny(host, "@/") {
		return Address{}, fault.Inputf("%s must be HOST:PORT, such as 127.0.0.1:4222", flag)
	}
	switch strings.ToLower(host) {
	case "":
		host = "0.0.0.0"
	case "localhost":
		host = "127.0.0.1"
	}
	return Address{host, int(port)}, nil
}

// Loopback reports whether only this machine can reach the address. Names are
// never resolved: the listener would resolve them again, and might get another answer.
func (a Address) Loopback() bool {
	ip, err := netip.ParseAddr(a.Host)
	return err == nil && ip.IsLoopback()
}

func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }
