//go:build unix

package integration

import (
	"encoding/json"
	"io"
	"maps"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fewpass/fewpass/pkg/model"
)

// A training is a running coordinator.
type training struct {
	*process
	out string
}

func train(t *testing.T, token, data string, flags ...string) *training {
	t.Helper()
	out := filepath.Join(t.TempDir(), "model.json")
	args := []string{"train", "--data", data, "--loss", "hinge", "--lambda", "0.01", "--shard-bytes", "100000", "--out", out}
	return &training{start(t, token, "coordinator", append(args, flags...)...), out}
}

// url waits for the embedded server, and returns its address.
func (c *training) url() string {
	c.t.Helper()
	return strings.TrimSuffix(c.await(`nats://127\.0\.0\.1:\d+,`), ",")
}

func (c *training) model(status int) *model.Model {
	c.t.Helper()
	c.exits(status)
	var m model.Model
	text, err := os.ReadFile(c.out)
	if err == nil {
		err = json.Unmarshal(text, &m)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	return &m
}

// fails checks the exit status, the message, and that nothing was written.
func (c *training) fails(status int, pattern string) {
	c.t.Helper()
	c.exits(status)
	c.await(pattern)
	if files, err := os.ReadDir(filepath.Dir(c.out)); err != nil || len(files) > 0 {
		c.t.Errorf("the output directory holds %v (%v)", files, err)
	}
}

// inProcess returns the model that every cluster must reproduce.
func inProcess(t *testing.T, data string, flags ...string) *model.Model {
	t.Helper()
	m := train(t, "", data, flags...).model(0)
	if m.Certificate.Status != model.Optimal || m.Certificate.Gap > 1e-6 || m.Rows != 19600 || len(m.Coefficients) < 6 {
		t.Fatalf("the model in process is %+v", m)
	}
	return m
}

// gives checks for the same bits, which JSON keeps.
func (c *training) gives(want *model.Model) {
	c.t.Helper()
	got := c.model(0)
	if !maps.Equal(got.Coefficients, want.Coefficients) || got.Intercept != want.Intercept ||
		got.Certificate != want.Certificate || got.Passes != want.Passes {
		c.t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	return l
}

// A barrier stands between one worker and the coordinator's server. Once the
// coordinator has reported its second pass, the worker hears nothing more until
// the barrier is lifted. The run cannot end before the worker is dealt with, so
// what a test does then happens in mid-run, however slow the test is.
type barrier struct {
	t               *testing.T
	url             string
	reached, lifted chan struct{}
	lift            func()
}

func (c *training) barrier() *barrier {
	c.t.Helper()
	return c.barrierAt(func() bool { return strings.Count(c.output(), "\npass ") >= 2 })
}

// barrierAt returns a barrier that closes on another condition.
func (c *training) barrierAt(reached func() bool) *barrier {
	c.t.Helper()
	listener, target := listen(c.t), strings.TrimPrefix(c.url(), "nats://")
	b := &barrier{t: c.t, url: "nats://" + listener.Addr().String(), reached: make(chan struct{}), lifted: make(chan struct{})}
	b.lift = sync.OnceFunc(func() { close(b.lifted) })
	c.t.Cleanup(b.lift)
	go func() {
		worker, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = worker.Close() }()
		server, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(server, worker)
			_ = server.Close()
		}()
		for buffer, armed := make([]byte, 64<<10), true; ; {
			n, err := server.Read(buffer)
			if armed && reached() {
				armed = false
				close(b.reached)
				<-b.lifted
			}
			if _, writeErr := worker.Write(buffer[:n]); err != nil || writeErr != nil {
				return
			}
		}
	}()
	return b
}

func (b *barrier) await() {
	b.t.Helper()
	select {
	case <-b.reached:
	case <-time.After(patience):
		b.t.Fatal("the run did not reach its second pass")
	}
}
