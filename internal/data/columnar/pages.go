package columnar

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/thrift/lib/go/thrift"

	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A chunk up to smallChunk bytes is read whole, as finding its pages would cost
// more than it saves, and with the chunks after it, as a wide file has many.
const (
	smallChunk = 32 << 10
	readAhead  = 256 << 10
)

// A pageFinder fetches pages from a file.
type pageFinder struct {
	r    *source.Reader
	buf  []byte
	held table.Span // the bytes of the file that buf has
}

// find returns the pages of a chunk that hold the given rows, after its
// dictionary if it has one, and the first row in them. They are valid until the
// next call.
//
// The library reaches a row by decompressing every page before it, unless the
// file has a page index, and most have none. Each shard of a large row group
// would then read half of the group. Page headers are enough to find the way.
func (f *pageFinder) find(c chunk, groupRows int64, rows table.Span) (pages []byte, first int64, err error) {
	if c.readWhole(groupRows, rows) {
		if c.start < f.held.Start || c.end > f.held.End {
			f.held = table.Span{Start: c.start, End: max(c.end, min(c.start+readAhead, f.r.Size))}
			if f.buf, err = f.r.Bytes(f.buf, f.held.Start, f.held.End); err != nil {
				return nil, 0, err
			}
		}
		return f.buf[c.start-f.held.Start : c.end-f.held.Start], 0, nil
	}
	dictionary, wanted := table.Span{}, table.Span{Start: c.start, End: c.start}
	for row := int64(0); row < rows.End; {
		h, err := readPageHeader(f.r, wanted.End, c.end)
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
	pages, err = f.fetch(dictionary, wanted)
	return pages, first, err
}

func (c chunk) readWhole(groupRows int64, rows table.Span) bool {
	return c.end-c.start <= smallChunk || rows.Start == 0 && rows.End == groupRows
}

// fetch returns a dictionary page, which may be empty, followed by other pages.
func (f *pageFinder) fetch(dictionary, wanted table.Span) (pages []byte, err error) {
	n := dictionary.End - dictionary.Start
	size := n + wanted.End - wanted.Start
	f.buf, f.held = slices.Grow(f.buf[:0], int(size))[:size], table.Span{}
	if _, err = f.r.Bytes(f.buf, dictionary.Start, dictionary.End); err == nil {
		_, err = f.r.Bytes(f.buf[n:], wanted.Start, wanted.End)
	}
	return f.buf, err
}

// A pageStream hands pages in memory to the library. Its own streams take a new
// buffer for each chunk, which in a wide file is many times the data.
type pageStream struct {
	// The other methods serve seeking, which is not used. One returns a type
	// that is internal to the library, so it can only be had by embedding.
	parquet.BufferedReader
	rest []byte
}

func (s *pageStream) Peek(n int) ([]byte, error) {
	if n > len(s.rest) {
		return s.rest, io.EOF
	}
	return s.rest[:n], nil
}

func (s *pageStream) Discard(n int) (int, error) {
	skipped, err := s.Peek(n)
	s.rest = s.rest[len(skipped):]
	return len(skipped), err
}

func (s *pageStream) Read(p []byte) (int, error) {
	if len(s.rest) == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return s.Discard(copy(p, s.rest))
}

type pageHeader struct {
	body       int64 // the header's length
	bytes      int64 // of the page with its header
	unpacked   int64 // of the body, once it is decompressed
	values     int64 // 0 unless it is a data page
	dictionary bool
	// Of a data page of the first version, whether its values are PLAIN and its
	// definition levels are RLE.
	plain, runLevels bool
}

// The fields of Parquet's PageHeader that are needed. Both kinds of data page
// header start with their number of values.
const (
	uncompressedSizeField = 2
	compressedSizeField   = 3
	dataPageField         = 5
	dictionaryPageField   = 7
	dataPageV2Field       = 8

	valuesField        = 1
	encodingField      = 2
	levelEncodingField = 3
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
		h, err := new(headerParser).parse(data)
		if err == nil && start+h.bytes <= limit {
			return h, nil
		}
		if err == nil || start+n >= limit || n >= 16<<20 {
			return h, errPageHeader
		}
	}
}

// A headerParser parses page headers, and keeps its buffers between them.
type headerParser struct {
	in       bytes.Buffer
	protocol *thrift.TCompactProtocol
}

func (hp *headerParser) parse(data []byte) (h pageHeader, err error) {
	ctx := context.Background()
	hp.in = *bytes.NewBuffer(data)
	if hp.protocol == nil {
		hp.protocol = thrift.NewTCompactProtocolConf(&thrift.TMemoryBuffer{Buffer: &hp.in}, nil)
	}
	p := hp.protocol
	count := func(into *int64) error {
		n, err := p.ReadI32(ctx)
		*into = int64(n)
		if n < 0 {
			return io.ErrUnexpectedEOF
		}
		return err
	}
	err = readStruct(ctx, p, func(id int16, kind thrift.TType) error {
		switch id {
		case compressedSizeField:
			return count(&h.bytes)
		case uncompressedSizeField:
			return count(&h.unpacked)
		case dataPageField, dataPageV2Field:
			return readStruct(ctx, p, func(inner int16, kind thrift.TType) (err error) {
				var encoding int64
				switch {
				case inner == valuesField:
					err = count(&h.values)
				case id == dataPageField && inner == encodingField:
					err = count(&encoding)
					h.plain = encoding == int64(parquet.Encodings.Plain)
				case id == dataPageField && inner == levelEncodingField:
					err = count(&encoding)
					h.runLevels = encoding == int64(parquet.Encodings.RLE)
				default:
					err = p.Skip(ctx, kind)
				}
				return err
			})
		case dictionaryPageField:
			h.dictionary = true
		}
		return p.Skip(ctx, kind)
	})
	if err != nil {
		hp.protocol = nil // it has stopped within a struct
	}
	h.body = int64(len(data) - hp.in.Len())
	h.bytes += h.body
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
