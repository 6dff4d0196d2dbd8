package dispatch

import (
	"context"
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/pkg/proto"
)

// maxAttempts ends a pass in which one shard keeps losing its worker, as when
// it exhausts the memory of workers that are then restarted.
const maxAttempts = 20

type progress uint8

const (
	pending progress = iota
	running
	finished
)

// A pass runs one request. A shard is in at most one call at a time, and is
// pending again only after that call has returned without merging it. So no
// shard enters the tree twice, whatever the network repeats.
//
// Only the goroutine in run touches a pass's fields; calls share the tree.
type pass struct {
	*Session
	request  []byte
	tree     *task.Tree
	progress []progress
	attempts []uint8
	busy     map[proto.ID]bool
	returned chan *call

	// After a failure, only the shards before it matter: one of them may fail
	// too, and the error must not depend on which worker is faster.
	limit   int
	failure error
}

func newPass(s *Session, request []byte) *pass {
	shards := s.layout.shards
	return &pass{
		Session:  s,
		request:  request,
		tree:     task.NewTree(shards),
		progress: make([]progress, shards),
		attempts: make([]uint8, shards),
		busy:     map[proto.ID]bool{},
		returned: make(chan *call),
		limit:    shards,
	}
}

// run returns the root of the tree. Calls that are left end with ctx.
func (p *pass) run(ctx context.Context) (task.Partial, error) {
	for slices.ContainsFunc(p.progress[:p.limit], func(state progress) bool { return state != finished }) {
		members, _ := p.roster.live()
		if len(members) == 0 && len(p.busy) == 0 {
			if err := p.awaitWorkers(ctx, 1, "all workers were lost, and "); err != nil {
				return nil, err
			}
			continue
		}
		if err := p.assign(ctx, members); err != nil {
			return nil, err
		}
		select {
		case c := <-p.returned:
			p.record(c)
		case <-p.roster.changed:
		case <-p.endpoint.Broken():
			return nil, p.endpoint.Err()
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	if p.failure != nil {
		return nil, p.failure
	}
	return p.tree.Subtrees()[0].Partial, nil
}

// assign calls each idle worker that holds pending shards.
func (p *pass) assign(ctx context.Context, members []*member) error {
	ids := make([]proto.ID, len(members))
	for k, w := range members {
		ids[k] = w.id
	}
	p.layout.balance(ids)
	for _, w := range members {
		if p.busy[w.id] {
			continue
		}
		order := proto.Order{Epoch: p.epoch, HasDataset: !p.informed[w.id]}
		for _, shard := range slices.Sorted(slices.Values(p.layout.held[w.id])) {
			if shard >= p.limit || p.progress[shard] != pending {
				order.Keep = append(order.Keep, shard)
				continue
			}
			if p.attempts[shard]++; p.attempts[shard] > maxAttempts {
				return fmt.Errorf("shard %d lost its worker %d times in one pass: see the workers' logs, and whether they have enough memory",
					shard, maxAttempts)
			}
			order.Work, p.progress[shard] = append(order.Work, shard), running
		}
		if len(order.Work) > 0 {
			p.start(ctx, w, order)
		}
	}
	return nil
}

func (p *pass) start(ctx context.Context, w *member, order proto.Order) {
	p.calls++
	p.busy[w.id] = true
	c := &call{session: p.Session, worker: w, number: p.calls, order: order, shards: p.layout.shards, tree: p.tree}
	if order.HasDataset {
		c.values = append(c.values, p.encoded)
	}
	c.values = append(c.values, p.request)
	go func() {
		c.run(ctx)
		select {
		case p.returned <- c:
		case <-ctx.Done():
		}
	}()
}

func (p *pass) record(c *call) {
	delete(p.busy, c.worker.id)
	p.informed[c.worker.id] = c.informed
	for k, shard := range c.order.Work {
		if p.progress[shard] = pending; k < c.succeeded {
			p.progress[shard] = finished
		}
	}
	if c.err != nil && c.failedAt < p.limit {
		p.limit, p.failure = c.failedAt, c.err
	}
}
