package holder

import (
	"cmp"
	"container/list"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/memory"
)

// A Shelf keeps the shards that a worker's jobs have let go of, for later jobs on
// the same data. A job takes an item off the shelf, so no two jobs ever share one.
//
// It takes no memory that a job could use: items stay counted in the budget, and
// go when it is short. Even without a budget, reading other data displaces as
// many bytes as it loads. It is safe for concurrent use.
type Shelf struct {
	budget *memory.Budget
	keep   time.Duration

	mu     sync.Mutex
	items  list.List // of *item, oldest first
	byKey  map[key]*list.Element
	expiry *time.Timer // runs whenever there are items
	runs   [][3]int    // nil unless up to date
	closed bool
}

// A key names the content of an item. One with an empty stamp names nothing.
type key struct {
	dataset    fingerprint
	request    fingerprint // zero for the shard itself
	number, of int
	stamp      string
}

// An item is a shard, or the encoded result of a task.Recallable on one.
type item struct {
	key     key
	shard   task.Shard
	result  []byte
	size    int64         // in memory or on disk
	counted int64         // by the budget
	lineage []fingerprint // the datasets that its job had used
	expires time.Time
}

// NewShelf returns a shelf that keeps each item for the given time. The budget
// is that of its holders, or nil.
func NewShelf(budget *memory.Budget, keep time.Duration) *Shelf {
	return &Shelf{budget: budget, keep: keep, byKey: map[key]*list.Element{}}
}

func (s *Shelf) put(it *item) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || s.byKey[it.key] != nil {
		s.discard(it)
		return
	}
	it.expires = time.Now().Add(s.keep)
	s.byKey[it.key], s.runs = s.items.PushBack(it), nil
	if s.expiry == nil {
		s.expiry = time.AfterFunc(s.keep, s.expire)
	}
}

// take returns an item, with its place in the budget, or nil.
func (s *Shelf) take(k key) *item {
	s.mu.Lock()
	defer s.mu.Unlock()
	if e := s.byKey[k]; e != nil {
		return s.remove(e)
	}
	return nil
}

func (s *Shelf) remove(e *list.Element) *item {
	it := s.items.Remove(e).(*item)
	delete(s.byKey, it.key)
	s.runs = nil
	return it
}

func (s *Shelf) discard(it *item) {
	s.budget.Free(it.counted)
	if it.shard != nil {
		_ = it.shard.Close() // Nobody will read it, and no job is left to tell.
	}
}

// drop discards the items that are unwanted, oldest first, and reports whether there were any.
func (s *Shelf) drop(unwanted func(*item) bool) (dropped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for e := s.items.Front(); e != nil; {
		next := e.Next()
		if unwanted(e.Value.(*item)) {
			s.discard(s.remove(e))
			dropped = true
		}
		e = next
	}
	return dropped
}

// displace makes up for a shard that was read from its files. It spares the items
// of jobs that used the same dataset, since the reader is about to ask for them,
// unless those were read from a version of the files that is gone.
func (s *Shelf) displace(bytes int64, by key) {
	gone := map[string]bool{}
	s.mu.Lock()
	for k := range s.byKey {
		if k.dataset == by.dataset && k.number == by.number && k.stamp != by.stamp {
			gone[k.stamp] = true
		}
	}
	s.mu.Unlock()
	s.drop(func(it *item) bool {
		if !gone[it.key.stamp] && (bytes <= 0 || slices.Contains(it.lineage, by.dataset)) {
			return false
		}
		bytes -= it.size
		return true
	})
}

// yield gives up all memory, and reports whether there was any. A nil shelf has none.
func (s *Shelf) yield() bool {
	return s != nil && s.drop(func(it *item) bool { return it.counted > 0 })
}

func (s *Shelf) expire() {
	// Items of one job expire within moments of each other, and go together.
	soon := time.Now().Add(s.keep / 100)
	if s.drop(func(it *item) bool { return !it.expires.After(soon) }) {
		debug.FreeOSMemory() // An idle worker allocates nothing, so it would not collect.
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expiry = nil
	if s.items.Len() > 0 {
		s.expiry = time.AfterFunc(time.Until(s.items.Front().Value.(*item).expires), s.expire)
	}
}

// Runs lists the kept shards as proto.Status does. The caller must not change it.
// A nil shelf has none.
func (s *Shelf) Runs() [][3]int {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.runs != nil {
		return s.runs
	}
	var shards [][3]int
	for k := range s.byKey {
		if k.request == (fingerprint{}) {
			shards = append(shards, [3]int{k.of, k.number, 1})
		}
	}
	slices.SortFunc(shards, func(a, b [3]int) int { return cmp.Or(cmp.Compare(b[0], a[0]), cmp.Compare(a[1], b[1])) })
	s.runs = [][3]int{}
	for _, shard := range shards {
		if last := len(s.runs) - 1; last >= 0 && s.runs[last][0] == shard[0] && s.runs[last][1]+s.runs[last][2] == shard[1] {
			s.runs[last][2]++
		} else {
			s.runs = append(s.runs, shard)
		}
	}
	return s.runs
}

// Close discards all items, and any that come later. A nil shelf has none.
func (s *Shelf) Close() {
	if s == nil {
		return
	}
	s.mu.Lock()
	s.closed = true
	if s.expiry != nil {
		s.expiry.Stop()
	}
	s.mu.Unlock()
	s.drop(func(*item) bool { return true })
}
