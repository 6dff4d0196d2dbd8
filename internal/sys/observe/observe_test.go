package observe

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// serve starts a server on loopback, and returns a function that asks it.
func serve(t *testing.T, token string, ready func() error) func(path, authorization string) (int, string) {
	t.Setenv(TokenVariable, token)
	var log bytes.Buffer
	stop, err := (&Flags{address: "localhost:0"}).Serve(slog.New(slog.NewJSONHandler(&log, nil)), ready)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	var line struct{ Address string }
	if err := json.Unmarshal(log.Bytes(), &line); err != nil {
		t.Fatal(err)
	}
	return func(path, authorization string) (int, string) {
		request, err := http.NewRequest(http.MethodGet, "http://"+line.Address+path, nil)
		if err != nil {
			t.Fatal(err)
		}
		request.Header.Set("Authorization", authorization)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = response.Body.Close() }()
		body, err := io.ReadAll(response.Body)
		if err != nil {
			t.Fatal(err)
		}
		return response.StatusCode, string(body)
	}
}

func TestProbesSayOneWordAndMetricsNeedTheToken(t *testing.T) {
	var ready atomic.Bool
	get := serve(t, "sesame", func() error {
		if !ready.Load() {
			return errors.New("a reason that is not for strangers")
		}
		return nil
	})
	expect := func(path, authorization string, status int, body string) {
		t.Helper()
		if gotStatus, got := get(path, authorization); gotStatus != status || got != body {
			t.Errorf("%s with %q: got %d %q, want %d %q", path, authorization, gotStatus, got, status, body)
		}
	}
	expect("/healthz", "", 200, "ok\n")
	expect("/readyz", "", 503, "unready\n")
	ready.Store(true)
	expect("/readyz", "", 200, "ok\n")
	expect("/debug/pprof/", "Bearer sesame", 404, "404 page not found\n")
	for _, wrong := range []string{"", "Bearer", "Bearer sesam", "Bearer sesame2", "Basic sesame", "sesame"} {
		expect("/metrics", wrong, 401, "unauthorized\n")
	}
	if status, body := get("/metrics", "bearer sesame"); status != 200 || !strings.Contains(body, "\nfewpass_retries_total 0\n") {
		t.Errorf("with the token: got %d %q", status, body)
	}
}

func TestOnlyLoopbackNeedsNoToken(t *testing.T) {
	t.Setenv(TokenVariable, "")
	for address, want := range map[string]string{
		":0": "needs a credential", "0.0.0.0:0": "needs a credential", "[::]:0": "needs a credential", "8080": "--http must be HOST:PORT",
	} {
		if _, err := (&Flags{address: address}).Serve(slog.Default(), nil); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", address, err, want)
		}
	}
}

func TestJobsAndLeadership(t *testing.T) {
	get := serve(t, "", nil)
	expect := func(want bool, lines ...string) {
		t.Helper()
		_, body := get("/metrics", "")
		for _, line := range lines {
			if strings.Contains(body, "\n"+line) != want {
				t.Errorf("%q should be there: %v\n%s", line, want, body)
			}
		}
	}
	_, body := get("/metrics", "")
	_, rest, _ := strings.Cut(body, "\nfewpass_passes_total ")
	var before int
	if _, err := fmt.Sscan(rest, &before); err != nil {
		t.Fatal(err)
	}
	resumed := &Job{ID: "a"}
	for _, pass := range []int{41, 42, 42, 45} {
		resumed.Pass(pass)
	}
	resumed.Gap(0.25)
	Leading(7, true)
	Jobs(func() map[string]int { return map[string]int{"queued": 2} })
	expect(true, `fewpass_job_passes{id="a"} 45`, `fewpass_job_gap{id="a"} 0.25`, "fewpass_leader 1", "fewpass_leader_term 7", `fewpass_jobs{state="queued"} 2`)
	expect(true, fmt.Sprintln("fewpass_passes_total", before+5))
	resumed.End()
	Leading(7, false)
	expect(false, "fewpass_job_", "fewpass_leader 1")
}

func TestLogLevel(t *testing.T) {
	var out bytes.Buffer
	log, err := (&Flags{format: "text", level: "warn"}).Logger(&out)
	if err != nil {
		t.Fatal(err)
	}
	log.Info("quiet")
	log.Warn("loud", "job", 7)
	if _, got, _ := strings.Cut(out.String(), " "); got != "level=WARN msg=loud job=7\n" {
		t.Errorf("got %q", &out)
	}
}
