// Package replica keeps a state machine alike on one, three or five processes,
// with hashicorp/raft. It adds what that leaves to its users: the network and
// mutual TLS, a safe start from an empty disk, and compaction by bytes.
package replica

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// ErrNotLeader says that this replica does not lead, or no longer does. An entry
// that was proposed may still be committed by the next leader.
var ErrNotLeader = errors.New("this replica is not the leader")

// A Replica is one member of the group.
type Replica struct {
	config    Config
	machine   Machine
	store     *raftboltdb.BoltStore
	snapshots raft.SnapshotStore
	stream    *stream // nil without peers

	storedTerm uint64                    // on disk at the start
	node       atomic.Pointer[raft.Raft] // nil until Run has started it
	abstaining atomic.Bool               // see join.go
	behind     atomic.Bool               // while abstaining: there is or may be a leader to catch up with
}

// Open checks the settings, locks the directory and listens for peers.
func Open(c Config, machine Machine) (_ *Replica, err error) {
	if err := c.complete(); err != nil {
		return nil, err
	}
	c.Log = slog.New(quiet{c.Log.Handler(), new(sync.Map)})
	r := &Replica{config: c, machine: machine}
	r.abstaining.Store(true)
	r.behind.Store(true)
	if err = os.MkdirAll(c.Dir, 0o700); err == nil {
		r.store, err = raftboltdb.New(raftboltdb.Options{
			Path: filepath.Join(c.Dir, "raft.db"), BoltOptions: &bbolt.Options{Timeout: time.Second}, MsgpackUseNewTimeFormat: true,
		})
	}
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fault.Inputf("--data-dir %s is in use by another process; give each replica its own", c.Dir)
	} else if err != nil {
		return nil, fault.Inputf("--data-dir %s must be a directory that can be written, empty or filled by serve: %w", c.Dir, err)
	}
	defer func() {
		if err != nil {
			r.Close()
		}
	}()
	if err := r.claim(); err != nil {
		return nil, err
	}
	// One snapshot is enough: the log no longer reaches back to an older one.
	if r.snapshots, err = raft.NewFileSnapshotStoreWithLogger(c.Dir, 1, raftLogger(c.Log)); err != nil {
		return nil, fault.Inputf("--data-dir %s: %w", c.Dir, err)
	}
	r.storedTerm, err = r.number(keyTerm)
	if err == nil && len(c.addresses) > 1 {
		r.stream, err = listen(&r.config, r.standing)
	}
	return r, err
}

// claim marks the directory as this replica's. Under another name or among other
// members, its votes and entries would count in majorities they were not meant for.
func (r *Replica) claim() error {
	identity := fmt.Sprintf("replica %s of %s", r.config.ID, r.config.members())
	stored, err := r.store.Get(keyIdentity)
	if errors.Is(err, raftboltdb.ErrKeyNotFound) {
		return r.store.Set(keyIdentity, []byte(identity))
	} else if err == nil && string(stored) != identity {
		return fault.Inputf("--data-dir %s belongs to %s, but this is %s; give the same --id and the same names in --peers, or another directory", r.config.Dir, stored, identity)
	}
	return err
}

// number returns a number of the stable store, or 0 if it has none.
func (r *Replica) number(key []byte) (uint64, error) {
	n, err := r.store.GetUint64(key)
	if errors.Is(err, raftboltdb.ErrKeyNotFound) {
		return 0, nil
	}
	return n, err
}

// Close frees the port and the directory. Run must have returned.
func (r *Replica) Close() {
	if r.stream != nil {
		_ = r.stream.Close() // It has no error to report.
	}
	_ = r.store.Close() // Every write was synced.
}

// Run takes part in the group until the context ends, or the replica cannot go on.
// For each term that it leads it calls lead, once the machine has applied every
// earlier entry. Lead must return when its context ends; calls never overlap.
func (r *Replica) Run(parent context.Context, lead func(ctx context.Context, term uint64)) error {
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)
	if r.stream != nil {
		context.AfterFunc(ctx, r.stream.close)
	}
	var background sync.WaitGroup
	machine := &fsm{machine: r.machine, fail: fail, limit: r.config.CompactBytes, due: make(chan struct{}, 1)}
	if node, err := r.start(ctx, machine, &background); err != nil {
		fail(fmt.Errorf("starting Raft in %s: %w", r.config.Dir, err))
	} else {
		background.Go(func() {
			if r.abstaining.Load() {
				if err := r.catchUp(ctx, node); err != nil {
					fail(err)
				}
			}
			if !r.abstaining.Load() {
				r.config.Log.Info("taking part in elections")
			}
			compact(ctx, node, machine.due, r.config.Log)
		})
		r.follow(ctx, node, lead)
		_ = node.Shutdown().Error() // It has no error to report.
	}
	background.Wait()
	if parent.Err() != nil {
		return nil
	}
	return context.Cause(ctx)
}

