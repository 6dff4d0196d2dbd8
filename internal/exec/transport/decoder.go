package transport

import (
	"bufio"
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/pkg/proto"
)

// trustedBytes is the most that is allocated before any of it has arrived.
const trustedBytes = 16 << 20

// A Decoder reads the values of a parcel, fetching its bytes as it needs them.
type Decoder struct {
	fetcher *fetcher // nil if the parcel came whole
	pooled  bool     // the current value gives its vectors back to package scratch
	reader  interface {
		io.Reader
		io.ByteReader // so that gob reads no further than its value
	}
}

// Open returns a decoder for the parcel that a Call or a Reply announces.
// It waits for a silent sender until ctx ends. The caller must end ctx once it is done.
func (e *Endpoint) Open(ctx context.Context, m proto.Message) *Decoder {
	if len(m.Data) > 0 {
		return &Decoder{reader: bytes.NewReader(m.Data)}
	}
	f := e.newFetcher(ctx, m)
	return &Decoder{fetcher: f, reader: bufio.NewReader(f)}
}

// Decode reads the next value into the one that target points to.
func (d *Decoder) Decode(target any) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	return gob.NewDecoder(d.reader).Decode(target)
}

// Interrupted reports whether the parcel's bytes failed to arrive. If so, an
// error from Decode says nothing against the parcel's content.
func (d *Decoder) Interrupted() bool { return d.fetcher != nil && d.fetcher.err != nil }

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
	_, d.pooled = reflect.ValueOf(pointer).Elem().Interface().(interface{ Recycle() })
	for _, bulk := range bulks {
		field := follow(reflect.ValueOf(pointer), bulk.Path)
		if !isNumbers(field.Type()) || !field.CanSet() || bulk.Length < 0 {
			return errors.New("a slice has no place in the value")
		}
		if err := d.readBulk(field, bulk); err != nil {
			return err
		}
		mendBooleans(field)
	}
	return nil
}

func (d *Decoder) readBulk(field reflect.Value, bulk proto.Bulk) (err error) {
	switch bulk.Form {
	case proto.Plain:
		return d.readPlain(field, bulk.Length)
	case proto.Sparse:
		return d.readSparse(field, bulk.Length)
	case proto.Rising:
		switch numbers := field.Addr().Interface().(type) {
		case *[]int32:
			*numbers, err = unpackRising[int32](d.reader, bulk.Length, math.MaxInt32)
			return err
		case *[]uint64:
			*numbers, err = unpackRising[uint64](d.reader, bulk.Length, math.MaxUint64)
			return err
		}
	}
	return errBadForm
}

// mendBooleans leaves one bit in each boolean of a slice of records, whatever was sent.
func mendBooleans(slice reflect.Value) {
	record := slice.Type().Elem()
	if record.Kind() != reflect.Struct {
		return
	}
	words, width := wordsOf(bytesOf(slice)), record.NumField()
	for k := range width {
		if record.Field(k).Type.Kind() == reflect.Bool {
			for at := k; at < len(words); at += width {
				words[at] &= 1
			}
		}
	}
}

// readPlain allocates in proportion to what has arrived, whatever length is claimed.
func (d *Decoder) readPlain(field reflect.Value, length int) error {
	field.SetZero()
	for have := 0; have < length; have = field.Len() {
		next := min(length, max(8*have, trustedBytes/int(field.Type().Elem().Size())))
		grown := d.zeros(field.Type(), next)
		reflect.Copy(grown, field)
		field.Set(grown)
		rest := grown.Slice(have, next)
		if _, err := io.ReadFull(d.reader, bytesOf(rest)); err != nil {
			return err
		}
		toNativeOrder(rest)
	}
	return nil
}

// readSparse allocates the slice once its masks have arrived.
func (d *Decoder) readSparse(field reflect.Value, length int) error {
	size := int(field.Type().Elem().Size())
	if size%8 != 0 || length > math.MaxInt/size {
		return errBadForm
	}
	var masks []uint64
	if err := d.readPlain(reflect.ValueOf(&masks).Elem(), (size/8*length+63)/64); err != nil {
		return err
	}
	field.Set(d.zeros(field.Type(), length))
	defer toNativeOrder(field)
	return unpackSparse(d.reader, masks, wordsOf(bytesOf(field)))
}

// zeros makes a slice, in huge pages if it is long. One from the pool costs no page
// faults at all, but may hold twice the memory.
func (d *Decoder) zeros(t reflect.Type, length int) reflect.Value {
	if d.pooled && t == reflect.TypeFor[[]float64]() {
		return reflect.ValueOf(scratch.Take(length))
	}
	words := scratch.Make[uint64]((length*int(t.Elem().Size()) + 7) / 8) // Numbers hold no pointers.
	return reflect.SliceAt(t.Elem(), unsafe.Pointer(unsafe.SliceData(words)), length).Convert(t)
}

// toNativeOrder converts a slice of little-endian numbers in place.
func toNativeOrder(numbers reflect.Value) {
	if cpu.IsBigEndian {
		for number := range slices.Chunk(bytesOf(numbers), int(numbers.Type().Elem().Size())) {
			slices.Reverse(number)
		}
	}
}
