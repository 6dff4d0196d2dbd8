package transport

import (
	"bytes"
	"encoding/gob"
	"fmt"

	"github.com/fewpass/fewpass/pkg/proto"
)

// Encode returns one value of a parcel. To send an interface value with its
// concrete type, pass a pointer to it.
func Encode(value any) (_ []byte, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	var b bytes.Buffer
	err = gob.NewEncoder(&b).Encode(value)
	return b.Bytes(), err
}

// An Offer is a parcel that peers can fetch until it is withdrawn. The sender
// keeps no state for them: it answers each Fetch from the bytes.
type Offer struct {
	Reign proto.Reign // goes with each announcement

	endpoint *Endpoint
	parcel   proto.Parcel
	parts    [][]byte
}

// Offer makes a parcel of the parts, which it neither copies nor changes.
func (e *Endpoint) Offer(parts ...[]byte) (*Offer, error) {
	o := &Offer{endpoint: e, parts: parts}
	for _, part := range parts {
		o.parcel.Size += uint64(len(part))
	}
	if o.parcel.Size > proto.MaxParcelSize {
		return nil, fmt.Errorf("a message of %d bytes exceeds the limit of %d", o.parcel.Size, uint64(proto.MaxParcelSize))
	}
	o.parcel.ChunkSize = uint32(min(max(e.wire.MaxPayload(), minPayload)-proto.HeaderSize, proto.MaxChunkSize))
	e.mu.Lock()
	defer e.mu.Unlock()
	e.parcels++
	o.parcel.Number = e.parcels
	e.offers[o.parcel.Number] = o
	return o, nil
}

// Announce sends the Call or Reply that tells a peer of the parcel. A parcel of
// one chunk goes along with it, which saves a round trip.
func (o *Offer) Announce(to proto.ID, kind proto.Kind, call uint64) {
	m := proto.Message{Kind: kind, Call: call, Parcel: o.parcel, Reign: o.Reign}
	if o.parcel.Size <= uint64(o.parcel.ChunkSize) {
		m.Data = o.chunk(0)
	}
	o.endpoint.Send(Parcels(to), m)
}

// Remind is Announce without the data, for a peer that probably has it.
func (o *Offer) Remind(to proto.ID, kind proto.Kind, call uint64) {
	o.endpoint.Send(Parcels(to), proto.Message{Kind: kind, Call: call, Parcel: o.parcel, Reign: o.Reign})
}

// Withdraw ends the offer. A peer that is still fetching gets ErrWithdrawn.
func (o *Offer) Withdraw() {
	o.endpoint.mu.Lock()
	defer o.endpoint.mu.Unlock()
	delete(o.endpoint.offers, o.parcel.Number)
}

// chunk returns a chunk, or nothing for an index past the end, as that of a probe is.
func (o *Offer) chunk(index uint64) []byte {
	size := uint64(o.parcel.ChunkSize)
	if index > o.parcel.Size/size {
		return nil
	}
	skip := index * size
	missing := min(size, o.parcel.Size-skip)
	var chunk []byte
	for _, part := range o.parts {
		from := min(skip, uint64(len(part)))
		part = part[from:min(from+missing, uint64(len(part)))]
		if chunk == nil && uint64(len(part)) == missing {
			return part
		}
		if chunk == nil && len(part) > 0 {
			chunk = make([]byte, 0, missing)
		}
		chunk = append(chunk, part...)
		skip, missing = skip-from, missing-uint64(len(part))
		if missing == 0 {
			break
		}
	}
	return chunk
}

func (e *Endpoint) serveChunk(fetch proto.Message) {
	e.mu.Lock()
	o := e.offers[fetch.Parcel.Number]
	e.mu.Unlock()
	answer := proto.Message{Kind: proto.Chunk, Parcel: fetch.Parcel, Index: fetch.Index}
	if o != nil {
		answer.Data = o.chunk(fetch.Index)
	}
	e.Send(Parcels(fetch.From), answer)
}
