package transport

import (
	"io"
	"os"
	"strings"

	"github.com/fewpass/fewpass/internal/fault"
)

// TokenVariable is the environment variable that holds the NATS token. There is
// no flag for the token itself, because other users can read a command line.
const TokenVariable = "FEWPASS_TOKEN"

// maxToken keeps a token within the line that a NATS server accepts at login.
const maxToken = 2048

// ReadToken returns the token in the file given as --token-file or, if that is
// empty, the one in the environment, if any. Surrounding space is not part of it.
func ReadToken(file string) (string, error) {
	token, source := os.Getenv(TokenVariable), TokenVariable
	if file != "" {
		f, err := os.Open(file)
		if err != nil {
			return "", fault.Inputf("--token-file: %w", err)
		}
		defer func() { _ = f.Close() }()
		content, err := io.ReadAll(io.LimitReader(f, maxToken+1))
		if err != nil {
			return "", fault.Inputf("--token-file: %w", err)
		}
		if token, source = string(content), "--token-file "+file; strings.TrimSpace(token) == "" {
			return "", fault.Inputf("%s is empty", source)
		}
	}
	if len(token) > maxToken {
		return "", fault.Inputf("%s is too long for a token: the limit is %d bytes", source, maxToken)
	}
	return strings.TrimSpace(token), nil
}
