package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"

	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/proto"
)

// A member is a worker from when it is heard until it is lost. A worker that
// comes back is a new member with the same ID.
type member struct {
	id     proto.ID
	name   string
	alive  context.Context // ends when the member is lost
	lose   context.CancelFunc
	status atomic.Pointer[proto.Status] // the latest; never nil
	calls  int                          // in progress; guarded by roster.mu
	silent int                          // beats since it was last heard; guarded by roster.mu
}

func (w *member) draining() bool { return w.status.Load().Draining }

// A roster knows which workers are alive, and routes their replies.
type roster struct {
	// changed holds a signal whenever members came or went since it was last read.
	changed chan struct{}
	// The functions are set before any message arrives, and may be nil.
	dismiss func(proto.ID)    // tells a draining worker that it may go
	fenced  func(proto.Reign) // hears of a later leader

	mu       sync.Mutex
	log      func(string)
	members  []*member // in the order that they joined
	byID     map[proto.ID]*member
	departed map[proto.ID]bool // said Bye, which may overtake their last Here
	awaited  map[awaitedCall]chan proto.Message
	mismatch error // the latest worker of another version, if any
	closing  bool  // members only leave, and in silence
}

type awaitedCall struct {
	worker proto.ID
	number uint64
}

func newRoster(log func(string)) *roster {
	return &roster{
		changed:  make(chan struct{}, 1),
		log:      log,
		byID:     map[proto.ID]*member{},
		departed: map[proto.ID]bool{},
		awaited:  map[awaitedCall]chan proto.Message{},
	}
}

// Handle implements transport.Handler.
func (r *roster) Handle(m proto.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	w := r.byID[m.From]
	if w != nil {
		w.silent = 0
	}
	switch {
	case m.Kind == proto.Here:
		if status, err := proto.DecodeStatus(m.Data); err == nil {
			r.hear(m.From, &status)
		}
	case m.Kind == proto.Bye:
		r.departed[m.From] = true
		if w != nil {
			r.remove(w, "left")
		}
	case m.Kind == proto.Fence && r.fenced != nil:
		r.fenced(m.Reign)
	case m.Kind == proto.Reply:
		select {
		case r.awaited[awaitedCall{m.From, m.Call}] <- m:
		default: // late or repeated
		}
	}
}

func (r *roster) hear(id proto.ID, status *proto.Status) {
	switch w := r.byID[id]; {
	case w != nil && !w.draining(): // A late message must not undo a drain.
		w.status.Store(status)
		if status.Draining {
			r.announce(w, "is draining")
			r.dismissIfDone(w)
		}
	case w != nil:
	case status.Draining && r.dismiss != nil:
		r.departed[id] = true
		r.dismiss(id)
	case !r.closing && !r.departed[id]:
		w = &member{id: id, name: printable([]byte(status.Name))}
		w.status.Store(status)
		w.alive, w.lose = context.WithCancel(context.Background())
		r.members, r.byID[id] = append(r.members, w), w
		r.announce(w, "joined")
	}
}

// engage keeps a draining worker until done is called. A call that comes too
// late for that finds the member lost, and ends at once.
func (r *roster) engage(w *member) (done func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	w.calls++
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		w.calls--
		r.dismissIfDone(w)
	}
}

func (r *roster) dismissIfDone(w *member) {
	if w.draining() && w.calls == 0 && r.byID[w.id] == w && r.dismiss != nil {
		r.departed[w.id] = true
		r.remove(w, "left")
		r.dismiss(w.id)
	}
}

// Mismatch implements transport.Handler.
func (r *roster) Mismatch(err *proto.VersionError) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.mismatch == nil {
		r.notice(fmt.Sprintf("ignoring a worker: %v", err))
	}
	r.mismatch = err
}

// tick counts a beat of silence against every member, and loses those past the limit.
//
// When all are silent the fault is likely in between, as when NATS restarts. They
// are then lost together or not at all, or the last would inherit every shard.
func (r *roster) tick(limit int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	least := limit
	for _, w := range r.members {
		least = min(least, w.silent)
	}
	if least > limit/2 {
		for _, w := range r.members {
			w.silent = least
		}
	}
	for _, w := range slices.Clone(r.members) {
		w.silent++
		if w.silent > limit {
			observe.WorkersLost.Inc()
			r.remove(w, "lost: no heartbeat")
		}
	}
}

func (r *roster) remove(w *member, why string) {
	r.members = slices.DeleteFunc(r.members, func(other *member) bool { return other == w })
	delete(r.byID, w.id)
	w.lose()
	r.announce(w, why)
}

func (r *roster) announce(w *member, event string) {
	r.notice(fmt.Sprintf("worker %s %s (%d connected)", w.name, event, len(r.members)))
	signal(r.changed)
}

func (r *roster) notice(line string) {
	if r.log != nil && !r.closing {
		r.log(line)
	}
}

// report logs a line about a member.
func (r *roster) report(w *member, event string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.notice(fmt.Sprintf("worker %s %s", w.name, event))
}

// available returns the members that take calls. They are in the order of their
// IDs, so that every job on the same workers deals the shards alike.
func (r *roster) available() []*member {
	members, _ := r.live()
	slices.SortFunc(members, func(a, b *member) int { return cmp.Compare(a.id, b.id) })
	return slices.DeleteFunc(members, (*member).draining)
}

// live returns the members, and the reason why others were ignored, if any were.
func (r *roster) live() (members []*member, mismatch error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.members), r.mismatch
}

// await returns the channel on which a call's reply arrives, until stop is called.
func (r *roster) await(worker proto.ID, number uint64) (reply <-chan proto.Message, stop func()) {
	key, replies := awaitedCall{worker, number}, make(chan proto.Message, 1)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.awaited[key] = replies
	return replies, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.awaited, key)
	}
}

// close admits no more members, and reports whether the roster was open.
func (r *roster) close() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	open := !r.closing
	r.closing = true
	return open
}

// printable makes a name from the network safe for a terminal.
func printable(name []byte) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return '?'
	}, string(name[:min(len(name), 128)]))
}
