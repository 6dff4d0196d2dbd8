package task

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// A Subtree is the merged result of the shards First to First + 2^Level − 1, or
// to the last shard if that comes sooner. First is a multiple of 2^Level.
type Subtree struct {
	First, Level int
	Partial      Partial
}

type node struct{ first, level int }

// A Tree merges partials in an order that depends only on the number of shards:
// 0 with 1, 2 with 3, those two with each other, and so on. Floating-point
// addition is not associative, and this is what makes sums reproducible.
// It is safe for concurrent use.
type Tree struct {
	shards  int
	mu      sync.Mutex
	waiting map[node]Partial // subtrees whose sibling has not arrived
}

// NewTree returns an empty tree over the given number of shards.
func NewTree(shards int) *Tree {
	return &Tree{shards: shards, waiting: map[node]Partial{}}
}

// Add merges s as far up as its siblings allow. No shard may be added twice.
func (t *Tree) Add(s Subtree) {
	for ; 1<<s.Level < t.shards; s.Level++ {
		sibling := node{s.First ^ 1<<s.Level, s.Level}
		if sibling.first >= t.shards {
			continue
		}
		other := t.takeOrLeave(sibling, s)
		if other == nil {
			return
		}
		if sibling.first < s.First {
			s.First, s.Partial, other = sibling.first, other, s.Partial
		}
		s.Partial.Merge(other)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.waiting[node{s.First, s.Level}] = s.Partial
}

// takeOrLeave removes and returns the sibling, or else leaves s waiting for it.
func (t *Tree) takeOrLeave(sibling node, s Subtree) Partial {
	t.mu.Lock()
	defer t.mu.Unlock()
	other, ok := t.waiting[sibling]
	if ok {
		delete(t.waiting, sibling)
	} else {
		t.waiting[node{s.First, s.Level}] = s.Partial
	}
	return other
}

// Subtrees returns the largest whole subtrees so far, in shard order. Once every
// shard was added, that is the root alone.
func (t *Tree) Subtrees() []Subtree {
	t.mu.Lock()
	defer t.mu.Unlock()
	subtrees := make([]Subtree, 0, len(t.waiting))
	for n, partial := range t.waiting {
		subtrees = append(subtrees, Subtree{n.first, n.level, partial})
	}
	slices.SortFunc(subtrees, func(a, b Subtree) int { return cmp.Compare(a.First, b.First) })
	return subtrees
}

// A ShardError is an error, unchanged in its text, with the shard that caused it.
type ShardError struct {
	Shard int
	Err   error
}

func (e *ShardError) Error() string { return e.Err.Error() }
func (e *ShardError) Unwrap() error { return e.Err }

// Fold calls apply on all cores for each of the ascending shard numbers, and
// adds the results to the tree. Shards start in order, so few partials wait at
// any time, and the error returned is a ShardError for the first shard that
// fails: all before it succeeded. A panic in apply is returned as an error.
func (t *Tree) Fold(ctx context.Context, numbers []int, apply func(number int) (Partial, error)) error {
	k, err := Each(ctx, len(numbers), func(k int) error {
		partial, err := apply(numbers[k])
		if err != nil {
			return err
		}
		if partial == nil {
			return fault.Bugf("no result")
		}
		t.Add(Subtree{First: numbers[k], Partial: partial})
		return nil
	})
	if err == nil {
		return nil
	}
	return failure(numbers[k], err)
}

// failure blames a shard for an error. Others name their files, but an internal
// one has only the shard's number to go by.
func failure(number int, err error) error {
	if fault.IsBug(err) {
		err = fmt.Errorf("shard %d: %w", number, err)
	}
	return &ShardError{number, err}
}

// FoldAll folds every one of the shards and returns the root of their tree.
func FoldAll(ctx context.Context, shards int, apply func(number int) (Partial, error)) (Partial, error) {
	numbers, err := AllShards(shards)
	if err != nil {
		return nil, err
	}
	t := NewTree(shards)
	if err := t.Fold(ctx, numbers, apply); err != nil {
		return nil, err
	}
	return t.Subtrees()[0].Partial, nil
}

// AllShards lists the numbers of a data set's shards.
func AllShards(shards int) ([]int, error) {
	if shards < 1 {
		return nil, fault.Bugf("a data set of %d shards", shards)
	}
	numbers := make([]int, shards)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers, nil
}
