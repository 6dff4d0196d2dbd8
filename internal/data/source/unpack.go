package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"io"
	"regexp"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/transform"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// A Packing says how the stored bytes differ from the content. Text is UTF-8
// with LF or CRLF line ends once it is unpacked.
type Packing struct {
	Compression string // gzip, bzip2, zstd, xz or empty
	Encoding    string // empty for UTF-8 and for binary formats
	CR          bool   // lines end with CR alone
}

// Real data shrinks by a factor of 3 to 100. The limit applies to the bytes read
// so far, so a bomb is refused after freeBytes, however large it would become.
const (
	mostExpansion = 1000
	freeBytes     = 1 << 30
)

var bzip2Magic = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

// compressionOf tells the compression by a file's first bytes, never by its name.
func compressionOf(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return "gzip"
	case bzip2Magic.Match(head):
		return "bzip2"
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")): // pzstd starts with the second
		return "zstd"
	case bytes.HasPrefix(head, []byte("\xfd7zXZ")):
		return "xz"
	}
	return ""
}

// A stream reads the content of a stored file from its start.
type stream struct {
	packing  Packing
	stored   counter
	content  io.Reader
	produced int64
	close    func()
}

// A counter reads a stored file in order. It keeps the storage's own error,
// which must not pass for damage to the file.
type counter struct {
	ctx    context.Context
	r      *Reader
	offset int64
	err    error
}

func (c *counter) Read(p []byte) (n int, err error) {
	switch {
	case c.ctx.Err() != nil:
		c.err = context.Cause(c.ctx)
	case c.offset == c.r.Size:
		return 0, io.EOF
	default:
		n, c.err = c.r.ReadAt(p[:min(int64(len(p)), c.r.Size-c.offset)], c.offset)
		c.offset += int64(n)
	}
	return n, c.err
}

func unpack(ctx context.Context, stored *Reader, packing Packing) (*stream, error) {
	s := &stream{packing: packing, stored: counter{ctx: ctx, r: stored}, close: func() {}}
	buffered := bufio.NewReaderSize(&s.stored, 64<<10)
	var err error
	switch packing.Compression {
	case "":
		s.content = buffered
	case "gzip":
		s.content, err = gzip.NewReader(buffered)
	case "bzip2":
		s.content = bzip2.NewReader(buffered)
	case "xz":
		s.content, err = xz.NewReader(buffered)
	case "zstd":
		var decoder *zstd.Decoder
		if decoder, err = zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(1<<31)); err == nil {
			s.content, s.close = decoder, decoder.Close
		}
	default:
		err = errors.New("no such compression is known")
	}
	if err != nil {
		return nil, s.explain(err)
	}
	if packing.Encoding != "" {
		e, _, err := findEncoding(packing.Encoding)
		if err != nil {
			s.close()
			return nil, err
		}
		s.content = transform.NewReader(s.content, e.NewDecoder())
	}
	return s, nil
}

func (s *stream) Read(p []byte) (int, error) {
	n, err := s.content.Read(p)
	s.produced += int64(n)
	if s.produced > freeBytes && s.produced > mostExpansion*s.stored.offset {
		return 0, fault.Inputf("%s expands to over %d GiB and over %d times its size, which is the limit; if it is real data, decompress it first",
			s.stored.r.Path, freeBytes>>30, mostExpansion)
	}
	if s.packing.CR {
		for i, c := range p[:n] {
			if c == '\r' {
				p[i] = '\n'
			}
		}
	}
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, not the end
		err = s.explain(err)
	}
	return n, err
}

func (s *stream) explain(err error) error {
	path, compression := s.stored.r.Path, s.packing.Compression
	switch {
	case s.stored.err != nil:
		return s.stored.err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return fault.Inputf("%s is truncated: its %s stream ends early; write or copy it again", path, compression)
	}
	return fault.Inputf("%s cannot be read as %s, and may be damaged (%w); write or copy it again", path, compression, err)
}
