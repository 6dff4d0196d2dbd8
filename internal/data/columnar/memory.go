package columnar

import (
	"fmt"
	"math/bits"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/data/source"
)

// A recycler is an allocator for the Arrow library that reuses what is freed.
// The library takes new buffers for pages and compressed batches, which would
// otherwise be as much garbage as there is data.
type recycler struct {
	// limit refuses the sizes that damage produces: running out of memory
	// cannot be recovered from, but a panic can.
	limit int64
}

func newRecycler(r *source.Reader) recycler { return recycler{1<<30 + 256*r.Size} }

// Buffers up to 2^pooledBits bytes are pooled by their size, a power of two.
const pooledBits = 24

var pools [pooledBits + 1]sync.Pool

func (a recycler) Allocate(size int) []byte {
	if size < 0 || int64(size) > a.limit {
		panic(fmt.Sprintf("it claims a buffer of %d bytes", size))
	}
	class := bits.Len(uint(max(size, 64) - 1))
	if class > pooledBits {
		return make([]byte, size)
	}
	if b, ok := pools[class].Get().(*[]byte); ok {
		clear((*b)[:size])
		return (*b)[:size]
	}
	return make([]byte, size, 1<<class)
}

func (a recycler) Reallocate(size int, old []byte) []byte {
	b := a.Allocate(size)
	copy(b, old)
	a.Free(old)
	return b
}

func (recycler) Free(b []byte) {
	if class := bits.Len(uint(cap(b))) - 1; class >= 0 && class <= pooledBits && cap(b) == 1<<class {
		pools[class].Put(&b)
	}
}

// A memo keeps what was last learned of one file. Its shards are read one after
// the other, and the footer of a wide file takes longer to parse than a shard.
type memo[T any] struct {
	mu    sync.Mutex
	file  source.File
	value *T
	timer *time.Timer
}

// memoLife is how long a memo outlasts its last use.
const memoLife = 5 * time.Second

func (m *memo[T]) get(r *source.Reader, read func(*source.Reader) (*T, error)) (*T, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.value == nil || m.file != r.File {
		value, err := read(r)
		if err != nil {
			return nil, err
		}
		m.file, m.value = r.File, value
	}
	if m.timer == nil {
		m.timer = time.AfterFunc(memoLife, m.forget)
	}
	m.timer.Reset(memoLife)
	return m.value, nil
}

func (m *memo[T]) forget() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.value = nil
}
