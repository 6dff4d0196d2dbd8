package worker

import "github.com/fewpass/fewpass/pkg/proto"

// maxServices bounds the memory of fences. A pool has one service, or a few.
const maxServices = 1024

// fences hold the latest term that was heard from each service.
//
// Raft alone keeps a deposed leader's results out of the log. The fence keeps it
// from taking the cores and the memory that its successor needs, so a worker that
// forgets a term, as by restarting, endangers nothing but time.
type fences map[uint64]uint64

// hear notes a reign. It returns the latest of its service, and whether that is news.
func (f fences) hear(r proto.Reign) (latest proto.Reign, advanced bool) {
	term, known := f[r.Service]
	switch {
	case r.Term == 0: // not a leader
		return r, false
	case r.Term <= term:
		return proto.Reign{Service: r.Service, Term: term}, false
	case !known && len(f) >= maxServices:
		clear(f)
	}
	f[r.Service] = r.Term
	return r, true
}
