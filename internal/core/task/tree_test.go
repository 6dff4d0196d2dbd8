package task

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"
)

// An expression writes down the order in which it was merged.
type expression struct{ text string }

func (e *expression) Merge(next Partial) { e.text = "(" + e.text + " " + next.(*expression).text + ")" }

func leaf(number int) (Partial, error) { return &expression{strconv.Itoa(number)}, nil }

// naive is the tree by definition: split at the largest power of two below the count.
func naive(first, count int) string {
	if count == 1 {
		return strconv.Itoa(first)
	}
	left := 1
	for 2*left < count {
		left *= 2
	}
	return "(" + naive(first, left) + " " + naive(first+left, count-left) + ")"
}

func TestFoldAllFollowsTheTree(t *testing.T) {
	if got, want := naive(0, 7), "(((0 1) (2 3)) ((4 5) 6))"; got != want {
		t.Fatalf("the twin gives %s, want %s", got, want)
	}
	for shards := 1; shards <= 70; shards++ {
		root, err := FoldAll(t.Context(), shards, leaf)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := root.(*expression).text, naive(0, shards); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestAnyPartitionInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		shards := 1 + random.IntN(70)
		held, host := make([][]int, 1+random.IntN(6)), 0
		for number := range shards {
			if random.IntN(4) == 0 {
				host = random.IntN(len(held))
			}
			held[host] = append(held[host], number)
		}
		var subtrees []Subtree
		for _, numbers := range held {
			tree := NewTree(shards)
			if err := tree.Fold(t.Context(), numbers, leaf); err != nil {
				t.Fatal(err)
			}
			subtrees = append(subtrees, tree.Subtrees()...)
		}
		tree := NewTree(shards)
		for _, k := range random.Perm(len(subtrees)) {
			tree.Add(subtrees[k])
		}
		roots := tree.Subtrees()
		if len(roots) != 1 || roots[0].Partial.(*expression).text != naive(0, shards) {
			t.Fatalf("%v gave %d roots, the first %v", held, len(roots), roots[0].Partial)
		}
	}
}

func TestARunFoldsIntoWholeSubtrees(t *testing.T) {
	tree := NewTree(11)
	if err := tree.Fold(t.Context(), []int{3, 4, 5, 6, 7, 8, 9, 10}, leaf); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, s := range tree.Subtrees() {
		got = append(got, fmt.Sprintf("%d/%d=%s", s.First, s.Level, s.Partial.(*expression).text))
	}
	if got, want := strings.Join(got, " "), "3/0=3 4/2=((4 5) (6 7)) 8/3=((8 9) 10)"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFoldReturnsTheFirstFailureEvenIfItComesLast(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	later := make(chan struct{})
	_, err := FoldAll(t.Context(), 9, func(number int) (Partial, error) {
		switch number {
		case 3:
			<-later
		case 6:
			close(later)
		default:
			return leaf(number)
		}
		return nil, fmt.Errorf("bad %d", number)
	})
	if failure, ok := errors.AsType[*ShardError](err); !ok || failure.Shard != 3 || err.Error() != "bad 3" {
		t.Errorf("got %v, want the failure of shard 3", err)
	}
}

func TestFoldReportsMisbehaviour(t *testing.T) {
	cancelled, cancel := context.WithCancelCause(t.Context())
	cancel(errors.New("enough"))
	for _, c := range []struct {
		ctx    context.Context
		shards int
		apply  func(int) (Partial, error)
		want   string
	}{
		{t.Context(), 2, func(int) (Partial, error) { panic("oops") }, "shard 0: internal error: oops"},
		{t.Context(), 2, func(int) (Partial, error) { return nil, nil }, "shard 0: internal error: no result"},
		{t.Context(), 0, leaf, "internal error: a data set of 0 shards"},
		{cancelled, 2, leaf, "enough"},
	} {
		if _, err := FoldAll(c.ctx, c.shards, c.apply); err == nil || err.Error() != c.want {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}
