package dispatch

import (
	"slices"
	"time"

	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/proto"
)

const (
	// slowFactor is how many times longer than its peers' a call must take to be
	// overdue. Moving shards cannot pay below 2, the price of losing one of two workers.
	slowFactor = 3
	// forgiveness is what a beat in which a worker is not overdue takes off its lag.
	forgiveness = 0.25
	// restFactor is a worker's first rest, in multiples of the first patience.
	restFactor = 20
	// maxDoublings keeps the patience and the rests from overflowing.
	maxDoublings = 16
)

// The standings decide which workers rest, and get no shards, for being slow or
// faulty. They bear on time only, never on a result.
//
// A move is like buying skis: it is made once the waiting has cost as much as the
// move will, so neither choice loses more than twice what the other would have.
// If the slowness lay in the shards or in the machine as a whole, moving them
// cures nothing. So each move doubles the patience, and there are few of them.
type standings struct {
	beat     time.Duration
	patience int64 // in beats; longer than it takes to notice a silent worker
	moves    int
	of       map[proto.ID]*standing
}

type standing struct {
	lag   float64 // beats for which it was overdue, less those forgiven
	load  pace    // its longest call that loaded shards
	rests int
	until int64 // the beat at which its rest ends
}

// A pace is the time that a call took for some shards.
type pace struct {
	took   time.Duration
	shards int
}

// scaled estimates the time for another number of shards. Fewer are taken to be
// no faster, since they may only leave cores idle.
func (p pace) scaled(shards int) time.Duration {
	if shards == 0 || p.shards == 0 {
		return 0
	}
	return time.Duration(float64(p.took) * max(1, float64(shards)/float64(p.shards)))
}

func newStandings(t transport.Timing) standings {
	return standings{beat: t.Beat, patience: int64(t.Lost) * 3 / 2, of: map[proto.ID]*standing{}}
}

func (s *standings) get(id proto.ID) *standing {
	if s.of[id] == nil {
		s.of[id] = &standing{}
	}
	return s.of[id]
}

// active returns the members that do not rest, or all of them if all do.
func (s *standings) active(members []*member, now int64) []*member {
	active := slices.DeleteFunc(slices.Clone(members), func(w *member) bool { return s.resting(w.id, now) })
	if len(active) == 0 {
		return members
	}
	return active
}

func (s *standings) resting(id proto.ID, now int64) bool { return s.get(id).until > now }

// rest returns the length of the rest, which doubles each time.
func (s *standings) rest(id proto.ID, now int64) time.Duration {
	w := s.get(id)
	beats := restFactor * s.patience << min(w.rests, maxDoublings)
	w.lag, w.rests, w.until = 0, w.rests+1, now+beats
	return time.Duration(beats) * s.beat
}

func (s *standings) noteLoad(id proto.ID, load pace) {
	if w := s.get(id); load.took > w.load.took {
		w.load = load
	}
}

// loadTime estimates what workers other than the given one take to load shards.
func (s *standings) loadTime(shards int, except proto.ID) (longest time.Duration) {
	for id, w := range s.of {
		if id != except && w.rests == 0 {
			longest = max(longest, w.load.scaled(shards))
		}
	}
	return longest
}

// tooSlow counts one beat of a call that has run for some time, given the paces
// of the pass's finished calls, and reports whether its shards should move.
// Short passes are sampled by the beats, so their delays add up too.
func (s *standings) tooSlow(id proto.ID, shards, fresh int, running time.Duration, peers []pace) bool {
	times := make([]time.Duration, len(peers))
	for k, peer := range peers {
		times[k] = peer.scaled(shards)
	}
	slices.Sort(times)
	if running <= slowFactor*max(times[len(times)/2], s.loadTime(fresh, id)) {
		s.forgive(id)
		return false
	}
	w := s.get(id)
	w.lag++
	return w.lag > float64(s.patience<<min(s.moves, maxDoublings))+float64(s.loadTime(shards, id)/s.beat)
}

func (s *standings) forgive(id proto.ID) {
	w := s.get(id)
	w.lag = max(0, w.lag-forgiveness)
}
