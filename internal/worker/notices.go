package worker

import (
	"fmt"
	"sync"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/pkg/proto"
)

// notices is a log that reports a lasting condition once, although the worker
// meets it many times a second.
type notices struct {
	mu       sync.Mutex
	write    func(string)
	down     bool // an outage was reported since the last connection
	refused  bool // so was a refusal
	versions map[int]bool
}

func (n *notices) printf(format string, args ...any) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.emit(fmt.Sprintf(format, args...))
}

func (n *notices) emit(line string) {
	if n.write != nil {
		n.write(line)
	}
}

func (n *notices) connected(line string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.down, n.refused, n.versions = false, false, nil
	n.emit(line)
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
		n.emit(fmt.Sprintf("%v; trying again until it works", err))
	}
}

func (n *notices) mismatch(err *proto.VersionError) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.versions == nil {
		n.versions = map[int]bool{}
	}
	if !n.versions[err.Version] {
		n.versions[err.Version] = true
		n.emit(fmt.Sprintf("ignoring a coordinator: %v", err))
	}
}
