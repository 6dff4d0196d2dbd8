//go:build unix

package integration

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/pkg/model"
)

const anyPort = "127.0.0.1:0"

func TestSameBitsInProcessAndOnWorkers(t *testing.T) {
	for name, c := range map[string]struct{ data, solver string }{
		"Parquet":        {parquetDir, "auto"},
		"LIBSVM":         {libsvmFile, "auto"},
		"Parquet colgen": {parquetDir, "colgen"},
		"LIBSVM newton":  {libsvmFile, "newton"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want := inProcess(t, c.data, "--solver", c.solver)
			for _, count := range []int{1, 3} {
				coordinator := train(t, "", c.data, "--solver", c.solver, "--listen", anyPort, "--min-workers", strconv.Itoa(count))
				var workers []*process
				for range count {
					workers = append(workers, startWorker(t, coordinator.url()))
				}
				coordinator.gives(want)
				for _, w := range workers {
					w.await("job started") // Each of them got shards.
					w.signal(syscall.SIGTERM)
					w.exits(0)
				}
			}
		})
	}
}

func TestTwoJobsAtOnceOnAnExternalServer(t *testing.T) {
	t.Parallel()
	const token = "open-sesame"
	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, Authorization: token, AuthTimeout: 30, MaxPayload: 4096,
	})
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(s.Shutdown)
	url, tokenFile := s.ClientURL(), filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(tokenFile, []byte(token+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	worker := func(token string, flags ...string) *process {
		return start(t, token, "worker", append(flags, "--data-root", t.TempDir(), "--data-root", dataRoot)...)
	}
	dense := train(t, token, parquetDir, "--nats", url, "--min-workers", "3")
	sparse := train(t, "", libsvmFile, "--nats", url, "--min-workers", "3", "--token-file", tokenFile)
	all := []*process{
		dense.process, sparse.process,
		worker(token, "--nats", url),
		worker("", "--nats", url, "--token-file", tokenFile),
		worker("", "--nats", strings.Replace(url, "//", "//"+token+"@", 1)),
	}
	dense.gives(inProcess(t, parquetDir))
	sparse.gives(inProcess(t, libsvmFile))
	for _, p := range all {
		if strings.Contains(p.output(), token) {
			t.Errorf("%s printed the token", p.command.Path)
		}
	}

	train(t, "wrong", libsvmFile, "--nats", url).fails(2, "refused the credentials")
	refused := worker("wrong", "--nats", url)
	refused.exits(2)
	refused.await("refused the credentials")
}

func TestAWorkerStartsFirstAndOutlivesItsCoordinators(t *testing.T) {
	t.Parallel()
	l := listen(t)
	address := l.Addr().String()
	if err := l.Close(); err != nil {
		t.Fatal(err)
	}
	w := startWorker(t, "nats://"+address)
	w.await("cannot reach the NATS server")
	for _, data := range []string{parquetDir, libsvmFile} {
		train(t, "", data, "--listen", address).gives(inProcess(t, data))
	}
	w.signal(os.Interrupt)
	w.exits(0)
}

func TestAWorkerIsKilledInMidRun(t *testing.T) {
	t.Parallel()
	coordinator := train(t, "", parquetDir, "--listen", anyPort, "--min-workers", "3")
	b := coordinator.barrier()
	victim := startWorker(t, b.url)
	startWorker(t, coordinator.url())
	startWorker(t, coordinator.url())
	b.await()
	victim.signal(syscall.SIGKILL)
	coordinator.gives(inProcess(t, parquetDir))
	coordinator.await(`(?s)\npass .*` + victim.name() + ` lost.*\npass `)
}

func TestTheOnlyWorkerFreezesAndComesBack(t *testing.T) {
	t.Parallel()
	coordinator := train(t, "", libsvmFile, "--listen", anyPort)
	b := coordinator.barrier()
	w := startWorker(t, b.url)
	b.await()
	w.signal(syscall.SIGSTOP)
	coordinator.await(w.name() + " lost")
	b.lift()
	w.signal(syscall.SIGCONT)
	coordinator.gives(inProcess(t, libsvmFile))
}

func TestAnInterruptWritesTheBestModelSoFar(t *testing.T) {
	t.Parallel()
	coordinator := train(t, "", parquetDir, "--listen", anyPort)
	b := coordinator.barrier()
	startWorker(t, b.url)
	b.await()
	coordinator.signal(os.Interrupt)
	got, best := coordinator.model(3).Certificate, inProcess(t, parquetDir).Certificate
	if got.Status != model.Stopped || got.Objective < best.LowerBound || got.Objective > 1 || got.LowerBound > best.Objective {
		t.Errorf("got the certificate %+v, where the optimum's is %+v", got, best)
	}
}

func TestNoWorkerGivesATimedError(t *testing.T) {
	t.Parallel()
	train(t, "", libsvmFile, "--listen", anyPort, "--worker-wait", "300ms").fails(1, "no worker joined within 300ms: start one with `worker --nats")
}

func TestBadListenAddressesAreRefused(t *testing.T) {
	t.Parallel()
	for _, address := range []string{":0", "0.0.0.0:0"} {
		train(t, "", libsvmFile, "--listen", address, "--worker-wait", "1ms").fails(2, "beyond loopback and so needs a credential")
	}
	train(t, "", libsvmFile, "--listen", listen(t).Addr().String()).fails(2, "address already in use")
}

func TestDataOutsideTheDataRootIsRefused(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	link := filepath.Join(root, "link.libsvm")
	if err := os.Symlink(libsvmFile, link); err != nil {
		t.Fatal(err)
	}
	for _, data := range []string{parquetDir, libsvmFile, link} {
		coordinator := train(t, "", data, "--listen", anyPort)
		start(t, "", "worker", "--nats", coordinator.url(), "--data-root", root)
		coordinator.fails(2, "outside the worker's data roots")
	}
}
