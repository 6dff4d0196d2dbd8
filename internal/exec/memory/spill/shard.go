package spill

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"unsafe"

	"github.com/fewpass/fewpass/internal/core/block"
)

// A Shard is a block on disk: its slices one after another, each aligned for the
// vector kernels. It implements task.BlockShard.
type Shard struct {
	store *Store
	file  *os.File // nil once closed
	at    extent

	rows, parts int
	sections    []extent // within the block; an offset of −1 stands for a nil slice
	size        int64
}

const alignment = 64

// A field is one of a block's slices, seen as bytes.
type field interface {
	bytes() []byte
	alias([]byte)
}

type slice[T int32 | int64 | float32 | float64] struct{ values *[]T }

func (s slice[T]) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(*s.values))), len(*s.values)*int(unsafe.Sizeof(T(0))))
}

func (s slice[T]) alias(data []byte) {
	*s.values = []T{}
	if len(data) > 0 {
		*s.values = unsafe.Slice((*T)(unsafe.Pointer(&data[0])), len(data)/int(unsafe.Sizeof(T(0))))
	}
}

func fields(b *block.Block) []field {
	all := []field{slice[float64]{&b.Label}, slice[float64]{&b.Weight}, slice[float64]{&b.Offset}}
	for k := range b.Parts {
		p := &b.Parts[k]
		all = append(all, slice[int32]{&p.Features}, slice[int64]{&p.Start}, slice[int32]{&p.Index}, slice[float64]{&p.F64}, slice[float32]{&p.F32})
	}
	return all
}

// Put writes a block to the store. It keeps none of the block's memory.
func (s *Store) Put(b *block.Block) (_ *Shard, err error) {
	shard := &Shard{store: s, rows: b.Rows, parts: len(b.Parts)}
	for _, f := range fields(b) {
		section := extent{offset: -1}
		if data := f.bytes(); data != nil {
			section = extent{shard.size, int64(len(data))}
		}
		shard.sections = append(shard.sections, section)
		shard.size += roundUp(section.size, alignment)
	}
	shard.size += alignment // nothing can be mapped at a length of 0
	if shard.file, shard.at, err = s.allocate(shard.size); err != nil {
		return nil, err
	}
	// Writing, unlike storing into a mapping, reports a full disk as an error.
	if err := write(io.NewOffsetWriter(shard.file, shard.at.offset), b); err != nil {
		return nil, errors.Join(s.unwritten(shard.at, err), shard.Close())
	}
	return shard, nil
}

func write(to io.Writer, b *block.Block) error {
	var zeros [alignment]byte
	w := bufio.NewWriter(to) // It keeps the first error for Flush.
	for _, f := range fields(b) {
		data := f.bytes()
		_, _ = w.Write(data)
		_, _ = w.Write(zeros[:-len(data)&(alignment-1)])
	}
	_, _ = w.Write(zeros[:])
	return w.Flush()
}

// Bytes returns the most memory that a view takes.
func (s *Shard) Bytes() int64 { return s.size }

// View calls use with the block, which is read-only and valid until it returns.
// Where files can be mapped, only the columns that use touches are read.
func (s *Shard) View(use func(*block.Block) error) error {
	if s.file == nil {
		return os.ErrClosed
	}
	return s.view(func(data []byte) error {
		b := &block.Block{Rows: s.rows, Parts: make([]block.Part, s.parts)}
		for k, f := range fields(b) {
			if section := s.sections[k]; section.offset >= 0 {
				f.alias(data[section.offset:][:section.size])
			}
		}
		return use(b)
	})
}

func (s *Shard) viewCopy(use func([]byte) error) error {
	data := slice[int64]{new(make([]int64, s.size/8))}.bytes() // aligned for any field
	if _, err := s.file.ReadAt(data, s.at.offset); err != nil {
		return s.unread(cause(err))
	}
	return use(data)
}

func (s *Shard) unread(err error) error {
	return fmt.Errorf("cannot read a shard back from %s: %w; check that disk, or choose another with --spill-dir", s.store.dir, err)
}

// Close gives the block's space back.
func (s *Shard) Close() error {
	if s.file == nil {
		return nil
	}
	s.file = nil
	return s.store.release(s.at)
}
