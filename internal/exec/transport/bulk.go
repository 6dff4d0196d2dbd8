package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/fewpass/fewpass/pkg/proto"
)

// Gob writes a slice number by number, into buffers that it grows and copies once
// for each interface around it. For a few megabytes of rows that takes as long as
// the pass that made them. So long slices of numbers travel outside of gob, as the
// bytes that they are: the sender copies nothing, and the receiver once.

const (
	// leastBulk is the length from which a slice is worth a path of its own.
	leastBulk = 256
	// trustedBytes is the most that is allocated before any of it has arrived.
	trustedBytes = 16 << 20
)

func isNumbers(t reflect.Type) bool {
	if t.Kind() != reflect.Slice {
		return false
	}
	kind := t.Elem().Kind()
	return kind == reflect.Float64 || kind == reflect.Float32 || kind == reflect.Int64 || kind == reflect.Int32 || kind == reflect.Uint8
}

// bytesOf returns the memory of a slice of numbers.
func bytesOf(v reflect.Value) []byte {
	return unsafe.Slice((*byte)(v.UnsafePointer()), v.Len()*int(v.Type().Elem().Size()))
}

// EncodeBulk is Encode for the value that a pointer leads to. The parts share the
// value's memory, which must not change while they are in use, and nothing else
// may read the value during the call.
func EncodeBulk(pointer any) (parts [][]byte, bulks []proto.Bulk, err error) {
	parts = [][]byte{nil}
	eachBulk(reflect.ValueOf(pointer), nil, func(field reflect.Value, path []int) {
		bulks = append(bulks, proto.Bulk{Path: slices.Clone(path), Length: field.Len()})
		raw := bytesOf(field)
		if cpu.IsBigEndian {
			raw, _ = binary.Append(nil, binary.LittleEndian, field.Interface()) // It takes any numbers.
		}
		parts = append(parts, raw)
	})
	for _, bulk := range bulks {
		field := follow(reflect.ValueOf(pointer), bulk.Path)
		defer field.Set(reflect.ValueOf(field.Interface()))
		field.SetZero()
	}
	parts[0], err = Encode(pointer)
	return parts, bulks, err
}

// eachBulk visits the long slices of numbers that can be set, and are not in a map.
func eachBulk(v reflect.Value, path []int, visit func(reflect.Value, []int)) {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		eachBulk(v.Elem(), path, visit)
	case reflect.Struct:
		for k := range v.NumField() {
			if field := v.Field(k); field.CanInterface() {
				eachBulk(field, append(path, k), visit)
			}
		}
	case reflect.Slice, reflect.Array:
		if isNumbers(v.Type()) && v.Len() >= leastBulk && v.CanSet() {
			visit(v, path)
		} else if mayHoldSlices(v.Type().Elem()) {
			for k := range v.Len() {
				eachBulk(v.Index(k), append(path, k), visit)
			}
		}
	default:
	}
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

// DecodeBulk is Decode for the parts that EncodeBulk returned.
func (d *Decoder) DecodeBulk(pointer any, bulks []proto.Bulk) (err error) {
	if err := d.Decode(pointer); err != nil {
		return err
	}
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("a slice has no place in the value: %v", r)
		}
	}()
	for _, bulk := range bulks {
		field := follow(reflect.ValueOf(pointer), bulk.Path)
		if !isNumbers(field.Type()) || !field.CanSet() || bulk.Length < 0 {
			return errors.New("a slice has no place in the value")
		}
		if err := d.readNumbers(field, bulk.Length); err != nil {
			return err
		}
	}
	return nil
}

// readNumbers allocates in proportion to what has arrived, whatever length is claimed.
func (d *Decoder) readNumbers(field reflect.Value, length int) error {
	field.SetZero()
	for have := 0; have < length; have = field.Len() {
		next := min(length, max(8*have, trustedBytes/8))
		grown := reflect.MakeSlice(field.Type(), next, next)
		reflect.Copy(grown, field)
		field.Set(grown)
		var err error
		if rest := grown.Slice(have, next); cpu.IsBigEndian {
			err = binary.Read(d.reader, binary.LittleEndian, rest.Interface())
		} else {
			_, err = io.ReadFull(d.reader, bytesOf(rest))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
