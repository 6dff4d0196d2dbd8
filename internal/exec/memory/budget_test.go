package memory

import (
	"context"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fewpass/fewpass/internal/base/fault"
)

func TestContainerLimit(t *testing.T) {
	const v1, v2, none = "sys/fs/cgroup/memory/", "sys/fs/cgroup/", "9223372036854771712\n"
	for name, c := range map[string]struct {
		groups string
		files  map[string]string
		want   int64
	}{
		"v2":                 {"0::/\n", map[string]string{v2 + "memory.max": "4096\n"}, 4096},
		"v2 without a limit": {"0::/a\n", map[string]string{v2 + "a/memory.max": "max\n"}, 0},
		"v2, on the pod":     {"0::/pod/c\n", map[string]string{v2 + "pod/c/memory.max": "900\n", v2 + "pod/memory.max": "700\n"}, 700},
		"v1":                 {"5:cpu:/x\n4:blkio,memory:/a\n0::/\n", map[string]string{v1 + "a/memory.limit_in_bytes": "512\n", v1 + "memory.limit_in_bytes": none}, 512},
		"v1, a host's path":  {"4:memory:/docker/f00\n", map[string]string{v1 + "memory.limit_in_bytes": "256\n"}, 256},
		"v1 without a limit": {"4:memory:/\n", map[string]string{v1 + "memory.limit_in_bytes": none}, 0},
		"nonsense":           {"what\n\n", nil, 0},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.groups)}}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := containerLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestShardsAreHeldUntilLoadingWouldNotFit(t *testing.T) {
	b := NewBudget(256<<20, "dir") // a heap of 204 MiB, of which 178.5 are not for garbage
	held := 0
	for b.Hold(10<<20, 60<<20) {
		held++
	}
	if held != 11 {
		t.Errorf("held %d shards, want 11", held)
	}
	b.Free(10 << 20)
	if !b.Hold(10<<20, 60<<20) {
		t.Error("freed memory is not used again")
	}
	if err := b.Admit(300 << 20); !fault.IsInput(err) || !strings.Contains(err.Error(), "--shard-bytes") {
		t.Errorf("a shard over the limit gives %v", err)
	}
	if err := NewBudget(Least(300<<20), "dir").Admit(300 << 20); err != nil {
		t.Error(err)
	}
}

func TestALargeShardIsLoadedAlone(t *testing.T) {
	b := NewBudget(256<<20, "dir")
	done, err := b.Decode(t.Context(), 200<<20)
	if err != nil {
		t.Fatal(err)
	}
	if b.decoding.used.TryAcquire(1) {
		t.Error("there is room beside it")
	}
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if _, err := b.Decode(ctx, 1); err == nil {
		t.Error("waiting for room outlasts its context")
	}
	done()
	if !b.decoding.used.TryAcquire(b.decoding.size) {
		t.Error("its room was not given back")
	}
}

func TestShardsLeaveWhenTheHeapFills(t *testing.T) {
	b := NewBudget(256<<20, "dir")
	runtime.GC()
	if b.Reclaims(40 << 20) {
		t.Error("a shard leaves an empty heap")
	}
	other := make([]byte, 250<<20) // 59 MiB too many; never touched, so it takes no memory
	runtime.GC()
	if got := [3]bool{b.Reclaims(40 << 20), b.Reclaims(40 << 20), b.Reclaims(40 << 20)}; got != [3]bool{true, true, false} {
		t.Errorf("of three shards these leave: %v", got)
	}
	runtime.KeepAlive(other)
}
