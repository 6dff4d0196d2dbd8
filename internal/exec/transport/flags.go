package transport

import (
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/internal/sys/guard"
)

// TokenVariable is the environment variable that holds the NATS token.
const TokenVariable = "FEWPASS_TOKEN"

// SecurityFlags are the flags with which every command secures NATS.
type SecurityFlags struct {
	files     Security
	tokenFile string
}

// SecurityFlagNames lists the flags that SecurityFlags declares.
var SecurityFlagNames = []string{"token-file", "nats-creds", "nats-ca", "nats-cert", "nats-key"}

// Add declares the flags.
func (f *SecurityFlags) Add(flags *pflag.FlagSet) {
	defer flagmeta.Group(flags, "Credentials for NATS")()
	flags.StringVar(&f.tokenFile, "token-file", "", "`file` that holds the NATS token (default: the variable "+TokenVariable+")")
	flags.StringVar(&f.files.CredentialsFile, "nats-creds", "", "NATS credentials `file`, with a user's JWT and seed")
	flags.StringVar(&f.files.CAFile, "nats-ca", "", "PEM `file` of the authority that must have signed the other side's certificate")
	flags.StringVar(&f.files.CertFile, "nats-cert", "", "PEM `file` of this side's TLS certificate")
	flags.StringVar(&f.files.KeyFile, "nats-key", "", "PEM `file` of that certificate's key")
}

// Read returns the settings, once it has seen that their files are usable.
func (f *SecurityFlags) Read() (s Security, err error) {
	s = f.files
	if s.Token, err = guard.ReadToken("--token-file", f.tokenFile, TokenVariable); err != nil {
		return s, err
	}
	return s, s.check()
}
