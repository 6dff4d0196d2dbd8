package replica

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/service/replica/replicatest"
)

const timeout = 150 * time.Millisecond

// A set is a machine that keeps the first word of each entry, once.
type set struct {
	mu       sync.Mutex
	words    []string
	restored bool
}

func (s *set) Apply(_, _ uint64, entry []byte) (refusal, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if word, _, _ := strings.Cut(string(entry), " "); word == "future" {
		return nil, errors.New("an entry from the future")
	} else if !slices.Contains(s.words, word) {
		s.words = append(s.words, word)
	}
	return nil, nil
}

func (s *set) Snapshot() func(io.Writer) error {
	words := s.list()
	return func(w io.Writer) error { return json.NewEncoder(w).Encode(words) }
}

func (s *set) Restore(r io.Reader) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.restored = true
	return json.NewDecoder(r).Decode(&s.words)
}

func (s *set) list() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.words)
}

type member struct {
	*Replica
	t        *testing.T
	settings Config
	state    *set
	reign    atomic.Pointer[context.Context]
	stop     func() error
}

func newGroup(t *testing.T, size int) (group []*member) {
	authority := replicatest.NewAuthority(t)
	var peers []string
	for k := range size {
		peers = append(peers, fmt.Sprintf("r%d=%s", k, replicatest.Address(t)))
	}
	for k := range size {
		c := Config{Dir: t.TempDir(), ID: fmt.Sprint("r", k), Peers: peers, CA: authority.File, Timeout: timeout, Log: slog.New(slog.DiscardHandler)}
		c.Cert, c.Key = authority.Issue("127.0.0.1")
		group = append(group, &member{t: t, settings: c})
	}
	return group
}

