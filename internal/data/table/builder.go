package table

import (
	"sync"

	"github.com/fewpass/fewpass/internal/base/scratch"
)

// A Builder holds the rows of a shard as they are decoded. It is scratch space:
// what is to last is copied out in its compact form, and the memory serves the
// next shard. Loading so makes little garbage, and peaks near the data's size.
type Builder struct {
	Rows    int
	Columns []Column
	Sparse  Sparse
	// Buffer is a reader's own, for bytes of the file.
	Buffer []byte
}

var builders = sync.Pool{New: func() any { return new(Builder) }}

// NewBuilder returns an empty builder with a column for each field.
func NewBuilder(fields []Field) *Builder {
	b := builders.Get().(*Builder)
	b.Rows = 0
	b.Sparse.reset()
	if cap(b.Columns) < len(fields) {
		b.Columns = scratch.Make[Column](len(fields))
	}
	b.Columns = b.Columns[:len(fields)]
	for k, field := range fields {
		c := &b.Columns[k]
		vectors := c.Vectors
		*c = Column{Field: field, Numbers: c.Numbers[:0], Codes: c.Codes[:0]}
		if field.Kind == Vector {
			c.Vectors = vectors.emptied()
		}
	}
	return b
}

// Number calls [Sparse.Number] on the sparse rows and on the vectors.
func (b *Builder) Number() {
	b.Sparse.Number()
	for k := range b.Columns {
		if v := b.Columns[k].Vectors; v != nil {
			v.Number()
		}
	}
}

// Release gives the builder up for reuse. Of its contents only Levels stay valid.
func (b *Builder) Release() { builders.Put(b) }
