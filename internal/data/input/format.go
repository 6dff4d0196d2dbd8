package input

import (
	"bytes"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/text"
)

// The formats, by the names that users give them.
const (
	Parquet = "parquet"
	Arrow   = "arrow"
	LIBSVM  = "libsvm"
	CSV     = "csv"
)

// signatures tell formats by their first bytes. Those that are not read are
// listed so that the refusal can say what the file is.
var signatures = []struct {
	offset                  int
	prefix, format, refusal string
}{
	{prefix: "PAR1", format: Parquet},
	{prefix: "ARROW1", format: Arrow},
	{prefix: "\xff\xff\xff\xff", format: Arrow},
	{prefix: "PARE\x15", refusal: "is encrypted Parquet; save it without encryption"},
	{prefix: "FEA1\x00", refusal: "is Feather version 1; save it as version 2, which is Arrow IPC"},
	{prefix: "\x04\x22\x4d\x18", refusal: "is compressed with LZ4; decompress it, or use gzip, bzip2, zstd or xz"},
	{prefix: "\xff\x06\x00\x00sNaPpY", refusal: "is compressed with Snappy; decompress it, or use gzip, bzip2, zstd or xz"},
	{offset: 257, prefix: "ustar\x00", refusal: "is a tar archive; extract it"},
	{offset: 257, prefix: "ustar  \x00", refusal: "is a tar archive; extract it"},
	{prefix: "7z\xbc\xaf", refusal: "is a 7z archive; extract it"},
	{prefix: "PK\x03\x04", refusal: "is a zip archive or a spreadsheet; extract it, or save it as CSV"},
	{prefix: "\xd0\xcf\x11\xe0", refusal: "is a spreadsheet; save it as CSV"},
	{prefix: "\x93NUMPY", refusal: "is a NumPy array; save it as Parquet or CSV"},
	{prefix: "version https://git-lfs", refusal: "is a Git LFS pointer; fetch the data with git lfs pull"},
	{prefix: `{"`, refusal: "is JSON; save the data as Parquet or CSV, and keep other files out of --data"},
	{prefix: "[{", refusal: "is JSON; save the data as Parquet or CSV, and keep other files out of --data"},
	{prefix: "{\n", refusal: "is JSON; save the data as Parquet or CSV, and keep other files out of --data"},
}

// Verdicts of detect that are not formats.
const (
	empty   = "empty"
	anyText = "text" // one word a line, which is both LIBSVM and CSV
)

func binaryFormat(format string) bool { return format == Parquet || format == Arrow }

// headBytes covers every signature.
const headBytes = 512

// signature returns the binary format of content that starts with head, if it has one.
func signature(path string, head []byte) (string, error) {
	for _, s := range signatures {
		switch {
		case !bytes.HasPrefix(head[min(s.offset, len(head)):], []byte(s.prefix)):
		case s.refusal != "":
			return "", fault.Inputf("%s %s", path, s.refusal)
		case len(head) < 32 || bytes.ContainsFunc(head[:32], control): // a header can start with PAR1 too
			return s.format, nil
		}
	}
	return "", nil
}

func isBinary(path string, head []byte) (bool, error) {
	format, err := signature(path, head)
	return format != "", err
}

// detect tells a file's format by its content.
func (s *Survey) detect(r *source.Reader) (string, error) {
	head, err := r.Bytes(nil, 0, min(headBytes, r.Size))
	if err != nil {
		return "", err
	}
	if format, err := signature(r.Path, head); format != "" || err != nil {
		return format, err
	}
	sample, err := text.ReadSample(r, s.Text.StartLine)
	if err != nil {
		return "", err
	}
	is, sure := sample.IsLIBSVM()
	switch {
	case sample.Blank(r):
		return empty, nil
	case s.Text.Separator != "":
		return CSV, nil
	case !sure:
		return anyText, nil
	case is:
		return LIBSVM, nil
	}
	return CSV, nil
}

func control(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }
