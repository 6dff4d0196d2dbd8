package source

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/fewpass/fewpass/internal/core/task"
)

var textHints = Hints{Binary: func(string, []byte) (bool, error) { return false, nil }}

// saveZstd lists a file of the given content, compressed and then repeated.
func saveZstd(t *testing.T, content []byte, repeats int) File {
	t.Helper()
	encoder, err := zstd.NewWriter(nil)
	must(t, err)
	path := filepath.Join(t.TempDir(), "data")
	must(t, os.WriteFile(path, bytes.Repeat(encoder.EncodeAll(content, nil), repeats), 0o644))
	files, err := List(t.Context(), &task.Host{}, path)
	must(t, err)
	return files[0]
}

func TestCopiesLeaveNothingAndComeBack(t *testing.T) {
	file, temp := saveZstd(t, []byte("0123456789"), 3), t.TempDir()
	t.Setenv("TMPDIR", temp)
	file, err := Examine(t.Context(), &task.Host{}, file, textHints)
	must(t, err)
	read := func(r *Reader) error {
		got, err := r.Bytes(nil, 18, 23)
		if entries, _ := os.ReadDir(temp); string(got) != "89012" || r.Size != 30 || len(entries) > 0 {
			t.Errorf("read %q of %d bytes, with the temporary files %v", got, r.Size, entries)
		}
		return err
	}
	must(t, With(t.Context(), &task.Host{}, file, read))
	dropIdleCopies()
	if len(copies.byKey) > 0 {
		t.Error("an idle copy is kept")
	}
	must(t, With(t.Context(), &task.Host{}, file, read)) // as on a host that has not surveyed it

	expectRefusal(t, With(t.Context(), &task.Host{Confined: true}, file, read), "--data-root")
	must(t, os.WriteFile(file.Path, []byte("other"), 0o644))
	expectRefusal(t, With(t.Context(), &task.Host{}, file, read), "changed during the job")
}

func TestUnpackingStops(t *testing.T) {
	file := saveZstd(t, bytes.Repeat([]byte("0,0\n"), 1<<20), 4000)
	must(t, With(t.Context(), &task.Host{}, file, func(r *Reader) error {
		bomb, err := unpack(t.Context(), r, Packing{Compression: "zstd"})
		must(t, err)
		defer bomb.close()
		bomb.produced = freeBytes - 1<<20 // which spares the test a gigabyte
		_, err = io.Copy(io.Discard, bomb)
		expectRefusal(t, err, "over 1000 times its size")

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := readHead(ctx, r, Packing{Compression: "zstd"}, 10); !errors.Is(err, context.Canceled) {
			t.Errorf("after cancelling: %v", err)
		}
		return nil
	}))
}
