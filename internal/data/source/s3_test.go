package source

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source/sourcetest"
)

// serveS3 starts a server with the bucket "data", and returns a function that stores an object there.
func serveS3(t *testing.T, intercept func(w http.ResponseWriter, r *http.Request, s3 http.Handler)) (put func(key string, content []byte)) {
	t.Helper()
	store := sourcetest.ServeS3(t, intercept, "data")
	return func(key string, content []byte) { store("data", key, content) }
}

func direct(w http.ResponseWriter, r *http.Request, s3 http.Handler) { s3.ServeHTTP(w, r) }

var must = basetest.Must

func expectRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an input error with %q", err, want)
	}
}

func noise(n int) []byte {
	content := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(content) // it cannot fail
	return content
}

func TestS3Listing(t *testing.T) {
	var pages atomic.Int32
	put := serveS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if r.URL.Query().Has("list-type") {
			pages.Add(1)
		}
		s3.ServeHTTP(w, r)
	})
	for _, key := range []string{"d/b.csv", "d/a.csv", "d/a/z", "d/_SUCCESS", "d/_temporary/x.csv", "d/k=a%20b c/p", "d2/a.csv"} {
		put(key, []byte("x"))
	}
	for path, want := range map[string][]string{
		"d": {"d/a/z", "d/a.csv", "d/b.csv", "d/k=a%20b c/p"}, "d/a.csv": {"d/a.csv"}, "*/a.csv": {"d/a.csv", "d2/a.csv"}, "d/k=*": {"d/k=a%20b c/p"},
	} {
		files, err := List(t.Context(), &task.Host{}, "s3://data/"+path)
		var got []string
		for _, file := range files {
			got = append(got, strings.TrimPrefix(file.Path, "s3://data/"))
			must(t, With(t.Context(), &task.Host{}, file, func(r *Reader) error { _, err := r.Bytes(nil, 0, 1); return err }))
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s lists %q, %v; want %q", path, got, err, want)
		}
	}
	for url, want := range map[string]string{"s3://data/absent": "does not exist", "s3://absent/d": "NoSuchBucket", "s3://": "name a bucket"} {
		_, err := List(t.Context(), &task.Host{}, url)
		expectRefusal(t, err, want)
	}

	for i := range 2100 {
		put(fmt.Sprintf("many/%04d", i), []byte("x"))
	}
	pages.Store(0)
	files, err := List(t.Context(), &task.Host{}, "s3://data/many")
	if err != nil || len(files) != 2100 || pages.Load() != 3 {
		t.Errorf("%d files in %d pages, %v", len(files), pages.Load(), err)
	}
}

func TestS3ReadsRanges(t *testing.T) {
	var requests atomic.Int32
	content := noise(2 << 20)
	serveS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if r.Header.Get("Range") != "" {
			requests.Add(1)
		} else if r.Method == http.MethodGet {
			t.Error("the whole object was asked for")
		}
		s3.ServeHTTP(w, r)
	})("o", content)
	files, err := List(t.Context(), &task.Host{}, "s3://data/o")
	must(t, err)
	must(t, With(t.Context(), &task.Host{}, files[0], func(r *Reader) error {
		for at := int64(0); at < r.Size; at += 1000 {
			end := min(at+1000, r.Size)
			if got, err := r.Bytes(nil, at, end); err != nil || !bytes.Equal(got, content[at:end]) {
				return fmt.Errorf("wrong bytes at %d: %w", at, err)
			}
		}
		if n := requests.Load(); n > 5 {
			t.Errorf("small reads in order took %d requests", n)
		}
		return r.View(func(data []byte) error {
			if !bytes.Equal(data, content) {
				t.Error("the view differs")
			}
			return nil
		})
	}))
}

// A cutWriter drops the connection within the body.
type cutWriter struct{ http.ResponseWriter }

func (w cutWriter) Write(p []byte) (int, error) {
	_, _ = w.ResponseWriter.Write(p[:len(p)/2]) // the connection is about to go
	w.ResponseWriter.(http.Flusher).Flush()
	panic(http.ErrAbortHandler)
}

func TestS3Retries(t *testing.T) {
	var requests atomic.Int32
	content := noise(300_000)
	serveS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		switch requests.Add(1) {
		case 1, 4, 6: // asking for the region, the listing, and the first read
			w.WriteHeader(http.StatusServiceUnavailable)
		case 7, 8:
			s3.ServeHTTP(cutWriter{w}, r)
		default:
			s3.ServeHTTP(w, r)
		}
	})("d/o", content)
	t.Setenv("AWS_REGION", "")
	t.Setenv("AWS_DEFAULT_REGION", "")
	files, err := List(t.Context(), &task.Host{}, "s3://data/d")
	must(t, err)
	must(t, With(t.Context(), &task.Host{}, files[0], func(r *Reader) error {
		got, err := r.Bytes(nil, 0, r.Size)
		if !bytes.Equal(got, content) || requests.Load() != 9 {
			t.Errorf("the bytes are wrong, or took %d requests", requests.Load())
		}
		return err
	}))
}

func TestS3ChangeAndDenial(t *testing.T) {
	var denied atomic.Bool
	put := serveS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if denied.Load() {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		s3.ServeHTTP(w, r)
	})
	put("o", []byte("old"))
	files, err := List(t.Context(), &task.Host{}, "s3://data/o")
	must(t, err)
	put("o", []byte("new"))
	expectRefusal(t, With(t.Context(), &task.Host{}, files[0], func(r *Reader) error {
		_, _ = r.Bytes(nil, 0, r.Size) // a decoder may lose the error
		return nil
	}), "changed during the job")

	denied.Store(true)
	_, err = List(t.Context(), &task.Host{}, "s3://data/o")
	expectRefusal(t, err, "AWS_ACCESS_KEY_ID")
}

func TestConfinedHostStaysUnderItsPrefix(t *testing.T) {
	put := serveS3(t, direct)
	put("open/a", []byte("x"))
	put("opener/a", []byte("x"))
	host := &task.Host{Confined: true, Roots: []string{t.TempDir(), "s3://data/open/"}}
	if files, err := List(t.Context(), host, "s3://data/open"); err != nil || len(files) != 1 {
		t.Errorf("under the root: %v, %v", files, err)
	}
	for _, url := range []string{"s3://data", "s3://data/opener/a", "s3://data/open*", "s3://data/open/../opener/a", "s3://data2/open", Stdin} {
		_, err := List(t.Context(), host, url)
		expectRefusal(t, err, "--data-root")
		expectRefusal(t, With(t.Context(), host, File{Path: url, Size: 1}, func(*Reader) error { return nil }), "--data-root")
	}
}

func TestProfileFillsInSettings(t *testing.T) {
	config := filepath.Join(t.TempDir(), "config")
	must(t, os.WriteFile(config, []byte("[default]\nregion = a\n[profile lab]\nregion = b\nendpoint_url = http://127.0.0.1:9\n"), 0o600))
	t.Setenv("AWS_CONFIG_FILE", config)
	for given, want := range map[s3Settings][2]string{
		{profile: "default"}: {"", "a"}, {profile: "lab"}: {"http://127.0.0.1:9", "b"}, {profile: "lab", region: "c"}: {"http://127.0.0.1:9", "c"},
	} {
		if got := given.withProfile(); [2]string{got.endpoint, got.region} != want {
			t.Errorf("%+v becomes %+v", given, got)
		}
	}
}
