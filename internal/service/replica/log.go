package replica

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
)

// raftLogger passes Raft's warnings to slog, and its other messages as debugging.
func raftLogger(log *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(sink{log})
	return logger
}

type sink struct{ log *slog.Logger }

func (s sink) Accept(_ string, level hclog.Level, message string, args ...any) {
	severity := slog.LevelDebug
	if strings.HasSuffix(message, "starting election") { // as at every start
		severity = slog.LevelInfo
	} else if level >= hclog.Warn {
		severity = slog.LevelWarn
	}
	if !s.log.Enabled(context.Background(), severity) {
		return
	}
	texts := make([]any, len(args))
	for k, arg := range args {
		texts[k] = fmt.Sprint(arg)
	}
	s.log.Log(context.Background(), severity, "raft: "+message, texts...)
}

// A quiet handler lets each warning through once in ten seconds. A peer that is
// down would otherwise cause several in every second.
type quiet struct {
	slog.Handler
	latest *sync.Map // the time of each message; there is a fixed number of them
}

func (q quiet) Handle(ctx context.Context, r slog.Record) error {
	if r.Level == slog.LevelWarn {
		if latest, ok := q.latest.Load(r.Message); ok && r.Time.Sub(latest.(time.Time)) < 10*time.Second {
			return nil
		}
		q.latest.Store(r.Message, r.Time)
	}
	return q.Handler.Handle(ctx, r)
}
