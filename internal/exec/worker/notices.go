package worker

import (
	"cmp"
	"fmt"
	"log/slog"
	"sync"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/proto"
)

// notices is a log that reports a lasting condition once, although the worker
// meets it many times a second.
type notices struct {
	*slog.Logger

	mu       sync.Mutex
	down     bool // an outage was reported since the last connection
	refused  bool // so was a refusal
	versions map[int]bool
}

func newNotices(log *slog.Logger) *notices {
	return &notices{Logger: cmp.Or(log, slog.New(slog.DiscardHandler)), versions: map[int]bool{}}
}

func jobAttr(id proto.ID) slog.Attr { return slog.String("job", fmt.Sprintf("%016x", uint64(id))) }

func (n *notices) connected(name, address string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.down, n.refused = false, false
	clear(n.versions)
	n.Info("connected to "+address, "worker", name)
}

func (n *notices) unreachable(err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	reported := &n.down
	if fault.IsInput(err) {
		reported = &n.refused
	}
	if !*reported {
		*reported = true
		n.Warn("not connected; trying again until it works", "error", err)
	}
}

func (n *notices) mismatch(err *proto.VersionError) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.versions[err.Version] {
		n.versions[err.Version] = true
		n.Warn("ignoring a coordinator", "error", err)
	}
}
