//go:build unix

package integration

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/pkg/model"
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
	next := old
	for next == old {
		next, term = s.leader(term)
	}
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

func TestACancelledJobKeepsItsModelAndTheQueueGoesOn(t *testing.T) {
	s := newService(t)
	client, id := s.midRun(), jobs.ID("key")
	follower := s.client("logs", id, "--follow")
	follower.await("pass +1 ")
	follower.signal(os.Interrupt)
	follower.exits(0)

	dir := t.TempDir()
	groups, served, local := filepath.Join(dir, "groups.csv"), filepath.Join(dir, "served.json"), filepath.Join(dir, "local.json")
	if err := os.WriteFile(groups, []byte("feature,group\n1,g\n2,g\n20,g\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	flags := []string{"--data", libsvmFile, "--loss", "logistic", "--penalty", "group", "--groups", groups, "--path", "3", "--path-ratio", "0.05"}
	start(t, "", "coordinator", append([]string{"train", "--out", local}, flags...)...).exits(0)
	bad := s.client("submit", "--data", parquetDir, "--label", "absent", "--loss", "hinge", "--lambda-ratio", "0.5", "--wait")
	bad.await("submitted")
	s.client(append([]string{"submit", "--key", "grouped"}, flags...)...).exits(0)
	if err := os.Remove(groups); err != nil {
		t.Fatal(err)
	}

	s.client("cancel", id).exits(0)
	client.exits(3)
	if m, err := model.Load(client.out); err != nil || m.Certificate.Status != model.Stopped || m.Rows != 19600 {
		t.Errorf("got %+v, %v", m, err)
	}
	s.release()
	bad.exits(2)
	bad.await(`error: .*absent`)
	s.client("result", jobs.ID("grouped"), "--wait", "--out", served).exits(0)
	if got, want := bits(t, served), bits(t, local); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
