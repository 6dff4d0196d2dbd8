package dispatch

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/proto"
)

// A trouble is a shard's failures in one pass, at most one for each worker.
//
// No error tells whose fault it is: a file may be missing from one machine or
// from all. So the shard is tried on each worker in turn. If one succeeds, those
// that failed are at fault and rest; if none does, the job fails.
type trouble []mishap

type mishap struct {
	worker *member
	err    error
}

func (t trouble) tried(w *member) bool {
	return slices.ContainsFunc(t, func(m mishap) bool { return m.worker.id == w.id })
}

// cause returns the error that most workers gave, and one that differs, if any does.
func (t trouble) cause() error {
	counts := map[string]int{}
	most := t[0]
	for _, m := range t {
		counts[m.err.Error()]++
		if counts[m.err.Error()] > counts[most.err.Error()] {
			most = m
		}
	}
	err := most.err
	if !fault.IsInput(err) || len(counts) > 1 {
		err = fmt.Errorf("worker %s: %w", most.worker.name, err)
	}
	if k := slices.IndexFunc(t, func(m mishap) bool { return m.err.Error() != most.err.Error() }); k >= 0 {
		err = fmt.Errorf("%w; and worker %s: %s", err, t[k].worker.name, t[k].err.Error())
	}
	return err
}

// substitute returns the best member that has not failed the shard at the limit,
// or nil. One that does not rest is best, and then one that is idle.
func (p *pass) substitute(members []*member) (best *member) {
	least := 0
	for _, w := range members {
		cost := 0
		if p.busy[w.id] != nil {
			cost++
		}
		if p.standings.resting(w.id, p.beats.Load()) {
			cost += 2
		}
		if !p.troubles[p.limit].tried(w) && (best == nil || cost < least) {
			best, least = w, cost
		}
	}
	return best
}

// resolve ends the trouble of a shard on which a worker has succeeded.
func (p *pass) resolve(shard int, by *member) {
	for _, m := range p.troubles[shard] {
		// If the one that succeeded rests itself, each has files that the other
		// lacks, and their shards find them one at a time.
		if now := p.beats.Load(); !p.standings.resting(m.worker.id, now) && !p.standings.resting(by.id, now) {
			p.rest(m.worker, fmt.Sprintf("failed on a shard that another could work (%v)", m.err))
		}
	}
	delete(p.troubles, shard)
}

// watch counts a beat against the calls that are overdue, and ends those whose
// workers are too slow. Only a majority of finished calls says what is normal,
// and at least half of the workers stay at work.
func (p *pass) watch() {
	members, now := p.roster.available(), p.beats.Load()
	active := p.standings.active(members, now)
	left := len(active)
	for _, w := range active {
		c := p.busy[w.id]
		switch {
		case c == nil || c.took.Load() > 0:
			p.standings.forgive(w.id)
		case len(p.paces) < len(p.busy) || 2*(left-1) < len(members) || p.standings.resting(w.id, now):
		case p.standings.tooSlow(w.id, len(c.order.Work), c.fresh, time.Since(c.started), p.paces):
			left--
			p.standings.moves++
			maps.DeleteFunc(p.layout.pinned, func(_ int, id proto.ID) bool { return id == w.id })
			p.rest(w, "is far slower than the others")
			c.abandoned = true
			c.cancel()
		}
	}
}

func (p *pass) rest(w *member, why string) {
	length := p.standings.rest(w.id, p.beats.Load())
	p.roster.report(w, fmt.Sprintf("%s: its shards go to the others for %v", why, length))
}
