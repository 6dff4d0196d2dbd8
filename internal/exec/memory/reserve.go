package memory

import (
	"runtime"

	"github.com/fewpass/fewpass/internal/base/scratch"
)

// Reserve readies the heap of a worker, or of a coordinator of workers, for training. Until
// the first collections, each message and each vector would touch new pages, which costs more
// than filling them. They now get huge pages, which take no memory until they are used.
func Reserve() {
	runtime.KeepAlive(scratch.Dirty[uint64](2 * gcHeadroom / 8))
	runtime.GC()
}
