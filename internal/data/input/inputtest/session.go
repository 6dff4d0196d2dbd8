package inputtest

import (
	"bytes"
	"context"
	"encoding/gob"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A Session works shards in turn, and passes everything through gob as the
// network would.
type Session struct {
	// forgetful makes it load each dataset from scratch, like a worker that
	// takes over from one that died.
	forgetful bool
	dataset   task.Dataset
	shards    map[int]task.Shard
	current   map[int]bool
}

func overWire[T any](value T) (received T, err error) {
	var wire bytes.Buffer
	if err = gob.NewEncoder(&wire).Encode(&value); err == nil {
		err = gob.NewDecoder(&wire).Decode(&received)
	}
	return received, err
}

// Use sets the data set of the requests that follow.
func (s *Session) Use(d task.Dataset) {
	s.dataset, s.current = d, map[int]bool{}
	if s.shards == nil || s.forgetful {
		s.shards = map[int]task.Shard{}
	}
}

// Close does nothing.
func (*Session) Close() error { return nil }

// Run applies a request to every shard, and merges the results.
func (s *Session) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	dataset, err := overWire(s.dataset)
	if err != nil {
		return nil, err
	}
	if request, err = overWire(request); err != nil {
		return nil, err
	}
	tree := task.NewTree(dataset.Shards())
	for number := range dataset.Shards() {
		if !s.current[number] {
			if s.shards[number], err = dataset.Load(ctx, &task.Host{}, number, s.shards[number]); err != nil {
				return nil, err
			}
			s.current[number] = true
		}
		partial, err := request.Apply(ctx, number, s.shards[number])
		if err == nil {
			partial, err = overWire(partial)
		}
		if err != nil {
			return nil, err
		}
		tree.Add(task.Subtree{First: number, Partial: partial})
	}
	return tree.Subtrees()[0].Partial, nil
}

// View calls visit with the block of a shard that is loaded.
func (s *Session) View(number int, visit func(*block.Block) error) error {
	return s.shards[number].(task.BlockShard).View(visit)
}
