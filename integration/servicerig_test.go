//go:build unix

package integration

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/replica/replicatest"
	"github.com/fewpass/fewpass/pkg/model"
)

const serviceToken = "token-of-the-service"

// servedJob takes many passes after its first checkpoint, as its rows exceed its budget.
var servedJob = []string{"--loss", "hinge", "--budget", "500KB", "--path", "3", "--path-ratio", "0.05", "--shard-bytes", "100000"}

// A service is a NATS server, three replicas that speak mutual TLS through links
// that the test can cut, and a worker. The worker hears nothing from the first
// checkpoint until release is called, so whatever a test does in between happens
// in mid-run, however slow the test is.
type service struct {
	t        *testing.T
	natsPort int
	nats     *server.Server
	url      string
	dirs     [3]string
	flags    [3][]string
	replicas [3]*process
	cut      [3]atomic.Bool
	worker   *process
	release  func()
}

func newService(t *testing.T) *service {
	t.Parallel()
	natsAddress := replicatest.Address(t)
	s := &service{t: t, url: "nats://" + natsAddress}
	s.natsPort, _ = strconv.Atoi(natsAddress[strings.IndexByte(natsAddress, ':')+1:])
	s.startNATS()
	authority := replicatest.NewAuthority(t)
	addresses := [3]string{replicatest.Address(t), replicatest.Address(t), replicatest.Address(t)}
	for k := range 3 {
		var peers []string
		for other, address := range addresses {
			if other != k {
				address = link(t, address, func() bool { return !s.cut[k].Load() && !s.cut[other].Load() })
			}
			peers = append(peers, fmt.Sprintf("r%d=%s", other, address))
		}
		cert, key := authority.Issue("127.0.0.1")
		s.dirs[k] = t.TempDir()
		s.flags[k] = []string{
			"serve", "--data-dir", s.dirs[k], "--nats", s.url, "--id", fmt.Sprint("r", k), "--peers", strings.Join(peers, ","),
			"--raft-cert", cert, "--raft-key", key, "--raft-ca", authority.File,
		}
	}
	s.start(0, 1, 2)
	var released atomic.Bool
	s.release = func() { released.Store(true) }
	t.Cleanup(s.release)
	gate := link(t, natsAddress, func() bool {
		for !released.Load() && s.checkpoints() > 0 {
			time.Sleep(10 * time.Millisecond)
		}
		return true
	})
	s.worker = start(t, serviceToken, "worker", "--nats", "nats://"+gate, "--data-root", dataRoot)
	for _, p := range s.replicas {
		p.await("taking part in elections")
	}
	return s
}

// link forwards connections to an address. It asks before it passes anything on,
// and drops the connection if told no.
func link(t *testing.T, target string, allowed func() bool) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	forward := func(to, from net.Conn) {
		defer func() { _, _ = to.Close(), from.Close() }()
		for buffer := make([]byte, 64<<10); ; {
			n, err := io.ReadAtLeast(from, buffer, 1)
			if err != nil || !allowed() {
				return
			}
			if _, err := to.Write(buffer[:n]); err != nil {
				return
			}
		}
	}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			if far, err := net.Dial("tcp", target); err != nil {
				_ = near.Close()
			} else {
				go forward(near, far)
				go forward(far, near)
			}
		}
	}()
	return listener.Addr().String()
}

func (s *service) startNATS() {
	var err error
	s.nats, err = server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: s.natsPort, NoSigs: true, Authorization: serviceToken, AuthTimeout: 30,
		MaxPayload: 4096, // less than the model
	})
	if err != nil {
		s.t.Fatal(err)
	}
	s.nats.Start()
	s.t.Cleanup(s.nats.Shutdown)
}

func (s *service) start(replicas ...int) {
	for _, k := range replicas {
		s.replicas[k] = start(s.t, serviceToken, "coordinator", s.flags[k]...)
	}
}

func (s *service) kill(replicas ...int) {
	for _, k := range replicas {
		s.replicas[k].signal(os.Kill)
		s.replicas[k].exits(-1)
	}
}

