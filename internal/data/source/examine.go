package source

import (
	"bytes"
	"context"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Western is the one code page that is detected.
const Western = "windows-1252"

// The first signatureBytes tell a binary format, and the first textBytes an encoding.
const (
	signatureBytes = 512
	textBytes      = 1 << 20
)

// Hints steer [Examine].
type Hints struct {
	Encoding string // empty to detect it
	LineEnds string // "lf", "cr", or empty to detect them
	// Binary reports whether content that starts with head is no text, or refuses it.
	Binary func(path string, head []byte) (bool, error)
}

// Examine finds out how a listed file is packed, and returns it with its packing
// and the size of its content. Only unpacking all of it tells that size.
func Examine(ctx context.Context, host *task.Host, file File, hints Hints) (File, error) {
	err := With(ctx, host, file, func(r *Reader) error {
		packing, err := detectPacking(ctx, r, hints)
		if err != nil || packing == (Packing{}) {
			return err
		}
		return withCopy(ctx, r, packing, func(_ *os.File, size int64) error {
			file.Packing, file.Stored, file.Size = packing, file.Size, size
			return nil
		})
	})
	return file, err
}

func detectPacking(ctx context.Context, r *Reader, hints Hints) (p Packing, err error) {
	head, err := readHead(ctx, r, p, signatureBytes)
	p.Compression = compressionOf(head)
	if err == nil && p.Compression != "" {
		head, err = readHead(ctx, r, p, signatureBytes)
	}
	if err != nil {
		return p, err
	}
	if inner := compressionOf(head); inner != "" {
		return p, fault.Inputf("%s is compressed twice, with %s and %s; decompress it once", r.Path, inner, p.Compression)
	}
	if binary, err := hints.Binary(r.Path, head); binary || err != nil {
		return p, err
	}
	if head, err = readHead(ctx, r, p, textBytes); err != nil {
		return p, err
	}
	p.Encoding, err = chooseEncoding(head, hints.Encoding)
	if err == nil && p.Encoding != "" {
		head, err = readHead(ctx, r, p, textBytes)
	}
	if err != nil {
		return p, err
	}
	if i := bytes.IndexByte(head, 0); i >= 0 {
		return p, fault.Inputf("%s, line %d: there is a NUL byte, which text does not have; remove it, name the text's encoding with --encoding, "+
			"or if the file is binary, save the data as Parquet or CSV", r.Path, 1+bytes.Count(head[:i], []byte("\n")))
	}
	p.CR = hints.LineEnds == "cr" || hints.LineEnds == "" && endsLinesWithCR(head)
	return p, nil
}

// readHead returns up to n bytes from the start of the content.
func readHead(ctx context.Context, r *Reader, p Packing, n int) ([]byte, error) {
	if p == (Packing{}) {
		return r.Bytes(nil, 0, min(int64(n), r.Size))
	}
	content, err := unpack(ctx, r, p)
	if err != nil {
		return nil, err
	}
	defer content.close()
	head := make([]byte, n)
	n, err = fill(content, head)
	return head[:n], err
}

// endsLinesWithCR goes by the majority, since either kind of line end can be
// within a quoted value.
func endsLinesWithCR(text []byte) bool {
	count := func(s string) int { return bytes.Count(text, []byte(s)) }
	cr := count("\r")
	return cr > 0 && cr-count("\r\n")-count("\r\r\n") > count("\n")
}

// marks are the byte-order marks. That of UTF-32LE starts like that of UTF-16LE.
var marks = []struct{ prefix, encoding string }{
	{"\xef\xbb\xbf", ""}, {"\xff\xfe\x00\x00", "utf-32le"}, {"\x00\x00\xfe\xff", "utf-32be"}, {"\xff\xfe", "utf-16le"}, {"\xfe\xff", "utf-16be"},
}

// chooseEncoding returns the encoding of text, or nothing for UTF-8. Text that
// fits no guess passes as UTF-8, and fails only where a bad value is needed.
func chooseEncoding(text []byte, given string) (string, error) {
	// The names utf-16 and utf-32 leave the byte order to the mark.
	if given != "" && !strings.EqualFold(given, "utf-16") && !strings.EqualFold(given, "utf-32") {
		return canonicalEncoding(given)
	}
	for _, mark := range marks {
		if bytes.HasPrefix(text, []byte(mark.prefix)) {
			return mark.encoding, nil
		}
	}
	var zeros [2]int // at even and odd offsets
	start := text[:min(len(text), signatureBytes)]
	for i, c := range start {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[0] == 0 && 3*zeros[1] > len(start):
		return "utf-16le", nil
	case zeros[1] == 0 && 3*zeros[0] > len(start):
		return "utf-16be", nil
	case given != "":
		return canonicalEncoding(given)
	case !utf8.Valid(text) && looksWestern(text):
		return Western, nil
	}
	return "", nil
}

// looksWestern reports whether the bytes above ASCII are like accents in Latin
// words: mostly alone, and not UTF-8. Other scripts' code pages have them in runs.
func looksWestern(text []byte) bool {
	alone, inRuns := 0, 0
	for i := 0; i < len(text); i++ {
		if text[i] < utf8.RuneSelf {
			continue
		}
		if !utf8.FullRune(text[i:]) && len(text) == textBytes {
			break // the sample ends within a character
		}
		if _, size := utf8.DecodeRune(text[i:]); size > 1 || strings.IndexByte("\x81\x8d\x8f\x90\x9d", text[i]) >= 0 {
			return false // UTF-8, or a byte that the code page lacks
		}
		if i > 0 && text[i-1] >= utf8.RuneSelf && i+1 < len(text) && text[i+1] >= utf8.RuneSelf {
			inRuns++
		} else {
			alone++
		}
	}
	return alone > 10*inRuns
}

func canonicalEncoding(name string) (string, error) {
	_, name, err := findEncoding(name)
	if name == "utf-8" {
		name = ""
	}
	return name, err
}

func findEncoding(name string) (e encoding.Encoding, canonical string, err error) {
	switch strings.ToLower(name) {
	case "utf-32", "utf-32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "utf-32le", nil
	case "utf-32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "utf-32be", nil
	case "latin-1":
		name = Western
	}
	if e, err = htmlindex.Get(name); err == nil {
		canonical, err = htmlindex.Name(e)
	}
	if err != nil || e == encoding.Replacement {
		return nil, "", fault.Inputf("unknown encoding %q; --encoding takes names such as utf-8, utf-16, windows-1252, windows-1251, shift_jis and gbk", name)
	}
	return e, canonical, nil
}
