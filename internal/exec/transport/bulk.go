package transport

import (
	"encoding/binary"
	"reflect"
	"slices"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/fewpass/fewpass/pkg/proto"
)

// Gob writes a slice number by number, into buffers that it grows and copies once
// for each interface around it. For a few megabytes of rows that takes as long as
// the pass that made them. So long slices of numbers travel outside of gob, as the
// bytes that they are, or in a shorter form if they have many zeros or only rise.

// leastBulk is the length from which a slice is worth a path of its own.
const leastBulk = 256

func isNumbers(t reflect.Type) bool {
	if t.Kind() != reflect.Slice {
		return false
	}
	kind := t.Elem().Kind()
	return isWord(kind) || kind == reflect.Float32 || kind == reflect.Int32 || kind == reflect.Uint8 || isRecord(t.Elem())
}

func isWord(kind reflect.Kind) bool {
	return kind == reflect.Float64 || kind == reflect.Int64 || kind == reflect.Uint64
}

// isRecord reports whether a struct can count as numbers: its memory has one little-endian
// word for each field, and they are all exported numbers or booleans.
func isRecord(t reflect.Type) bool {
	if cpu.IsBigEndian || t.Kind() != reflect.Struct || t.Size() == 0 || int(t.Size()) != 8*t.NumField() {
		return false
	}
	for field := range t.Fields() {
		if kind := field.Type.Kind(); !field.IsExported() || int(field.Offset) != 8*field.Index[0] || !isWord(kind) && kind != reflect.Bool {
			return false
		}
	}
	return true
}

// bytesOf returns the memory of a slice of numbers.
func bytesOf(v reflect.Value) []byte {
	return unsafe.Slice((*byte)(v.UnsafePointer()), v.Len()*int(v.Type().Elem().Size()))
}

// EncodeBulk is Encode for the value that a pointer leads to, which it only reads. The
// parts may share the value's memory, which must not change while they are in use.
func EncodeBulk(pointer any) (parts [][]byte, bulks []proto.Bulk, err error) {
	parts = [][]byte{nil}
	rest, _ := withoutBulks(reflect.ValueOf(pointer), nil, func(field reflect.Value, path []int) {
		form, raw := pack(field)
		parts, bulks = append(parts, raw), append(bulks, proto.Bulk{Path: slices.Clone(path), Length: field.Len(), Form: form})
	})
	parts[0], err = Encode(rest.Interface())
	return parts, bulks, err
}

// pack returns a slice of numbers in the form that suits it.
func pack(field reflect.Value) (proto.Form, []byte) {
	raw := bytesOf(field)
	if cpu.IsBigEndian {
		raw, _ = binary.Append(nil, binary.LittleEndian, field.Interface()) // It takes any numbers.
		return proto.Plain, raw
	}
	form, packed := proto.Rising, []byte(nil)
	switch numbers := field.Interface().(type) {
	case []int32:
		packed = packRising(numbers)
	case []uint64:
		packed = packRising(numbers)
	default:
		if field.Type().Elem().Size()%8 == 0 {
			form, packed = proto.Sparse, packSparse(wordsOf(raw))
		}
	}
	if packed == nil {
		return proto.Plain, raw
	}
	return form, packed
}

// withoutBulks visits the long slices of numbers that a receiver can set, and returns a
// value that lacks them. It copies what leads to them, and shares the rest with v.
func withoutBulks(v reflect.Value, path []int, visit func(reflect.Value, []int)) (rest reflect.Value, changed bool) {
	rest = v
	descend := func(count int, child func(reflect.Value, int) reflect.Value) {
		for k := range count {
			if !child(v, k).CanInterface() {
				continue
			}
			if inner, ok := withoutBulks(child(v, k), append(path, k), visit); ok {
				if !changed {
					rest, changed = shallowCopy(v), true
				}
				child(rest, k).Set(inner)
			}
		}
	}
	switch v.Kind() {
	case reflect.Interface:
		return withoutBulks(v.Elem(), path, visit)
	case reflect.Pointer:
		if inner, ok := withoutBulks(v.Elem(), path, visit); ok {
			rest, changed = reflect.New(v.Type().Elem()), true
			rest.Elem().Set(inner)
		}
	case reflect.Struct:
		descend(v.NumField(), reflect.Value.Field)
	case reflect.Slice, reflect.Array:
		if isNumbers(v.Type()) && v.Len() >= leastBulk && v.CanSet() {
			visit(v, path)
			return reflect.Zero(v.Type()), true
		}
		if mayHoldSlices(v.Type().Elem()) {
			descend(v.Len(), reflect.Value.Index)
		}
	default:
	}
	return rest, changed
}

// shallowCopy copies a struct, an array or a slice, so that its fields or elements can be set.
func shallowCopy(v reflect.Value) reflect.Value {
	if v.Kind() == reflect.Slice {
		return reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v)
	}
	duplicate := reflect.New(v.Type()).Elem()
	duplicate.Set(v)
	return duplicate
}

func mayHoldSlices(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Slice, reflect.Pointer, reflect.Interface:
		return true
	case reflect.Array:
		return mayHoldSlices(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if mayHoldSlices(field.Type) {
				return true
			}
		}
	default:
	}
	return false
}

// follow returns the value at the end of a path. It panics if there is none.
func follow(v reflect.Value, path []int) reflect.Value {
	for {
		switch kind := v.Kind(); {
		case kind == reflect.Pointer || kind == reflect.Interface:
			v = v.Elem()
		case len(path) == 0:
			return v
		case kind == reflect.Struct:
			v, path = v.Field(path[0]), path[1:]
		default:
			v, path = v.Index(path[0]), path[1:]
		}
	}
}