// checkpoints returns the number of replicas whose log holds one.
func (s *service) checkpoints() (n int) {
	for _, dir := range s.dirs {
		if log, _ := os.ReadFile(filepath.Join(dir, "raft.db")); bytes.Contains(log, []byte(`"checkpoint":"`)) {
			n++
		}
	}
	return n
}

func (s *service) until(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatal("gave up waiting until " + what)
		}
	}
}

var leadingLine = regexp.MustCompile(`msg=leading term=(\d+)`)

// leader waits for the latest leader to be of a term after the one given.
func (s *service) leader(after int) (replica, term int) {
	s.t.Helper()
	s.until("there is a leader", func() bool {
		for k, p := range s.replicas {
			for _, match := range leadingLine.FindAllStringSubmatch(p.output(), -1) {
				if n, _ := strconv.Atoi(match[1]); n > term {
					replica, term = k, n
				}
			}
		}
		return term > after
	})
	return replica, term
}

func (s *service) client(args ...string) *process {
	s.t.Helper()
	return start(s.t, serviceToken, "coordinator", append(args, "--nats", s.url, "--timeout", "0")...)
}

// A submission is a client that waits for the model of the job with the key "key".
type submission struct {
	*process
	out string
}

func (s *service) submit() submission {
	out := filepath.Join(s.t.TempDir(), "model.json")
	return submission{s.client(append([]string{"submit", "--data", parquetDir, "--key", "key", "--wait", "--out", out}, servedJob...)...), out}
}

// midRun submits the job, and returns once every replica has its first checkpoint.
func (s *service) midRun() submission {
	s.t.Helper()
	client := s.submit()
	client.await("submitted")
	s.until("all replicas have a checkpoint", func() bool { return s.checkpoints() == 3 })
	return client
}

var undisturbed struct {
	sync.Mutex
	bits string
}

// bits returns a model file without what the course of the run may change.
func bits(t *testing.T, path string) string {
	t.Helper()
	m, err := model.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if m.Certificate.Status != model.Optimal || len(m.Path) != 3 || len(m.Coefficients) < 6 {
		t.Fatalf("the model is %+v", m)
	}
	m.Seconds, m.Passes = model.Seconds{}, 0
	encoded, err := json.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return string(encoded)
}

func undisturbedBits(t *testing.T) string {
	t.Helper()
	undisturbed.Lock()
	defer undisturbed.Unlock()
	if undisturbed.bits == "" {
		out := filepath.Join(t.TempDir(), "model.json")
		p := start(t, "", "coordinator", append([]string{"train", "--data", parquetDir, "--out", out}, servedJob...)...)
		p.exits(0)
		p.await(`\npass +8 `) // A shorter job could end before a test disturbs it.
		undisturbed.bits = bits(t, out)
	}
	return undisturbed.bits
}

// finishes releases the worker. The clients must then get the model of a run in one
// process, and the service must have one job, which it resumed if resumed is set.
func (s *service) finishes(resumed bool, clients ...submission) {
	s.t.Helper()
	s.release()
	for _, client := range clients {
		client.exits(0)
		if got, want := bits(s.t, client.out), undisturbedBits(s.t); got != want {
			s.t.Errorf("got  %s\nwant %s", got, want)
		}
		if resumed {
			client.await("resuming from the checkpoint")
		}
	}
	lister := s.client("jobs", "--json")
	lister.exits(0)
	var list []jobs.Status
	if err := json.Unmarshal([]byte(lister.output()), &list); err != nil || len(list) != 1 || list[0].State != jobs.Done {
		s.t.Errorf("the jobs are %s (%v)", lister.output(), err)
	}
	for k, p := range s.replicas {
		log, _ := os.ReadFile(filepath.Join(s.dirs[k], "raft.db"))
		if strings.Contains(p.output()+clients[0].output()+string(log), serviceToken) {
			s.t.Errorf("replica %d or the client gave the token away", k)
		}
	}
}
