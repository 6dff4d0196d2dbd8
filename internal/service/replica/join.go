package replica

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"
)

// Raft is safe only among replicas that remember their terms, votes and entries.
// One with an empty disk cannot know whether it is new or has forgotten them, so
// it first asks every other replica for its term.
//
// If none is past term 1, in which the log holds only the list of members, there
// was never an election. The replica then writes that first entry itself. It is
// the same everywhere, so any number of replicas may do so.
//
// Otherwise it takes the highest term as its own, and counts its vote in that term
// as spent. Whoever it once voted for or followed has at least that term, so it
// cannot vote twice or help a deposed leader to commit. It then abstains from all
// elections until it has applied all that a leader of that term or a later one
// held, which covers every entry that it may have acknowledged.

// Keys of the stable store. The first three are hashicorp/raft's own.
var (
	keyTerm, keyVoteTerm, keyVote = []byte("CurrentTerm"), []byte("LastVoteTerm"), []byte("LastVoteCand")

	keyIdentity = []byte("fewpass.identity")
	keyStage    = []byte("fewpass.stage")
)

// The stages. Each is stored only after all that it stands for.
const (
	stageEmpty = iota
	stageAbstaining
	stageVoting
)

const probeInterval = 100 * time.Millisecond

// survey returns the standing of the other replicas that answer, and why the rest do not.
func (r *Replica) survey() ([]standing, error) {
	var (
		mu       sync.Mutex
		asking   sync.WaitGroup
		answers  []standing
		failures []error
	)
	for _, name := range r.config.names() {
		if name == r.config.ID {
			continue
		}
		asking.Go(func() {
			_, answer, err := r.stream.call(name, true)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", name, err))
			} else {
				answers = append(answers, answer)
			}
		})
	}
	asking.Wait()
	return answers, errors.Join(failures...)
}

// join prepares an empty store, and returns the stage that it is then in.
func (r *Replica) join(ctx context.Context, config *raft.Config) (stage uint64, err error) {
	var term uint64
	for {
		answers, err := r.survey()
		led := false
		for _, answer := range answers {
			term, led = max(term, answer.Term), led || answer.Leader
		}
		r.behind.Store(led)
		if err == nil {
			break
		}
		r.config.Log.Warn("a replica with an empty data directory waits until all others answer", "error", err)
		if !sleep(ctx, probeInterval) {
			return stageEmpty, context.Cause(ctx)
		}
	}
	if term > 1 {
		r.config.Log.Info("joining a service that exists; abstaining from elections until caught up", "term", term)
		err = errors.Join(r.store.SetUint64(keyTerm, term), r.store.SetUint64(keyVoteTerm, term), r.store.Set(keyVote, []byte(r.config.ID)))
		return stageAbstaining, err
	}
	// A crash may have come between the writes of an earlier try. Raft never ran on them.
	if err := errors.Join(r.store.DeleteRange(1, 1), r.store.SetUint64(keyTerm, 0)); err != nil {
		return stageEmpty, err
	}
	var members raft.Configuration
	for _, name := range r.config.names() {
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(name), Address: raft.ServerAddress(name)})
	}
	return stageVoting, raft.BootstrapCluster(config, r.store, r.store, r.snapshots, nil, members)
}

// catchUp ends the abstention once that is safe.
func (r *Replica) catchUp(ctx context.Context, node *raft.Raft) error {
	var target uint64
	for target == 0 || node.AppliedIndex() < target {
		if target == 0 {
			answers, _ := r.survey() // Only the leader's answer counts.
			for _, answer := range answers {
				if answer.Leader && answer.Term >= node.CurrentTerm() {
					target = answer.LastIndex
				}
			}
		}
		_, leader := node.LeaderWithID()
		r.behind.Store(leader != "" || target > 0 && node.LastContact().IsZero())
		if !sleep(ctx, probeInterval) {
			return nil
		}
	}
	if err := r.store.SetUint64(keyStage, stageVoting); err != nil {
		return err
	}
	r.abstaining.Store(false)
	return nil
}

var errAbstaining = errors.New("this replica abstains from elections until it has caught up")

// A ballotGuard is a transport that neither asks for votes nor gives any while
// its replica abstains.
type ballotGuard struct {
	*raft.NetworkTransport
	abstaining *atomic.Bool
	requests   chan raft.RPC
}

func (g *ballotGuard) filter(ctx context.Context) {
	for {
		var rpc raft.RPC
		select {
		case rpc = <-g.NetworkTransport.Consumer():
		case <-ctx.Done():
			return
		}
		switch rpc.Command.(type) {
		case *raft.RequestVoteRequest, *raft.RequestPreVoteRequest, *raft.TimeoutNowRequest:
			if g.abstaining.Load() {
				rpc.Respond(nil, errAbstaining)
				continue
			}
		}
		select {
		case g.requests <- rpc:
		case <-ctx.Done():
			return
		}
	}
}

func (g *ballotGuard) Consumer() <-chan raft.RPC { return g.requests }

func (g *ballotGuard) RequestVote(id raft.ServerID, to raft.ServerAddress, request *raft.RequestVoteRequest, response *raft.RequestVoteResponse) error {
	if g.abstaining.Load() {
		return errAbstaining
	}
	return g.NetworkTransport.RequestVote(id, to, request, response)
}

func (g *ballotGuard) RequestPreVote(id raft.ServerID, to raft.ServerAddress, request *raft.RequestPreVoteRequest, response *raft.RequestPreVoteResponse) error {
	if g.abstaining.Load() {
		return errAbstaining
	}
	return g.NetworkTransport.RequestPreVote(id, to, request, response)
}
