package dispatch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/proto"
)

const (
	// maxAttempts ends a pass in which one shard keeps losing its worker, as when
	// it exhausts the memory of workers that are then restarted.
	maxAttempts = 20
	// regroupBeats is how long the first worker to return from an outage waits for
	// the others, before it is given their shards.
	regroupBeats = 10
)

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
	request  *encoding
	verify   func(task.Partial) error // may be nil
	tree     *task.Tree
	progress []progress
	attempts []uint8
	busy     map[proto.ID]*call
	returned chan *call
	paces    []pace // of the calls that succeeded

	// The limit is the first shard in trouble, or the number of shards. Those after
	// it wait, as the job may be about to fail. Those before it go on: one of them
	// may fail too, and the error must not depend on which worker is faster.
	limit    int
	troubles map[int]trouble

	meter *task.Meter // may be nil
}

func newPass(s *Session, request task.Request, encoded *encoding) *pass {
	shards := s.layout.shards
	p := &pass{
		Session:  s,
		request:  encoded,
		tree:     task.NewTree(shards),
		progress: make([]progress, shards),
		attempts: make([]uint8, shards),
		busy:     map[proto.ID]*call{},
		returned: make(chan *call),
		limit:    shards,
		troubles: map[int]trouble{},
	}
	if checked, ok := request.(task.Checked); ok {
		p.verify = checked.Verify
	}
	return p
}

