//go:build unix

package integration

import (
	"os"
	"syscall"
	"testing"
)

func TestTheLeaderIsKilled(t *testing.T) {
	s := newService(t)
	client := s.midRun()
	leader, _ := s.leader(0)
	s.kill(leader)
	s.finishes(true, client)
}

func TestTheLeaderIsCutOffAndComesBack(t *testing.T) {
	s := newService(t)
	client := s.midRun()
	old, term := s.leader(0)
	s.cut[old].Store(true) // It still reaches NATS, and so the worker and the client.
	next, _ := s.leader(term)
	s.replicas[old].await("no longer leading")
	s.cut[old].Store(false)
	// No majority is left without the replica that was cut off.
	s.kill(3 - old - next)
	s.finishes(true, client)
}

func TestEverythingRestarts(t *testing.T) {
	s := newService(t)
	client := s.midRun()
	s.kill(0, 1, 2)
	s.worker.signal(os.Kill)
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
	s.start(0, 1, 2)
	start(t, serviceToken, "worker", "--nats", s.url, "--data-root", dataRoot)
	s.startNATS()
	s.finishes(true, client)
}

func TestAReplicaLosesItsDisk(t *testing.T) {
	s := newService(t)
	client := s.midRun()
	wiped, term := s.leader(0)
	s.kill(wiped)
	if err := os.RemoveAll(s.dirs[wiped]); err != nil {
		t.Fatal(err)
	}
	s.start(wiped)
	s.replicas[wiped].await(`(?s)joining a service that exists.*taking part in elections`)
	// No majority is left without the replica that was wiped.
	next, _ := s.leader(term)
	if next == wiped {
		next = (wiped + 1) % 3
	}
	s.kill(next)
	s.finishes(true, client)
}

func TestASubmitIsRetriedWhileTheLeaderIsStopped(t *testing.T) {
	s := newService(t)
	first := s.midRun()
	first.signal(os.Kill)
	leader, _ := s.leader(0)
	s.replicas[leader].signal(syscall.SIGTERM)
	s.replicas[leader].exits(0)
	s.finishes(true, s.submit(), s.submit())

	other := s.client("submit", "--data", parquetDir, "--key", "key", "--loss", "hinge", "--lambda-ratio", "0.5")
	other.exits(2)
	other.await("has other options")
}
