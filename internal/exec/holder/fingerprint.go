package holder

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
)

type fingerprint [sha256.Size]byte

// fingerprintOf hashes the exported fields of a value that gob can carry. Gob's
// own bytes will not do: they follow the order of maps, which is random.
func fingerprintOf(value any) fingerprint { return hashValue(reflect.ValueOf(&value).Elem()) }

func hashValue(v reflect.Value) fingerprint {
	h := sha256.New()
	w := bufio.NewWriterSize(h, 256) // Writing to a hash cannot fail.
	writeValue(w, v)
	_ = w.Flush()
	return fingerprint(h.Sum(nil))
}

// writeValue precedes whatever varies in length by its length, so no two values
// give the same bytes.
func writeValue(w *bufio.Writer, v reflect.Value) {
	switch kind := v.Kind(); {
	case v.CanInt():
		writeNumber(w, uint64(v.Int()))
	case v.CanUint():
		writeNumber(w, v.Uint())
	case v.CanFloat():
		writeNumber(w, math.Float64bits(v.Float()))
	case kind == reflect.Bool:
		writeFlag(w, v.Bool())
	case kind == reflect.String:
		writeText(w, v.String())
	case kind == reflect.Slice || kind == reflect.Array:
		writeNumber(w, uint64(v.Len()))
		for k := range v.Len() {
			writeValue(w, v.Index(k))
		}
	case kind == reflect.Struct:
		for k := range v.NumField() {
			if field := v.Field(k); field.CanInterface() {
				writeValue(w, field)
			}
		}
	case kind == reflect.Map:
		var pairs [][]byte
		for key, value := range v.Seq2() {
			a, b := hashValue(key), hashValue(value)
			pairs = append(pairs, append(a[:], b[:]...))
		}
		slices.SortFunc(pairs, bytes.Compare)
		writeText(w, string(bytes.Join(pairs, nil)))
	case kind == reflect.Pointer || kind == reflect.Interface:
		writeFlag(w, v.IsNil())
		if !v.IsNil() {
			writeText(w, v.Elem().Type().String())
			writeValue(w, v.Elem())
		}
	}
}

func writeNumber(w *bufio.Writer, n uint64) {
	_, _ = w.Write(binary.AppendUvarint(w.AvailableBuffer(), n))
}

func writeFlag(w *bufio.Writer, set bool) {
	if set {
		writeNumber(w, 1)
	} else {
		writeNumber(w, 0)
	}
}

func writeText(w *bufio.Writer, text string) {
	writeNumber(w, uint64(len(text)))
	_, _ = w.WriteString(text)
}