// run returns the root of the tree. Calls that are left end with ctx.
func (p *pass) run(ctx context.Context) (_ task.Partial, err error) {
	p.meter = task.MeterOf(ctx)
	p.meter.Begin(p.layout.shards)
	for beat := false; err == nil; {
		if err = p.settle(ctx, beat); err != nil {
			break
		}
		beat = false
		members := p.roster.available()
		if !slices.ContainsFunc(p.progress[:p.limit], func(state progress) bool { return state != finished }) {
			if p.limit == p.layout.shards {
				return p.tree.Subtrees()[0].Partial, nil
			}
			if p.progress[p.limit] == pending && len(members) > 0 && p.substitute(members) == nil {
				return nil, p.troubles[p.limit].cause()
			}
		}
		if len(members) == 0 && len(p.busy) == 0 {
			err = p.regroup(ctx)
			continue
		}
		if len(members) > 0 && slices.Contains(p.progress, pending) {
			p.assign(ctx, members)
		}
		select {
		case c := <-p.returned:
			err = p.record(c)
		case <-p.ticked:
			beat = true
		case <-p.roster.changed:
		case <-p.endpoint.Broken():
			err = p.endpoint.Err()
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
	}
	return nil, err
}

// settle takes in the calls that were ended, by the loss of their workers or by
// the latest beat. All their shards are then dealt at once, in an order that does
// not depend on which goroutine ran first.
func (p *pass) settle(ctx context.Context, beat bool) error {
	if err := p.reap(ctx); err != nil {
		return err
	}
	select {
	case <-p.ticked:
	default:
		if !beat {
			return nil
		}
	}
	p.watch()
	return p.reap(ctx)
}

func (p *pass) reap(ctx context.Context) error {
	ended := func(c *call) bool { return c.abandoned || c.worker.alive.Err() != nil }
	for slices.ContainsFunc(slices.Collect(maps.Values(p.busy)), ended) {
		select {
		case c := <-p.returned:
			if err := p.record(c); err != nil {
				return err
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// regroup waits for a worker, and then a little for as many as there were.
func (p *pass) regroup(ctx context.Context) error {
	if err := p.awaitWorkers(ctx, 1, "all workers were lost, and "); err != nil {
		return err
	}
	deadline := time.After(regroupBeats * p.config.Timing.Beat)
	for len(p.roster.available()) < len(p.layout.held) {
		select {
		case <-p.roster.changed:
		case <-deadline:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// arrange brings the layout into line with the members.
func (p *pass) arrange(members []*member) {
	var ids []proto.ID
	kept := map[proto.ID][][3]int{}
	for _, w := range p.standings.active(members, p.beats.Load()) {
		ids, kept[w.id] = append(ids, w.id), w.status.Load().Runs
	}
	if p.layout.held == nil {
		p.layout.seed(kept, ids)
	}
	p.layout.balance(ids)
	maps.DeleteFunc(p.layout.pinned, func(_ int, id proto.ID) bool {
		return !slices.ContainsFunc(members, func(w *member) bool { return w.id == id })
	})
	if p.limit < p.layout.shards && p.progress[p.limit] == pending {
		if w := p.substitute(members); w != nil {
			p.layout.pinned[p.limit] = w.id
		}
	}
}

// assign calls each idle worker that holds pending shards.
func (p *pass) assign(ctx context.Context, members []*member) {
	p.arrange(members)
	for _, w := range members {
		if p.busy[w.id] != nil {
			continue
		}
		order := proto.Order{Epoch: p.epoch, HasDataset: !p.informed[w.id]}
		for _, shard := range p.layout.of(w.id) {
			if shard > p.limit || p.progress[shard] != pending || p.troubles[shard].tried(w) {
				order.Keep = append(order.Keep, shard)
			} else {
				order.Work, p.progress[shard] = append(order.Work, shard), running
			}
		}
		if len(order.Work) > 0 {
			p.start(ctx, w, order)
		}
	}
}

func (p *pass) start(ctx context.Context, w *member, order proto.Order) {
	p.calls++
	c := &call{
		session: p.Session, worker: w, number: p.calls, order: order,
		shards: p.layout.shards, tree: p.tree, verify: p.verify, started: time.Now(),
	}
	p.busy[w.id] = c
	for _, shard := range order.Work {
		if id, ok := p.layout.loadedOn[shard]; !ok || id != w.id {
			c.fresh++
		}
	}
	if order.HasDataset {
		c.values, c.order.DatasetBulks = append(c.values, p.encoded.bytes), p.encoded.bulks
	}
	c.values, c.order.RequestBulks = append(c.values, p.request.bytes), p.request.bulks
	callCtx, cancel := context.WithCancel(ctx)
	c.cancel = cancel
	done := p.roster.engage(w)
	go func() {
		c.run(callCtx)
		done()
		select {
		case p.returned <- c:
		case <-ctx.Done():
		}
	}()
}

// record takes in a call's outcome. Its error ends the pass.
func (p *pass) record(c *call) error {
	w := c.worker
	delete(p.busy, w.id)
	p.informed[w.id] = c.informed
	if c.err != nil {
		return c.err
	}
	p.meter.Add(c.succeeded)
	for _, shard := range c.order.Work[:c.succeeded] {
		p.progress[shard], p.layout.loadedOn[shard] = finished, w.id
		if p.troubles[shard] != nil {
			p.resolve(shard, w)
		}
	}
	for _, shard := range c.order.Work[c.succeeded:] {
		observe.ShardRetries.Inc()
		p.progress[shard] = pending
		if c.failure != nil {
			continue
		}
		p.attempts[shard]++
		if p.attempts[shard] >= maxAttempts {
			return fmt.Errorf("shard %d lost its worker %d times in one pass: see the workers' logs, and whether they have enough memory",
				shard, maxAttempts)
		}
	}
	if took := time.Duration(c.took.Load()); c.succeeded == len(c.order.Work) {
		p.paces = append(p.paces, pace{took, c.succeeded})
		if c.fresh > 0 {
			p.standings.noteLoad(w.id, pace{took, c.fresh})
		}
	}
	if c.failure != nil {
		p.troubles[c.failedAt] = append(p.troubles[c.failedAt], mishap{w, c.failure})
	}
	p.limit = p.layout.shards
	for shard := range p.troubles {
		p.limit = min(p.limit, shard)
	}
	return nil
}
