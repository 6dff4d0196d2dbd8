package compat

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// patience bounds every wait. It is reached only when a test fails.
const patience = time.Minute

// A conversation is what a release's service answered about its finished jobs, by request.
type conversation struct {
	Answers map[string]json.RawMessage `json:"answers"`
	// Unfinished is the job that waited for workers when the service was killed.
	Unfinished string `json:"unfinished"`
}

func TestTheServiceOpensItsStateAndAnswersOldClients(t *testing.T) {
	eachRelease(t, writeService, func(t *testing.T, dir string) {
		var released conversation
		must(t, json.Unmarshal(read(t, filepath.Join(dir, "service", "answers.json")), &released))
		state := t.TempDir()
		for _, path := range glob(t, dir, "service", "*.gz") {
			write(t, filepath.Join(state, strings.TrimSuffix(filepath.Base(path), ".gz")), unzip(t, path))
		}
		s := serve(t, state)
		for request, answer := range released.Answers {
			keepsJSON(t, answer, s.ask(t, request))
		}
		s.await(t, released.Unfinished, `"attempts":2`)
		for request, want := range map[string]string{
			`{"op":"jobs"}`:    released.Unfinished,
			`{"op":"workers"}`: "{}",
			`{"op":"submit","job":"0123456789abcdef","spec":{"flags":[{"name":"data","value":"/data"}]}}`: `"id":"0123456789abcdef"`,
		} {
			if answer := string(s.ask(t, request)); !strings.Contains(answer, want) {
				t.Errorf("%s is answered with %s", request, answer)
			}
		}
		s.ask(t, about("cancel", released.Unfinished))
		s.await(t, released.Unfinished, `"state":"cancelled"`)
	})
}

func TestHTTPRoutesAreKept(t *testing.T) {
	t.Parallel()
	s := serve(t, t.TempDir())
	s.ask(t, `{"op":"jobs"}`)
	for _, route := range []string{"/healthz", "/readyz", "/metrics"} {
		response, err := http.Get("http://" + s.http + route)
		must(t, err)
		must(t, response.Body.Close())
		if response.StatusCode != http.StatusOK {
			t.Errorf("GET %s: %s", route, response.Status)
		}
	}
}

func writeService(t *testing.T, dir string) {
	state, data := t.TempDir(), customers(t)
	s := serve(t, state)
	start(t, "worker", "--nats", s.url, "--data-root", filepath.Dir(data))
	submit := func(until string, flags ...string) string {
		id := strings.TrimSpace(string(run(t, "coordinator", append([]string{"submit", "--nats", s.url, "--data", data, "--lambda", "0.05"}, flags...)...)))
		s.await(t, id, until)
		return id
	}
	done := submit(`"state":"done"`, "--name", "nightly", "--label", "bought")
	failed := submit(`"state":"failed"`, "--label", "absent")
	released := conversation{map[string]json.RawMessage{}, submit(`"state":"running"`, "--label", "bought", "--min-workers", "2")}
	cancelled := submit(`"state":"queued"`, "--label", "spend")
	s.ask(t, about("cancel", cancelled))
	for _, id := range []string{done, failed, cancelled} {
		for _, op := range []string{"status", "logs", "result"} {
			released.Answers[about(op, id)] = s.ask(t, about(op, id))
		}
	}
	s.kill()
	writeJSON(t, filepath.Join(dir, "service", "answers.json"), released)
	must(t, filepath.WalkDir(state, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			writeZipped(t, filepath.Join(dir, "service", entry.Name()+".gz"), read(t, path))
		}
		return err
	}))
}

func about(op, id string) string { return fmt.Sprintf(`{"op":%q,"job":%q}`, op, id) }

// start runs a program until kill is called or the test ends. It returns the file of its log.
func start(t *testing.T, program string, args ...string) (log string, kill func()) {
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	must(t, err)
	command := exec.Command(filepath.Join(binaries, program), args...)
	command.Stderr = file
	must(t, command.Start())
	must(t, file.Close())
	kill = func() {
		_ = command.Process.Kill() // It may have ended.
		_ = command.Wait()
	}
	t.Cleanup(kill)
	return file.Name(), kill
}

// A service is today's, as a single replica.
type service struct {
	url, http string
	conn      *nats.Conn
	kill      func()
}

func serve(t *testing.T, state string) *service {
	log, kill := start(t, "coordinator", "serve", "--data-dir", state, "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--election-timeout", "50ms")
	logged := func(pattern string) (found string) {
		until(t, func() (bool, string) {
			text := string(read(t, log))
			match := regexp.MustCompile(pattern).FindStringSubmatch(text)
			if match != nil {
				found = match[1]
			}
			return match != nil, text
		})
		return found
	}
	s := &service{url: logged(`(nats://127\.0\.0\.1:\d+)`), http: logged(`(?i)(?:http|metrics).*?(127\.0\.0\.1:\d+)`), kill: kill}
	var err error
	s.conn, err = nats.Connect(s.url, nats.CustomInboxPrefix("fewpass.inbox"))
	must(t, err)
	t.Cleanup(s.conn.Close)
	return s
}

// ask speaks as the first release's client did, for messages that fit in one frame.
func (s *service) ask(t *testing.T, request string) (answer []byte) {
	t.Helper()
	type header struct {
		Version            uint8
		Call, Edition      uint64 // An edition of 0 means that there is no answer yet.
		Have, Size, Offset uint32
	}
	frame, err := binary.Append(nil, binary.BigEndian, header{Version: 1, Call: rand.Uint64(), Size: uint32(len(request))})
	must(t, err)
	until(t, func() (bool, string) {
		reply, err := s.conn.Request("fewpass.service", slices.Concat(frame, []byte(request)), time.Second)
		if err != nil {
			return false, err.Error()
		}
		var h header
		length, err := binary.Decode(reply.Data, binary.BigEndian, &h)
		must(t, err)
		answer = reply.Data[length:]
		return h.Version == 1 && h.Edition != 0, fmt.Sprintf("%s is answered with %+v", request, h)
	})
	return answer
}

// await waits for a job's status to contain a text.
func (s *service) await(t *testing.T, id, text string) {
	t.Helper()
	until(t, func() (bool, string) {
		status := string(s.ask(t, about("status", id)))
		return strings.Contains(status, text), "want " + text + " in " + status
	})
}

func until(t *testing.T, try func() (done bool, seen string)) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		done, seen := try()
		if done {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting: " + seen)
		}
	}
}
