package columnar

import (
	"errors"

	flatbuffers "github.com/google/flatbuffers/go"
)

// More slots of Arrow's Flatbuffers schema.
const (
	footerSchemaSlot    = 6
	messageMetadataSlot = 12
	schemaFieldsSlot    = 6
	schemaMetadataSlot  = 8
	fieldChildrenSlot   = 14
	fieldMetadataSlot   = 16
	batchBuffersSlot    = 8
	batchVariadicSlot   = 12

	maxNesting = 64
)

var errMetadata = errors.New("its metadata is invalid")

// A verifier checks the lengths in Arrow metadata. The library allocates by them
// unseen, so one damaged byte could ask for more memory than there is, and that
// ends the process. Offsets need no check: a bad one panics, which is caught.
type verifier struct {
	// budget is how many more elements the metadata's bytes could hold.
	budget int
}

func newVerifier(t flatbuffers.Table) *verifier { return &verifier{len(t.Bytes) / 4} }

// vector returns the start and the length of a vector, and charges for it.
func (v *verifier) vector(t flatbuffers.Table, slot flatbuffers.VOffsetT) (flatbuffers.UOffsetT, int) {
	field := flatbuffers.UOffsetT(t.Offset(slot))
	if field == 0 {
		return 0, 0
	}
	n := t.VectorLen(field)
	v.budget -= n
	if v.budget < 0 {
		return 0, 0
	}
	return t.Vector(field), n
}

func (v *verifier) schema(t flatbuffers.Table) {
	v.vector(t, schemaMetadataSlot)
	v.fields(t, schemaFieldsSlot, 0)
}

func (v *verifier) fields(t flatbuffers.Table, slot flatbuffers.VOffsetT, depth int) {
	if depth > maxNesting {
		v.budget = -1
	}
	start, n := v.vector(t, slot)
	for i := range flatbuffers.UOffsetT(n) {
		field := flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(start + 4*i)}
		v.vector(field, fieldMetadataSlot)
		v.fields(field, fieldChildrenSlot, depth+1)
	}
}

func (v *verifier) batch(t flatbuffers.Table) {
	_, buffers := v.vector(t, batchBuffersSlot)
	start, n := v.vector(t, batchVariadicSlot)
	for i := range flatbuffers.UOffsetT(n) {
		if t.GetUint64(start+8*i) > uint64(buffers) {
			v.budget = -1
		}
	}
}

func (v *verifier) err() error {
	if v.budget < 0 {
		return errMetadata
	}
	return nil
}

// child returns the table in a slot of t.
func child(t flatbuffers.Table, slot flatbuffers.VOffsetT) flatbuffers.Table {
	return flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(t.Pos + flatbuffers.UOffsetT(t.Offset(slot)))}
}
