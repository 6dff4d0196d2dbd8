//go:build unix

package integration

import (
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/data/source/sourcetest"
)

const outsideRoots = "outside the worker's data roots"

// onOneWorker returns a function that trains on the same worker each time.
func onOneWorker(t *testing.T, flags ...string) (w *process, job func(data string, flags ...string) *training) {
	service := start(t, "", "coordinator", "serve", "--data-dir", t.TempDir(), "--listen", anyPort)
	url := service.await(`nats://127\.0\.0\.1:\d+`)
	return start(t, "", "worker", append(flags, "--nats", url)...), func(data string, flags ...string) *training {
		return train(t, "", data, append(flags, "--nats", url)...)
	}
}

func TestAWorkerStaysWithinItsDirectory(t *testing.T) {
	t.Parallel()
	dir, content := t.TempDir(), unfailing(os.ReadFile(libsvmFile))
	at := func(path string) string { return dir + "/" + path } // Join would clean it.
	if err := errors.Join(
		os.MkdirAll(at("root/mixed"), 0o700), os.Mkdir(at("root-2"), 0o700),
		os.WriteFile(at("root/own"), content, 0o600), os.WriteFile(at("root-2/other"), content, 0o600),
		os.Symlink("root", at("alias")), os.Symlink("own", at("root/near")), os.Symlink("../root-2", at("root/far")),
		os.Symlink("../own", at("root/mixed/a")), os.Symlink(at("root-2/other"), at("root/mixed/b")),
	); err != nil {
		t.Fatal(err)
	}
	_, job := onOneWorker(t, "--data-root", at("alias"))
	want := inProcess(t, libsvmFile)
	job(at("root/near")).gives(want)
	for _, path := range []string{"root-2/other", "root/../root-2/other", "root/far/other", "root/far/absent", "root/f*/*", "root/mixed", "ro*/own"} {
		job(at(path)).fails(2, outsideRoots)
	}
	job(at("root/own"), "--validation", at("root-2/other")).fails(2, outsideRoots)

	// Shards that the worker has kept are no way round a link that has changed.
	job(at("root/near")).gives(want)
	if err := errors.Join(os.Remove(at("root/near")), os.Rename(at("root/own"), at("moved")), os.Symlink("../moved", at("root/near"))); err != nil {
		t.Fatal(err)
	}
	job(at("root/near")).fails(2, outsideRoots)
}

func TestAWorkerStaysWithinItsPrefix(t *testing.T) {
	buckets, content := []string{"lake", "lake-2"}, unfailing(os.ReadFile(libsvmFile))
	put := sourcetest.ServeS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if asked := r.URL.Path + r.URL.Query().Get("prefix"); asked != "/lake/open" && !strings.HasPrefix(asked, "/lake/open/") || strings.Contains(asked, "..") {
			t.Errorf("S3 was asked for %s", r.URL)
		}
		s3.ServeHTTP(w, r)
	}, buckets...)
	for _, bucket := range buckets {
		for _, key := range []string{"open/all", "open-2/all", "closed/all"} {
			put(bucket, key, content)
		}
	}
	w, job := onOneWorker(t, "--data-root", "s3://lake/open")
	job("s3://lake/open").givesInSecret(t, w)
	for _, path := range []string{"s3://lake", "s3://lake/open-2/all", "s3://lake/open*", "s3://lake/open/../closed/all", "s3://lake-2/open/all", libsvmFile} {
		job(path).fails(2, outsideRoots)
	}
}

func TestAWorkerSetUpByVariablesReportsItsWork(t *testing.T) {
	coordinator := train(t, "", libsvmFile, "--listen", anyPort, "--worker-wait", "10m")
	for name, value := range map[string]string{"NATS": coordinator.url(), "DATA_ROOT": t.TempDir() + "," + dataRoot, "HTTP": anyPort, "LOG_FORMAT": "json"} {
		t.Setenv("FEWPASS_"+name, value)
	}
	w := start(t, "", "worker")
	address := strings.TrimPrefix(w.await(`"address":"[\d.:]+`), `"address":"`)
	coordinator.model(0)
	response, err := http.Get("http://" + address + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	metrics := string(unfailing(io.ReadAll(response.Body)))
	for _, name := range []string{"sent_bytes_total", "received_bytes_total", "shard_seconds_count"} {
		if _, value, _ := strings.Cut(metrics, "\nfewpass_"+name+" "); value == "" || value[0] == '0' {
			t.Errorf("fewpass_%s did not count:\n%s", name, metrics)
		}
	}
}