func (r *Replica) start(ctx context.Context, machine *fsm, background *sync.WaitGroup) (*raft.Raft, error) {
	config := raft.DefaultConfig()
	config.LocalID, config.Logger = raft.ServerID(r.config.ID), raftLogger(r.config.Log)
	timeout := r.config.Timeout
	if r.stream == nil {
		timeout = 50 * time.Millisecond // It only delays the start.
	}
	config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = timeout, timeout, timeout
	// Entries may be large, so few are sent at once, and few outlast a snapshot.
	config.MaxAppendEntries, config.TrailingLogs, config.CommitTimeout = 8, 16, 100*time.Millisecond

	stage, err := r.number(keyStage)
	if err == nil && stage == stageEmpty {
		if stage, err = r.join(ctx, config); err == nil {
			err = r.store.SetUint64(keyStage, stage)
		}
	}
	if err != nil {
		return nil, err
	}
	r.abstaining.Store(stage != stageVoting)
	var transport raft.Transport
	if r.stream == nil {
		_, transport = raft.NewInmemTransport(solo)
	} else {
		guard := &ballotGuard{abstaining: &r.abstaining, requests: make(chan raft.RPC)}
		guard.NetworkTransport = raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
			Stream: r.stream, Logger: config.Logger, MaxPool: 3, MaxRPCsInFlight: 1, Timeout: 30 * time.Second, MsgpackUseNewTimeFormat: true,
		})
		context.AfterFunc(ctx, func() { _ = guard.Close() }) // It has no error to report.
		background.Go(func() { guard.filter(ctx) })
		transport = guard
	}
	node, err := raft.NewRaft(config, machine, r.store, r.store, r.snapshots, transport)
	r.node.Store(node)
	return node, err
}

func compact(ctx context.Context, node *raft.Raft, due <-chan struct{}, log *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-due:
		}
		if err := await(ctx, node.Snapshot()); err != nil && ctx.Err() == nil && !errors.Is(err, raft.ErrNothingNewToSnapshot) {
			log.Warn("cannot compact the log", "error", err)
		}
	}
}

// follow runs lead for each term that this replica wins. Raft may merge a loss
// and a win into one signal, so any signal ends the term before it.
func (r *Replica) follow(ctx context.Context, node *raft.Raft, lead func(context.Context, uint64)) {
	for leading := false; ctx.Err() == nil; {
		reign, end := context.WithCancel(ctx)
		var running sync.WaitGroup
		if leading {
			running.Go(func() { r.yieldIfUseless(reign, node) })
			running.Go(func() {
				if term := node.CurrentTerm(); await(reign, node.Barrier(0)) == nil && node.CurrentTerm() == term {
					lead(reign, term)
				}
			})
		}
		select {
		case leading = <-node.LeaderCh():
		case <-ctx.Done():
		}
		end()
		running.Wait()
	}
}

// yieldIfUseless covers a failure that Raft cannot see: a leader that reaches its
// peers but not its clients. If no peer is better off, an election would not help.
func (r *Replica) yieldIfUseless(ctx context.Context, node *raft.Raft) {
	const grace = 3 // election timeouts, which outlast a reconnection
	for useless := 0; sleep(ctx, r.config.Timeout); {
		useless++
		if r.config.Useful() {
			useless = 0
		}
		if useless < grace {
			continue
		}
		answers, _ := r.survey() // Those that do not answer are no candidates.
		if k := slices.IndexFunc(answers, func(s standing) bool { return s.Eligible }); k >= 0 && !r.config.Useful() {
			r.config.Log.Warn("handing over, as this replica cannot do a leader's work", "to", answers[k].ID)
			_ = await(ctx, node.LeadershipTransferToServer(raft.ServerID(answers[k].ID), raft.ServerAddress(answers[k].ID))) // It is tried again.
		}
	}
}

// await waits for a future, some of which Raft never resolves once it shuts down.
func await(ctx context.Context, future raft.Future) error {
	done := make(chan error, 1)
	go func() { done <- future.Error() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Propose returns once a majority has stored the entry and this replica has
// applied it, with the machine's refusal if there is one. It may be called only
// from lead, under its context.
func (r *Replica) Propose(ctx context.Context, entry []byte) error {
	if ctx.Err() != nil {
		return ErrNotLeader
	}
	future := r.node.Load().Apply(entry, 0)
	// Raft also steps down if it cannot write, so every failure ends the term.
	if err := await(ctx, future); err != nil {
		return fmt.Errorf("%w: %w", ErrNotLeader, err)
	}
	refusal, _ := future.Response().(error)
	return refusal
}

// Verify returns nil if a majority still follows this replica in the term. What is
// read from the machine after that includes all that was acknowledged before.
func (r *Replica) Verify(ctx context.Context, term uint64) error {
	if node := r.node.Load(); await(ctx, node.VerifyLeader()) != nil || node.CurrentTerm() != term {
		return ErrNotLeader
	}
	return nil
}

// Ready returns an error while the replica has a leader to catch up with, so that
// a rolling update waits for it. It never waits for peers or for an election:
// those may be started only once this replica is ready.
func (r *Replica) Ready() error {
	if r.abstaining.Load() && r.behind.Load() {
		return errors.New("catching up with the other replicas")
	}
	return nil
}

func (r *Replica) standing() standing {
	node := r.node.Load()
	if node == nil {
		return standing{ID: r.config.ID, Term: r.storedTerm}
	}
	term := node.CurrentTerm()
	leader := node.State() == raft.Leader
	s := standing{ID: r.config.ID, LastIndex: node.LastIndex(), Term: node.CurrentTerm(), Eligible: !r.abstaining.Load() && r.config.Useful()}
	s.Leader = leader && s.Term == term
	return s
}
