// Package task defines what an executor runs: a request applied to every shard
// of a data set, with the partial results merged along one fixed tree.
//
// Datasets, requests and partials cross the network in encoding/gob. Each
// concrete type is a pointer to a struct, registered with gob.RegisterName under
// a stable name. Gob does not tell a nil slice from an empty one, so no code may.
package task

import (
	"context"
	"fmt"

	"github.com/fewpass/fewpass/internal/core/block"
)

// A Request is a pure function of a shard. It changes neither itself nor the
// shard, so it can be applied to many shards at once and be redone anywhere.
type Request interface {
	Apply(ctx context.Context, number int, shard Shard) (Partial, error)
}

// A Partial is the result of a request on a run of consecutive shards.
type Partial interface {
	// Merge adds the result of the shards that follow the receiver's own. It
	// may keep or overwrite the memory of next, which is of the same type.
	Merge(next Partial)
}

// An Executor runs requests, one at a time. The result has the same bits
// wherever the shards were worked. If shards fail on bad input, the error is
// that of the first of them.
type Executor interface {
	Run(ctx context.Context, request Request) (Partial, error)
}

// A Dataset describes sharded data well enough for any host to load any shard.
// It is not changed once in use.
type Dataset interface {
	// Shards returns the number of shards, at least one.
	Shards() int
	// Load reads one shard. Earlier is what the host holds under that number
	// from the session's previous dataset, or nil. It only saves work: the
	// result is the same without it. Load takes it over, to reuse or close.
	Load(ctx context.Context, host *Host, number int, earlier Shard) (Shard, error)
}

// A Sized dataset says what its shards cost, so that a host with a memory limit
// can plan. The shards of any other dataset are taken to be small.
type Sized interface {
	Dataset
	// LeastBytes returns what loading a shard takes at the least.
	LeastBytes(number int) int64
	// Bytes returns what a shard that Load has just returned holds, and an
	// estimate of the most that loading it from its files takes.
	Bytes(number int, shard Shard) (held, peak int64)
}

// A Session is an executor for one job. Reading the data takes several rounds,
// each of which knows more than the last, so the dataset can be replaced.
type Session interface {
	Executor
	// Use sets the dataset of the requests that follow. Hosts load a shard
	// when a request first needs it, and keep it if they have the memory.
	Use(Dataset)
	// Close releases the shards on all hosts.
	Close() error
}

// A Shard is loaded data, in a form that its dataset's requests know.
type Shard interface {
	// Close releases whatever the garbage collector would not.
	Close() error
}

// A BlockShard is a shard that is ready for training. A host that is short of
// memory replaces it by a copy of its block on disk, so requests must ask for
// this interface, never for a concrete type.
type BlockShard interface {
	Shard
	// View calls use with the shard's rows, which are valid until it returns.
	View(use func(*block.Block) error) error
}

// A Host holds the settings of the process that loads shards.
type Host struct {
	// Confined limits reading to the directories in Roots. Workers set it.
	Confined bool
	Roots    []string
}

// Run runs a request whose partials are of type P.
func Run[P Partial](ctx context.Context, e Executor, request Request) (P, error) {
	partial, err := e.Run(ctx, request)
	result, ok := partial.(P)
	if !ok && err == nil {
		err = fmt.Errorf("the result of %T is a %T, not a %T: are all workers of the same release?", request, partial, result)
	}
	return result, err
}