func start(members ...*member) {
	for _, m := range members {
		m.state = &set{}
		r, err := Open(m.settings, m.state)
		if err != nil {
			m.t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(context.Background())
		done := make(chan error, 1)
		m.Replica = r
		m.reign.Store(nil)
		go func() { done <- r.Run(ctx, func(ctx context.Context, _ uint64) { m.reign.Store(&ctx) }) }()
		stop := sync.OnceValue(func() error {
			cancel()
			defer r.Close()
			return <-done
		})
		m.stop = stop
		m.t.Cleanup(func() { _ = stop() })
	}
}

func stop(members ...*member) {
	for _, m := range members {
		if err := m.stop(); err != nil {
			m.t.Fatal(err)
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// commit returns the leader that acknowledged the entry.
func commit(entry string, group ...*member) (leader *member) {
	eventually(group[0].t, "an entry is committed", func() bool {
		return slices.ContainsFunc(group, func(m *member) bool {
			leader = m
			reign := m.reign.Load()
			return reign != nil && m.Propose(*reign, []byte(entry)) == nil
		})
	})
	return leader
}

func settle(want []string, group ...*member) {
	for _, m := range group {
		eventually(m.t, m.settings.ID+" votes and has every entry", func() bool { return !m.abstaining.Load() && slices.Equal(m.state.list(), want) })
	}
}

func TestAWipedReplicaCatchesUpFromASnapshot(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 5)
	for _, m := range group {
		m.settings.CompactBytes, m.settings.Timeout = 1<<20, time.Second // A busy machine would lose leaders over these entries.
	}
	start(group...)
	var want []string
	for k := range 40 { // far fewer than Raft would compact for their number
		want = append(want, fmt.Sprint(k))
		commit(want[k]+strings.Repeat(" ", 100<<10), group...)
	}
	settle(want, group...)
	for _, m := range group {
		eventually(t, "the log is compacted", func() bool {
			first, _ := m.store.FirstIndex()
			return first > 2
		})
	}
	wiped := commit("0", group...)
	stop(wiped)
	wiped.settings.Dir = t.TempDir()
	start(wiped)
	settle(want, group...)
	if !wiped.state.restored || wiped.Ready() != nil {
		t.Errorf("restored: %v; ready: %v", wiped.state.restored, wiped.Ready())
	}
	stop(group...)
	start(group[:3]...)
	commit("last", group[:3]...)
	settle(append(want, "last"), group[:3]...)
}

// An entry is on a and b only. Then b is wiped and a is down, so b and c are a
// majority that has never seen it. They must wait for a, whether b was still asking
// for the others' terms or had begun to take entries.
func TestAWipedReplicaElectsNoLeaderThatLacksEntries(t *testing.T) {
	t.Parallel()
	for _, joined := range []bool{false, true} {
		group := newGroup(t, 3)
		a, b, c := group[0], group[1], group[2]
		start(group...)
		commit("old", group...)
		settle([]string{"old"}, group...)
		stop(c)
		commit("precious", a, b)
		settle([]string{"old", "precious"}, a, b)
		stop(a, b)
		b.settings.Dir = t.TempDir()
		if joined {
			joinWithoutALeader(t, b, a, c)
		}
		start(b, c)
		eventually(t, "the wiped replica is ready, as there is no leader to wait for", func() bool { return b.Ready() == nil })
		time.Sleep(10 * timeout)
		if b.reign.Load() != nil || c.reign.Load() != nil {
			t.Fatalf("joined %v: a leader was elected without the entry", joined)
		}
		start(a)
		commit("new", group...)
		settle([]string{"old", "precious", "new"}, group...)
		stop(group...)
	}
}

// joinWithoutALeader lets m hear from peers that answer but do not run.
func joinWithoutALeader(t *testing.T, m *member, peers ...*member) {
	var term uint64
	for _, peer := range peers {
		r, err := Open(peer.settings, &set{})
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		term = max(term, r.storedTerm)
	}
	start(m)
	eventually(t, "Raft starts", func() bool { return m.node.Load() != nil })
	if node := m.node.Load(); node.CurrentTerm() != term || node.LastIndex() != 0 || node.State() != raft.Follower {
		t.Errorf("the others have term %d, and the wiped replica is %v", term, node.Stats())
	}
	stop(m)
}

func TestAUselessLeaderHandsOver(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 3)
	var useful atomic.Pointer[member]
	for _, m := range group {
		m.settings.Useful = func() bool { return useful.Load() == m }
	}
	start(group...)
	for _, m := range group {
		useful.Store(m)
		commit("entry", m)
	}
}

func TestPeersMayMove(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 3)
	start(group...)
	commit("before", group...)
	settle([]string{"before"}, group...)
	stop(group...)
	moved := newGroup(t, 3)
	for k, m := range moved {
		m.settings.Dir = group[k].settings.Dir
	}
	start(moved...)
	commit("after", moved...)
	settle([]string{"before", "after"}, moved...)
}

func TestAnUnreadableEntryStopsTheReplica(t *testing.T) {
	t.Parallel()
	c := newGroup(t, 1)[0].settings
	r, err := Open(c, &set{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	err = r.Run(t.Context(), func(ctx context.Context, _ uint64) { _ = r.Propose(ctx, []byte("future")) })
	if err == nil || !strings.Contains(err.Error(), "from the future") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyPeersAreAnswered(t *testing.T) {
	t.Parallel()
	group, authority, other := newGroup(t, 3), replicatest.NewAuthority(t), replicatest.NewAuthority(t)
	for _, m := range group {
		m.settings.CA = authority.File
		m.settings.Cert, m.settings.Key = authority.Issue("127.0.0.1")
	}
	start(group[0])
	for name, change := range map[string]func(*Config){
		"a peer":            func(*Config) {},
		"no TLS":            func(c *Config) { c.Cert = "" },
		"another authority": func(c *Config) { c.Cert, c.Key = other.Issue("127.0.0.1") },
		"another host":      func(c *Config) { c.Cert, c.Key = authority.Issue("127.0.0.2") },
		"other members":     func(c *Config) { c.addresses["r3"] = c.addresses["r2"] },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := group[1].settings
			if err := c.complete(); err != nil {
				t.Fatal(err)
			}
			change(&c)
			caller := &stream{config: &c, standing: func() standing { return standing{} }, open: t.Context()}
			if _, _, err := caller.call("r0", true); (err == nil) != (name == "a peer") {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 3)
	start(group[0], group[1])
	stop(group[1])
	plain := func(c *Config) { c.Cert, c.Key, c.CA = "", "", "" }
	for want, change := range map[string]func(*Config){
		"far.invalid:1 reaches beyond loopback": func(c *Config) { plain(c); c.Peers[0] = "r0=far.invalid:1" },
		":7400 reaches beyond loopback":         func(c *Config) { plain(c); c.Listen = ":7400" },
		"needs all of":                          func(c *Config) { c.Key = "" },
		"must be signed by --raft-ca":           func(c *Config) { c.CA = replicatest.NewAuthority(t).File },
		"run 1, 3 or 5":                         func(c *Config) { c.Peers = c.Peers[1:] },
		"is not NAME=HOST:PORT":                 func(c *Config) { c.Peers[0] = "r0" },
		"repeats":                               func(c *Config) { c.Peers[0] = c.Peers[1] },
		"give one of r0,r1,r2":                  func(c *Config) { c.ID = "r9" },
		"in use by another process":             func(c *Config) { c.Dir = group[0].settings.Dir },
		"belongs to replica r1":                 func(c *Config) { c.Dir = group[1].settings.Dir },
		"but this is replica solo":              func(c *Config) { c.Dir, c.Peers = group[1].settings.Dir, nil },
	} {
		c := group[2].settings
		c.Peers = slices.Clone(c.Peers)
		change(&c)
		if _, err := Open(c, &set{}); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
