// Package proto defines the messages between a coordinator and its workers.
//
// A [Message] is one NATS message: a fixed header and some data. Anything that
// can be large is a [Parcel], which the receiver fetches chunk by chunk unless
// it fits in the message that announces it. The parcel of a [Call] starts with
// an [Order], and that of a [Reply] with a [Result].
//
// Any message may be lost, repeated or late. None depends on another's arrival,
// and handling one twice is the same as handling it once.
//
// Its Go names are kept like those of any package under pkg. The bytes that travel belong
// to one [Version]. A program that only trains or scores does not need it.
package proto

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Version changes with any change to the messages or to what parcels hold.
// Peers of different versions do no work together.
const Version = 3

// Sizes, in bytes.
const (
	HeaderSize    = 65        // of a message without its Data
	MaxChunkSize  = 256 << 10 // of a message's Data
	MaxParcelSize = 8 << 30   // of a parcel, in all its chunks
)

// An ID names a coordinator's job or a worker's connection. It is random.
type ID uint64

// A Kind says what a message means, and which of its fields count.
type Kind uint8

// The kinds of message.
const (
	// Beat goes from a coordinator to all workers. Calls numbered below its
	// Call are over: workers stop them and drop their replies.
	Beat Kind = iota + 1
	// Here answers a Beat, and goes to all coordinators when a worker connects.
	// Data is the worker's [Status].
	Here
	// Bye says that the sender is leaving. A worker also answers a
	// coordinator's Bye with one, once it has released the job's shards. A
	// coordinator says it to a draining worker once it has that worker's results.
	Bye
	// Call gives a worker work, in place of any lower-numbered call of the job.
	// It is repeated, without Data, until a Reply arrives.
	Call
	// Reply answers a finished Call, each time that it is received.
	Reply
	// Fetch asks for the chunk at Index of a Parcel. An Index past the end is a probe:
	// its empty answer follows all the chunks that were asked for before it.
	Fetch
	// Chunk answers a Fetch. No Data, but for a probe, means that the parcel was withdrawn.
	Chunk
	// Fence answers a Beat or a Call of a deposed leader, with the newer Reign.
	Fence
)

// A Reign is one term of leadership of a replicated service. A coordinator that
// is not part of one has the zero value.
type Reign struct {
	Service, Term uint64
}

// A Parcel describes bytes that their sender keeps ready to be fetched.
type Parcel struct {
	Number    uint64 // never reused by its sender
	Size      uint64
	ChunkSize uint32 // of every chunk but the last
}

// A Message is the content of one NATS message.
type Message struct {
	From   ID
	Kind   Kind
	Call   uint64 // rises within a job
	Parcel Parcel
	Index  uint64
	Reign  Reign  // of a Beat, a Call or a Fence
	Data   []byte // for a Call or a Reply, the whole parcel or nothing
}

// The first twelve bytes (magic, version, sender) are the same in every
// version, so that peers can tell each other that they do not match.
const (
	magic      = "FP"
	stableSize = 12
)

// A VersionError reports a message of another version of the protocol.
type VersionError struct {
	From    ID
	Version int
}

// Error says what to do about it, of the peer as "it".
func (e *VersionError) Error() string {
	return fmt.Sprintf("it speaks protocol version %d and this program version %d: run the same release of fewpass on both",
		e.Version, Version)
}

var errMalformed = errors.New("malformed message")

// Encode returns the message as it travels: its fields in order, big-endian.
func (m Message) Encode() []byte {
	order := binary.BigEndian
	b := append(make([]byte, 0, HeaderSize+len(m.Data)), magic...)
	b = order.AppendUint16(b, Version)
	b = order.AppendUint64(b, uint64(m.From))
	b = append(b, byte(m.Kind))
	b = order.AppendUint64(b, m.Call)
	b = order.AppendUint64(b, m.Parcel.Number)
	b = order.AppendUint64(b, m.Parcel.Size)
	b = order.AppendUint32(b, m.Parcel.ChunkSize)
	b = order.AppendUint64(b, m.Index)
	b = order.AppendUint64(b, m.Reign.Service)
	b = order.AppendUint64(b, m.Reign.Term)
	return append(b, m.Data...)
}

// Decode parses and checks a message, whose Data is then a part of b. The error
// for a message of another version is a *VersionError.
func Decode(b []byte) (Message, error) {
	order := binary.BigEndian
	if len(b) < stableSize || string(b[:2]) != magic {
		return Message{}, errMalformed
	}
	from := ID(order.Uint64(b[4:]))
	if version := order.Uint16(b[2:]); version != Version {
		return Message{}, &VersionError{from, int(version)}
	}
	if len(b) < HeaderSize {
		return Message{}, errMalformed
	}
	m := Message{
		From:   from,
		Kind:   Kind(b[12]),
		Call:   order.Uint64(b[13:]),
		Parcel: Parcel{order.Uint64(b[21:]), order.Uint64(b[29:]), order.Uint32(b[37:])},
		Index:  order.Uint64(b[41:]),
		Reign:  Reign{order.Uint64(b[49:]), order.Uint64(b[57:])},
		Data:   b[HeaderSize:],
	}
	if !m.valid() {
		return Message{}, errMalformed
	}
	return m, nil
}

func (m *Message) valid() bool {
	p := m.Parcel
	if m.Kind < Beat || m.Kind > Fence || len(m.Data) > MaxChunkSize || p.ChunkSize > MaxChunkSize || p.Size > MaxParcelSize {
		return false
	}
	if m.Kind == Call || m.Kind == Reply {
		return p.ChunkSize > 0 && p.Size > 0 && (len(m.Data) == 0 || uint64(len(m.Data)) == p.Size)
	}
	return true
}
