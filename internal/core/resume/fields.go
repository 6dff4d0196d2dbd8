package resume

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// A gob stream starts with a description of its value's types. This file reads that,
// since the decoder passes over a field that its target lacks without a word.

// A wireType describes one type, in the form that package gob documents. One of its
// fields is set. They are all listed, since gob cannot skip those of its own types.
type wireType struct {
	ArrayT *struct {
		CommonType wireField
		Elem, Len  int
	}
	SliceT *struct {
		CommonType wireField
		Elem       int
	}
	StructT *struct {
		CommonType wireField
		Field      []wireField
	}
	MapT *struct {
		CommonType wireField
		Key, Elem  int
	}
	GobEncoderT, BinaryMarshalerT, TextMarshalerT *struct{ CommonType wireField }
}

type wireField struct {
	Name string
	Id   int // as gob spells it
}

// The types that gob predefines have fixed numbers.
const wireTypeID = 16

var basicTypes = map[int]string{1: "bool", 2: "int", 3: "uint", 4: "float", 5: "bytes", 6: "string", 7: "complex", 8: "interface"}

// A schema holds the types of a saved state, by their numbers in its stream.
type schema struct {
	types map[int]wireType
	root  int
}

// readSchema reads messages up to the value's. Each is a length, a type's number and a
// body. A negative number marks the description of that type.
func readSchema(saved []byte) (schema, error) {
	s := schema{types: map[int]wireType{}}
	for {
		length, rest := readUint(saved)
		if length == 0 || length > uint64(len(rest)) {
			return s, errors.New("it is cut short")
		}
		number, body := readUint(rest[:length])
		id, describes := int(number>>1), number&1 == 1
		if !describes {
			s.root = id
			return s, nil
		}
		// Labelled as a value of type wireType, the description is one that gob can decode.
		message := binary.BigEndian.AppendUint64([]byte{256 - 8}, uint64(1+len(body)))
		message = slices.Concat(message, []byte{wireTypeID << 1}, body)
		var t wireType
		if err := gob.NewDecoder(bytes.NewReader(message)).Decode(&t); err != nil {
			return s, err
		}
		s.types[id+1], saved = t, rest[length:]
	}
}

// readUint reads a number below 128, or else a negated count of bytes and then those
// bytes. It returns 0 if they are not all there.
func readUint(b []byte) (value uint64, rest []byte) {
	if len(b) == 0 {
		return 0, nil
	}
	if b[0] < 128 {
		return uint64(b[0]), b[1:]
	}
	count := 256 - int(b[0])
	if count >= len(b) {
		return 0, nil
	}
	for _, digit := range b[1 : 1+count] {
		value = value<<8 | uint64(digit)
	}
	return value, b[1+count:]
}

// Fields lists the basic values in a saved state, each with its type, such as
// "Records[].Best.Values[] float". Tests compare that list between releases.
func Fields(saved []byte) ([]string, error) {
	s, err := readSchema(saved)
	if err != nil {
		return nil, err
	}
	return s.fields(s.root, "", nil), nil
}

func (s schema) fields(id int, name string, enclosing []int) []string {
	if slices.Contains(enclosing, id) {
		return []string{name + " recursive"}
	}
	enclosing = append(enclosing, id)
	switch t := s.types[id]; {
	case t.ArrayT != nil:
		return s.fields(t.ArrayT.Elem, name+"[]", enclosing)
	case t.SliceT != nil:
		return s.fields(t.SliceT.Elem, name+"[]", enclosing)
	case t.MapT != nil:
		return slices.Concat(s.fields(t.MapT.Key, name+"[key]", enclosing), s.fields(t.MapT.Elem, name+"[]", enclosing))
	case t.StructT != nil:
		var all []string
		for _, field := range t.StructT.Field {
			all = append(all, s.fields(field.Id, dotted(name, field.Name), enclosing)...)
		}
		return all
	case basicTypes[id] == "":
		return []string{name + " opaque"}
	}
	return []string{name + " " + basicTypes[id]}
}

func dotted(outer, field string) string {
	if outer == "" {
		return field
	}
	return outer + "." + field
}

// A comparison looks for saved fields that a Go type has no place for.
type comparison struct {
	schema
	seen map[pairing]bool
}

type pairing struct {
	saved  int
	target reflect.Type
}

// check returns an error that names the first field that would be lost. The decoder
// must have accepted the target, so that the two types are of the same kind.
func (c comparison) check(id int, target reflect.Type, name string) error {
	for target.Kind() == reflect.Pointer {
		target = target.Elem()
	}
	if c.seen[pairing{id, target}] {
		return nil
	}
	c.seen[pairing{id, target}] = true
	switch t := c.types[id]; {
	case t.ArrayT != nil:
		return c.check(t.ArrayT.Elem, target.Elem(), name+"[]")
	case t.SliceT != nil:
		return c.check(t.SliceT.Elem, target.Elem(), name+"[]")
	case t.MapT != nil:
		return errors.Join(c.check(t.MapT.Key, target.Key(), name+"[key]"), c.check(t.MapT.Elem, target.Elem(), name+"[]"))
	case t.StructT != nil:
		return c.checkStruct(t.StructT.Field, target, name)
	}
	return nil
}

func (c comparison) checkStruct(saved []wireField, target reflect.Type, name string) error {
	for _, field := range saved {
		place, found := target.FieldByName(field.Name)
		if !found {
			return fmt.Errorf("this release has no place for its field %s", dotted(name, field.Name))
		}
		if err := c.check(field.Id, place.Type, dotted(name, field.Name)); err != nil {
			return err
		}
	}
	return nil
}
