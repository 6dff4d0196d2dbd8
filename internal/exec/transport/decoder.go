package transport

import (
	"bufio"
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"io"

	"github.com/fewpass/fewpass/pkg/proto"
)

// A Decoder reads the values of a parcel, fetching its bytes as it needs them.
type Decoder struct {
	fetcher *fetcher // nil if the parcel came whole
	reader  io.Reader
}

// Open returns a decoder for the parcel that a Call or a Reply announces.
// It waits for a silent sender until ctx ends. The caller must end ctx once it is done.
func (e *Endpoint) Open(ctx context.Context, m proto.Message) *Decoder {
	// Gob reads no further than its value if the reader is an io.ByteReader.
	if len(m.Data) > 0 {
		return &Decoder{reader: bytes.NewReader(m.Data)}
	}
	f := e.newFetcher(ctx, m)
	return &Decoder{f, bufio.NewReader(f)}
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
