package input

import (
	"encoding/binary"
	"maps"
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"
)

// digest hashes what was decoded. A shard is read again when it did not fit in
// memory or its worker was lost, and a file can change without a trace in its
// size and time. Equal digests show that both reads gave the same rows.
func (s *rawShard) digest() uint64 {
	h := xxh3.New()
	for _, values := range [][]float64{s.block.Label, s.block.Weight, s.block.Offset} {
		hashSlice(h, values)
	}
	parts := slices.Concat(s.block.Parts, s.sparse)
	for _, field := range slices.Sorted(maps.Keys(s.vectors)) {
		parts = append(parts, s.vectors[field].parts...)
		hashSlice(h, s.vectors[field].absent)
		hashSlice(h, s.summary.Columns[field].Vector.Indices)
	}
	for _, p := range parts {
		hashSlice(h, p.Features)
		hashSlice(h, p.Start)
		hashSlice(h, p.Index)
		hashSlice(h, p.F64)
		hashSlice(h, p.F32)
	}
	hashSlice(h, s.summary.Indices)
	for _, field := range slices.Sorted(maps.Keys(s.text)) {
		hashSlice(h, s.text[field].codes)
		for _, level := range s.text[field].levels {
			hashSlice(h, []byte(level))
		}
	}
	return h.Sum64()
}

// hashSlice adds the values and their number. Writing to a hash cannot fail.
func hashSlice[T byte | int32 | int64 | uint64 | float32 | float64](h *xxh3.Hasher, values []T) {
	var length [8]byte
	binary.LittleEndian.PutUint64(length[:], uint64(len(values)))
	_, _ = h.Write(length[:])
	_, _ = h.Write(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0)))))
}
