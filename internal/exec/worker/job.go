package worker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/holder"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/proto"
)

// A job is what a worker holds for one coordinator. Only its latest call is
// wanted, and each call waits for the one before it to return, so a single call
// has the shards at any time.
type job struct {
	endpoint  *transport.Endpoint
	shards    *holder.Holder
	reign     proto.Reign
	allowance float64 // the most bytes that a request may take for one shard
	silent    int     // beats since the coordinator was heard; guarded by worker.mu
	reserve   func()  // readies the heap for training, once

	mu     sync.Mutex
	floor  uint64 // calls below it are over, and never start again
	latest *call
}

type call struct {
	number   uint64
	cancel   context.CancelFunc
	returned chan struct{}
	reply    *transport.Offer // from the end of the work until the call is over
}

// accept starts a call, or repeats its reply if it has one already.
func (j *job) accept(m proto.Message) {
	j.endCallsBelow(m.Call)
	j.mu.Lock()
	defer j.mu.Unlock()
	previous := j.latest
	switch {
	case m.Call < j.floor:
	case previous != nil && previous.number == m.Call:
		if previous.reply != nil {
			go previous.reply.Remind(m.From, proto.Reply, m.Call) // It can block, and heartbeats need the lock.
		}
	default:
		ctx, cancel := context.WithCancel(context.Background())
		c := &call{number: m.Call, cancel: cancel, returned: make(chan struct{})}
		j.latest = c
		go func() {
			defer close(c.returned)
			if previous != nil {
				<-previous.returned
			}
			j.answer(ctx, c, m)
		}()
	}
}

func (j *job) endCallsBelow(floor uint64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.floor = max(j.floor, floor)
	if c := j.latest; c != nil && c.number < j.floor {
		c.cancel()
		if c.reply != nil {
			c.reply.Withdraw()
			c.reply = nil
		}
	}
}

// close stops the job's work, waits for it, and lets go of the shards. It reports
// whether they may have been large. No call may be accepted afterwards.
func (j *job) close() (large bool, err error) {
	j.endCallsBelow(math.MaxUint64)
	if j.latest != nil {
		j.latest.cancel()
		<-j.latest.returned
	}
	dataset, _ := j.shards.Dataset()
	_, large = dataset.(task.Sized)
	return large, j.shards.Close()
}

func (j *job) answer(ctx context.Context, c *call, m proto.Message) {
	parcel := j.endpoint.Open(ctx, m)
	reply, err := j.work(ctx, parcel)
	if parcel.Interrupted() {
		return // The coordinator withdraws a call only when it is over.
	}
	if err != nil {
		failure := &proto.Failure{Shard: -1, Message: err.Error(), Input: fault.IsInput(err), Bug: fault.IsBug(err)}
		if inShard, ok := errors.AsType[*task.ShardError](err); ok {
			failure.Shard = inShard.Shard
		}
		if reply, err = j.offer(proto.Result{Failure: failure}, nil); err != nil {
			return // A string and two numbers always encode.
		}
	}
	if j.keep(ctx, c, reply) {
		reply.Announce(m.From, proto.Reply, m.Call)
	}
}

// keep stores a call's reply, unless the call is over. It sends nothing: that can
// block on a slow link, and heartbeats need the lock.
func (j *job) keep(ctx context.Context, c *call, reply *transport.Offer) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	if ctx.Err() != nil {
		reply.Withdraw() // A failure here may be the cancellation's doing.
		return false
	}
	c.reply = reply
	return true
}

func (j *job) work(ctx context.Context, parcel *transport.Decoder) (_ *transport.Offer, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fault.Bugf("%v", r)
		}
	}()
	var order proto.Order
	if err := parcel.Decode(&order); err != nil {
		return nil, undecodable("order", err)
	}
	if order.HasDataset {
		var dataset task.Dataset
		if err := parcel.DecodeBulk(&dataset, order.DatasetBulks); err != nil {
			return nil, undecodable("dataset", err)
		}
		j.shards.Use(dataset, order.Epoch)
	}
	dataset, epoch := j.shards.Dataset()
	if dataset == nil || epoch != order.Epoch {
		return j.offer(proto.Result{NeedsDataset: true}, nil)
	}
	var request task.Request
	if err := parcel.DecodeBulk(&request, order.RequestBulks); err != nil {
		return nil, undecodable("request", err)
	}
	if len(order.Work) == 0 || !ascending(order.Work, dataset.Shards()) || !ascending(order.Keep, dataset.Shards()) {
		return nil, errors.New("the order lists shards out of order, or that do not exist")
	}

	if request, err = vet(request, dataset, j.allowance); err != nil {
		return nil, fmt.Errorf("refusing a request: %w", err)
	}

	if _, training := request.(*vetted); training {
		j.reserve()
	}
	j.shards.Keep(func(number int) bool { return contains(order.Work, number) || contains(order.Keep, number) })
	subtrees, err := j.shards.Fold(ctx, order.Work, request)
	if err != nil {
		return nil, err
	}
	return j.offer(proto.Result{}, subtrees)
}

func (j *job) offer(result proto.Result, subtrees []task.Subtree) (_ *transport.Offer, err error) {
	parts := [][]byte{nil}
	for _, s := range subtrees {
		encoded, bulks, err := transport.EncodeBulk(&s.Partial)
		if err != nil {
			return nil, fmt.Errorf("encoding a result: %w", err)
		}
		parts = append(parts, encoded...)
		result.Subtrees = append(result.Subtrees, proto.Subtree{First: s.First, Level: s.Level, Bulks: bulks})
	}
	if parts[0], err = transport.Encode(result); err != nil {
		return nil, err
	}
	return j.endpoint.Offer(parts...)
}

func undecodable(what string, err error) error {
	return fmt.Errorf("cannot decode the %s (is the coordinator of the same release?): %w", what, err)
}

// ascending reports whether the numbers rise strictly within [0, limit).
func ascending(numbers []int, limit int) bool {
	last := -1
	for _, number := range numbers {
		if number <= last {
			return false
		}
		last = number
	}
	return last < limit
}

func contains(sorted []int, number int) bool {
	_, found := slices.BinarySearch(sorted, number)
	return found
}
