package columnar

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/fewpass/fewpass/internal/source"
	"github.com/fewpass/fewpass/internal/table"
)

// smallChunk is the size up to which a chunk is read whole: finding its pages
// would cost more than it saves.
const smallChunk = 32 << 10

// readPages returns, in buf, the pages of a chunk that hold the given rows,
// after its dictionary if it has one. It also returns the first row in them.
//
// The library reaches a row by decompressing every page before it, unless the
// file has a page index, and most have none. Each shard of a large row group
// would then read half of the group. Page headers are enough to find the way.
func readPages(r *source.Reader, c chunk, groupRows int64, rows table.Span, buf []byte) (pages []byte, first int64, err error) {
	if c.end-c.start <= smallChunk || rows.Start == 0 && rows.End == groupRows {
		pages, err = r.Bytes(buf, c.start, c.end)
		return pages, 0, err
	}
	dictionary, wanted := table.Span{}, table.Span{Start: c.start, End: c.start}
	for row := int64(0); row < rows.End; {
		h, err := readPageHeader(r, wanted.End, c.end)
		if err != nil {
			return nil, 0, err
		}
		page := table.Span{Start: wanted.End, End: wanted.End + h.bytes}
		wanted.End, row = page.End, row+h.values
		if row <= rows.Start {
			wanted.Start, first = page.End, row
			if h.dictionary {
				dictionary = page
			}
		}
	}
	n := dictionary.End - dictionary.Start
	size := n + wanted.End - wanted.Start
	if int64(cap(buf)) < size {
		buf = make([]byte, size, size+size/4)
	}
	if _, err = r.Bytes(buf, dictionary.Start, dictionary.End); err == nil {
		_, err = r.Bytes(buf[n:n], wanted.Start, wanted.End)
	}
	return buf[:size], first, err
}

type pageHeader struct {
	bytes      int64 // of the page with its header
	values     int64 // 0 unless it is a data page
	dictionary bool
}

// The fields of Parquet's PageHeader that are needed. Both kinds of data page
// header start with their number of values.
const (
	compressedSizeField = 3
	dataPageField       = 5
	dictionaryPageField = 7
	dataPageV2Field     = 8
	valuesField         = 1
)

var errPageHeader = errors.New("a page header is invalid")

// readPageHeader reads the header at start. Its length is known only once it is
// parsed, and statistics can make it long.
func readPageHeader(r *source.Reader, start, limit int64) (pageHeader, error) {
	for n := int64(256); ; n *= 16 {
		data, err := r.Bytes(nil, start, min(start+n, limit))
		if err != nil {
			return pageHeader{}, err
		}
		h, err := parsePageHeader(data)
		if err == nil && start+h.bytes <= limit {
			return h, nil
		}
		if err == nil || start+n >= limit || n >= 16<<20 {
			return h, errPageHeader
		}
	}
}

func parsePageHeader(data []byte) (h pageHeader, err error) {
	ctx := context.Background()
	in := &thrift.TMemoryBuffer{Buffer: bytes.NewBuffer(data)}
	p := thrift.NewTCompactProtocolConf(in, nil)
	count := func(into *int64) error {
		n, err := p.ReadI32(ctx)
		if *into = int64(n); n < 0 {
			return io.ErrUnexpectedEOF
		}
		return err
	}
	err = readStruct(ctx, p, func(id int16, kind thrift.TType) error {
		switch id {
		case compressedSizeField:
			return count(&h.bytes)
		case dataPageField, dataPageV2Field:
			return readStruct(ctx, p, func(id int16, kind thrift.TType) error {
				if id == valuesField {
					return count(&h.values)
				}
				return p.Skip(ctx, kind)
			})
		case dictionaryPageField:
			h.dictionary = true
		}
		return p.Skip(ctx, kind)
	})
	h.bytes += int64(len(data) - in.Len())
	return h, err
}

// readStruct calls field to read or skip each field of a Thrift struct.
func readStruct(ctx context.Context, p *thrift.TCompactProtocol, field func(id int16, kind thrift.TType) error) error {
	if _, err := p.ReadStructBegin(ctx); err != nil {
		return err
	}
	for {
		_, kind, id, err := p.ReadFieldBegin(ctx)
		if err != nil {
			return err
		}
		if kind == thrift.STOP {
			return p.ReadStructEnd(ctx)
		}
		if err := field(id, kind); err != nil {
			return err
		}
	}
}
