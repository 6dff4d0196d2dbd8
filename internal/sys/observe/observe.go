// Package observe lets operators watch a process: structured logs, probes for a
// scheduler, and Prometheus metrics.
package observe

import (
	"io"
	"log/slog"

	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
)

// TokenVariable holds the bearer token for /metrics. It is not the NATS token,
// because a scraper sends it unencrypted and has no business with the data.
const TokenVariable = "FEWPASS_METRICS_TOKEN"

// Flags are the settings that all long-running commands share.
type Flags struct {
	format, level      string
	address, tokenFile string
}

// Add declares the flags.
func (f *Flags) Add(flags *pflag.FlagSet) {
	defer flagmeta.Group(flags, "Logs and metrics")()
	flags.StringVar(&f.format, "log-format", "text", "write logs as text or json")
	flags.StringVar(&f.level, "log-level", "info", "log from this `level` up: debug, info, warn or error")
	flagmeta.Choices(flags, "log-format", "text", "json")
	flagmeta.Choices(flags, "log-level", "debug", "info", "warn", "error")
	flags.StringVar(&f.address, "http", "", "serve /healthz, /readyz and /metrics at `HOST:PORT`")
	flags.StringVar(&f.tokenFile, "metrics-token-file", "", "`file` that holds the bearer token for /metrics (default: the variable "+TokenVariable+")")
}

// Logger returns a logger that writes to w as the flags ask.
func (f *Flags) Logger(w io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.level)) != nil {
		return nil, fault.Inputf("--log-level must be debug, info, warn or error")
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.format {
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return nil, fault.Inputf("--log-format must be text or json")
}

// JSON reports whether logs are meant for a program, which a plain line would trip.
func (f *Flags) JSON() bool { return f.format == "json" }
