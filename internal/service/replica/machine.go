package replica

import (
	"context"
	"io"
	"sync/atomic"

	"github.com/hashicorp/raft"
)

// A Machine is the state that the log builds.
type Machine interface {
	// Apply applies one entry. A refusal goes to whoever proposed the entry. An
	// error stops the replica, which would otherwise part ways with the others.
	Apply(index, term uint64, entry []byte) (refusal, err error)
	// Snapshot returns a function that writes the state as it is now.
	Snapshot() func(io.Writer) error
	Restore(io.Reader) error
}

// entryOverhead is counted for each entry, so that many small ones cause a snapshot too.
const entryOverhead = 4 << 10

// An fsm adapts a Machine to Raft, and asks for a snapshot when the log has grown.
// Raft itself counts only entries, of which a few can fill a disk.
type fsm struct {
	machine Machine
	fail    context.CancelCauseFunc
	limit   int64
	due     chan struct{}
	written atomic.Int64 // the size of the latest snapshot

	// Raft calls Apply, Snapshot and Restore one at a time.
	grown int64
	err   error
}

func (f *fsm) Apply(entry *raft.Log) any {
	var refusal error
	if f.err == nil {
		refusal, f.err = f.machine.Apply(entry.Index, entry.Term, entry.Data)
	}
	if f.err != nil {
		f.fail(f.err)
		return ErrNotLeader
	}
	// Waiting for as much log as there is state keeps the cost of snapshots in
	// proportion to what is written anyway.
	f.grown += int64(len(entry.Data)) + entryOverhead
	if f.grown >= max(f.limit, f.written.Load()) {
		select {
		case f.due <- struct{}{}:
		default:
		}
	}
	return refusal
}

func (f *fsm) Snapshot() (raft.FSMSnapshot, error) {
	f.grown = 0
	return snapshot{f.machine.Snapshot(), &f.written}, f.err
}

func (f *fsm) Restore(r io.ReadCloser) error {
	err := f.machine.Restore(r)
	if err != nil {
		f.err = err
		f.fail(err)
	}
	return err
}

type snapshot struct {
	write   func(io.Writer) error
	written *atomic.Int64
}

// Persist leaves it to Raft to close or cancel the sink.
func (s snapshot) Persist(sink raft.SnapshotSink) error {
	counted := &counter{Writer: sink}
	err := s.write(counted)
	s.written.Store(counted.n)
	return err
}

func (snapshot) Release() {}

type counter struct {
	io.Writer
	n int64
}

func (c *counter) Write(p []byte) (int, error) {
	c.n += int64(len(p))
	return c.Writer.Write(p)
}
