package transport

import (
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
	"unsafe"
)

// The forms in which a slice of numbers can be shorter than its memory. Both keep every bit.

var errBadForm = errors.New("a slice is not in the form that it claims")

// wordsOf views a slice of eight-byte numbers as their bits.
func wordsOf(raw []byte) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(raw))), len(raw)/8)
}

func rawOf(words []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 8*len(words))
}

// isSet is 1 for any word but 0. It has no branch, since zeros come at random.
func isSet(word uint64) uint64 { return (word | -word) >> 63 }

// packSparse returns the words in the form proto.Sparse, or nil if fewer than a quarter are zeros.
func packSparse(words []uint64) []byte {
	count := 0
	for _, word := range words {
		count += int(isSet(word))
	}
	if 4*count > 3*len(words) {
		return nil
	}
	masks := (len(words) + 63) / 64
	packed, next := make([]uint64, masks+count+1), masks // The spare word takes the last zeros.
	for k := range masks {
		var mask uint64
		for bit, word := range words[64*k : min(64*k+64, len(words))] {
			packed[next] = word
			next += int(isSet(word))
			mask |= isSet(word) << (bit & 63)
		}
		packed[k] = mask
	}
	return rawOf(packed[:next])
}

// unpackSparse reads the words that the masks name into their places among zeros.
func unpackSparse(r io.Reader, masks, words []uint64) error {
	const batch = 64 // masks, whose words then stay in the cache
	buffer := make([]uint64, 64*batch)
	for first := 0; first < len(masks); first += batch {
		some, count := masks[first:min(first+batch, len(masks))], 0
		for _, mask := range some {
			count += bits.OnesCount64(mask)
		}
		if _, err := io.ReadFull(r, rawOf(buffer[:count])); err != nil {
			return err
		}
		next := 0
		for k, mask := range some {
			start := 64 * (first + k)
			if start+bits.Len64(mask) > len(words) {
				return errBadForm
			}
			for ; mask != 0; mask &= mask - 1 {
				words[start+bits.TrailingZeros64(mask)] = buffer[next]
				next++
			}
		}
	}
	return nil
}

// packRising returns the numbers in the form proto.Rising, or nil if any is negative or
// below the one before it.
func packRising[T int32 | uint64](numbers []T) []byte {
	var last T
	for _, number := range numbers {
		if number < last {
			return nil
		}
		last = number
	}
	packed := make([]byte, 0, len(numbers)+len(numbers)/4)
	last = 0
	for _, number := range numbers {
		packed, last = binary.AppendUvarint(packed, uint64(number-last)), number
	}
	return packed
}

func unpackRising[T int32 | uint64](r io.ByteReader, length int, most T) ([]T, error) {
	numbers := make([]T, 0, min(length, trustedBytes/8))
	var last T
	for range length {
		step, err := binary.ReadUvarint(r)
		if err != nil {
			return nil, err
		}
		if step > uint64(most-last) {
			return nil, errBadForm
		}
		last += T(step)
		numbers = append(numbers, last)
	}
	return numbers, nil
}
