package dispatch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sync/atomic"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/proto"
)

// intakeBytes bounds the replies that are fetched at once; a larger one is
// fetched alone. The others wait at their workers, so neither the coordinator's
// memory nor its backlog in NATS grows with the number of workers.
const intakeBytes = 32 << 20

// maxMessage bounds the text of a worker's error, which ends up in logs.
const maxMessage = 16 << 10

// An encoding is a dataset or a request as it travels. It is made once for all workers.
type encoding struct {
	bytes []byte
	bulks []proto.Bulk
}

// encode shares no memory with the value, which a call that was cancelled may outlive.
func encode(pointer any) (*encoding, error) {
	parts, bulks, err := transport.EncodeBulk(pointer)
	return &encoding{bytes.Join(parts, nil), bulks}, err
}

// A call is one order to one worker. It has no time limit, since a load may
// take any time: it ends with the reply, with the worker, with the pass, or when
// the worker is found to be far slower than the others.
type call struct {
	session *Session
	worker  *member
	number  uint64
	order   proto.Order
	values  [][]byte // what follows the order in its parcel
	shards  int
	tree    *task.Tree
	verify  func(task.Partial) error // may be nil

	cancel    context.CancelFunc
	abandoned bool // the pass has cancelled it
	fresh     int  // shards that the worker must load first
	started   time.Time
	took      atomic.Int64 // nanoseconds until the reply was announced; 0 before

	// The outcome. Shards after those that succeeded can be tried again.
	informed  bool  // the worker is known to have the dataset
	succeeded int   // counts from the start of order.Work
	failure   error // of one shard on this worker, which another may not have
	failedAt  int
	err       error // ends the pass, whose tree may hold part of a bad reply
}

func (c *call) run(ctx context.Context) {
	defer c.cancel()
	defer context.AfterFunc(c.worker.alive, c.cancel)()

	reply, err := c.send(ctx)
	if err != nil {
		if ctx.Err() == nil {
			c.err = err
		}
		return
	}
	c.took.Store(int64(max(time.Since(c.started), 1)))
	if len(reply.Data) == 0 {
		weight := int64(min(reply.Parcel.Size, intakeBytes))
		if c.session.intake.Acquire(ctx, weight) != nil {
			return
		}
		defer c.session.intake.Release(weight)
	}
	parcel := c.session.endpoint.Open(ctx, reply)
	if err := c.receive(parcel); err != nil && !parcel.Interrupted() {
		c.err = fmt.Errorf("bad reply from worker %s (is it of the same release?): %w", c.worker.name, err)
	}
}

// send repeats the call until the worker replies. The repeats make up for a
// lost call and for a lost reply alike.
func (c *call) send(ctx context.Context) (proto.Message, error) {
	order, err := transport.Encode(c.order)
	if err != nil {
		return proto.Message{}, err
	}
	offer, err := c.session.endpoint.Offer(append([][]byte{order}, c.values...)...)
	if err != nil {
		return proto.Message{}, err
	}
	defer offer.Withdraw()
	offer.Reign = c.session.reign
	replies, stop := c.session.roster.await(c.worker.id, c.number)
	defer stop()
	repeat := time.NewTicker(c.session.config.Timing.Retry)
	defer repeat.Stop()

	offer.Announce(c.worker.id, proto.Call, c.number)
	for {
		select {
		case reply := <-replies:
			return reply, nil
		case <-repeat.C:
			observe.Retries.Inc()
			offer.Remind(c.worker.id, proto.Call, c.number)
		case <-ctx.Done():
			return proto.Message{}, ctx.Err()
		}
	}
}

// receive merges a reply's subtrees as they are decoded.
func (c *call) receive(parcel *transport.Decoder) (err error) {
	defer func() { // Merge trusts that partials have the same type and shape.
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	var result proto.Result
	if err := parcel.Decode(&result); err != nil {
		return err
	}
	if result.NeedsDataset {
		return nil
	}
	if result.Failure != nil {
		c.fail(result.Failure)
		return nil
	}
	c.informed = true
	for _, s := range result.Subtrees {
		size := covered(s, c.order.Work[c.succeeded:], c.shards)
		if size == 0 {
			return errors.New("it covers shards that were not asked for")
		}
		var partial task.Partial
		if err := parcel.DecodeBulk(&partial, s.Bulks); err != nil {
			return err
		}
		if partial == nil {
			return errors.New("a result is empty")
		}
		if c.verify != nil {
			if err := c.verify(partial); err != nil {
				return err
			}
		}
		c.tree.Add(task.Subtree{First: s.First, Level: s.Level, Partial: partial})
		c.succeeded += size
	}
	if c.succeeded < len(c.order.Work) {
		return errors.New("it leaves out shards")
	}
	return nil
}

// fail blames the first shard for a failure of the order as a whole.
func (c *call) fail(f *proto.Failure) {
	c.failedAt = c.order.Work[0]
	if _, ok := slices.BinarySearch(c.order.Work, f.Shard); ok {
		c.informed, c.failedAt = true, f.Shard
	}
	switch message := f.Message[:min(len(f.Message), maxMessage)]; {
	case f.Input:
		c.failure = fault.Inputf("%s", message) // the same words as in process
	case f.Bug:
		c.failure = fault.AsBug(errors.New(message))
	default:
		c.failure = errors.New(message)
	}
}

// covered returns the number of shards in s if it is a node of the tree and
// they are the first ones in work, which ascends. Otherwise it returns 0.
func covered(s proto.Subtree, work []int, shards int) int {
	if len(work) == 0 || s.First != work[0] || s.Level < 0 || s.Level > bits.Len(uint(shards-1)) || s.First%(1<<s.Level) != 0 {
		return 0
	}
	size := min(1<<s.Level, shards-s.First)
	if size > len(work) || work[size-1] != s.First+size-1 {
		return 0
	}
	return size
}
