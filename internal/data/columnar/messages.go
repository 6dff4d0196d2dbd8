package columnar

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"

	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// An index locates the messages of an Arrow file or stream. The library tells
// how many rows a batch has only by decoding it, so the few fields that planning
// needs are read here.
type index struct {
	stream   bool
	unended  bool          // the stream lacks its end mark, which is optional
	messages []message     // of a stream, all; of a file, the record batches
	groups   []table.Group // the record batches
	entries  int64         // the values in all their arrays, nested ones too
}

// A message has its metadata from start to body, and its body from there to end.
type message struct {
	start, body, end int64
	batch            bool
}

// Slots of fields in the tables of Arrow's Flatbuffers schema.
const (
	footerBatchesSlot    = 10
	headerTypeSlot       = 6
	headerSlot           = 8
	bodyLengthSlot       = 10
	batchLengthSlot      = 4
	batchNodesSlot       = 6
	batchCompressionSlot = 10

	footerBlockBytes = 24
	nodeBytes        = 16
	continuation     = 0xffffffff
)

var indexes memo[index]

func readIndex(r *source.Reader) (*index, error) {
	head, err := r.Bytes(nil, 0, min(int64(len(ipc.Magic)), r.Size))
	if err != nil {
		return nil, err
	}
	x := &index{stream: !bytes.Equal(head, ipc.Magic)}
	if !x.stream {
		return x, x.readFooter(r)
	}
	for at := int64(0); at < r.Size; at = x.messages[len(x.messages)-1].end {
		switch err := x.add(r, at); {
		case errors.Is(err, io.EOF) && at+8 < r.Size:
			return nil, errors.New("more data follows the end of the stream")
		case errors.Is(err, io.EOF):
			return x, nil
		case errors.Is(err, io.ErrUnexpectedEOF):
			return nil, truncated(r, "the Arrow stream ends within a message")
		case err != nil:
			return nil, err
		}
	}
	x.unended = true
	return x, nil
}

func (x *index) readFooter(r *source.Reader) error {
	end := r.Size - 4 - int64(len(ipc.Magic))
	tail, err := r.Bytes(nil, end, r.Size)
	if err != nil || !bytes.HasSuffix(tail, ipc.Magic) {
		return truncated(r, "it lacks the footer that ends an Arrow file")
	}
	data, err := r.Bytes(nil, end-int64(binary.LittleEndian.Uint32(tail)), end)
	if err != nil {
		return err
	}
	footer := rootTable(data)
	v := newVerifier(footer)
	v.schema(child(footer, footerSchemaSlot))
	start, n := v.vector(footer, footerBatchesSlot)
	for i := range flatbuffers.UOffsetT(n) {
		if err := x.add(r, footer.GetInt64(start+i*footerBlockBytes)); err != nil {
			return err
		}
	}
	if len(x.groups) != len(x.messages) {
		return errMetadata
	}
	return v.err()
}

// add adds the message at the given offset, or returns io.EOF if the stream ends there.
func (x *index) add(r *source.Reader, at int64) error {
	length := uint32(continuation)
	for words := 0; words < 2 && length == continuation; words++ { // early writers have no continuation mark
		word, err := r.Bytes(nil, at, at+4)
		if err != nil {
			return err
		}
		length, at = binary.LittleEndian.Uint32(word), at+4
	}
	if length == 0 {
		return io.EOF
	}
	m := message{start: at, body: at + int64(length)}
	data, err := r.Bytes(nil, m.start, m.body)
	if err != nil {
		return err
	}
	meta := rootTable(data)
	size := meta.GetInt64Slot(bodyLengthSlot, 0)
	if size < 0 || size > r.Size-m.body {
		return io.ErrUnexpectedEOF
	}
	kind := ipc.MessageType(meta.GetByteSlot(headerTypeSlot, 0))
	m.end, m.batch = m.body+size, kind == ipc.MessageRecordBatch
	x.messages = append(x.messages, m)

	header, v := child(meta, headerSlot), newVerifier(meta)
	v.vector(meta, messageMetadataSlot)
	switch kind {
	case ipc.MessageSchema:
		v.schema(header)
	case ipc.MessageRecordBatch:
		v.batch(header)
		group := table.Group{Rows: header.GetInt64Slot(batchLengthSlot, 0), Whole: header.Offset(batchCompressionSlot) != 0}
		x.groups = append(x.groups, group)
		start, n := v.vector(header, batchNodesSlot)
		for i := range flatbuffers.UOffsetT(n) {
			x.entries += header.GetInt64(start + i*nodeBytes)
		}
		return cmp.Or(v.err(), checkRows(r, group.Rows))
	}
	return v.err()
}

func rootTable(data []byte) flatbuffers.Table {
	return flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}
}

// A feed hands the library a stream's schema and dictionaries, but only the
// record batch that is wanted next. It implements [ipc.MessageReader].
type feed struct {
	data     []byte
	messages []message // those still to come
	passed   int       // record batches so far
	wanted   int
}

func (f *feed) Message() (*ipc.Message, error) {
	for len(f.messages) > 0 {
		m := f.messages[0]
		f.messages = f.messages[1:]
		if m.batch {
			f.passed++
			if f.passed <= f.wanted {
				continue
			}
		}
		return ipc.NewMessage(memory.NewBufferBytes(f.data[m.start:m.body]), memory.NewBufferBytes(f.data[m.body:m.end])), nil
	}
	return nil, io.EOF
}

func (*feed) Retain()  {}
func (*feed) Release() {}
