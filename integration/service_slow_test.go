//go:build unix && slow

package integration

import (
	"syscall"
	"testing"
)

// A frozen leader wakes up believing that it leads, in the middle of its job.
func TestTheLeaderFreezesAndWakes(t *testing.T) {
	s := newService(t)
	client := s.midRun()
	old, term := s.leader(0)
	s.replicas[old].signal(syscall.SIGSTOP)
	s.leader(term)
	s.release()
	client.await("resuming from the checkpoint")
	s.replicas[old].signal(syscall.SIGCONT)
	s.replicas[old].await("no longer leading")
	s.finishes(true, client)
}

func TestOneLeaderAfterAnotherIsKilled(t *testing.T) {
	s := newService(t)
	client := s.midRun()
	for leader, term, k := 0, 0, 0; k < 5; k++ {
		leader, term = s.leader(term)
		s.kill(leader)
		s.start(leader)
	}
	s.finishes(true, client)
}

func TestNATSRestartsUnderTheService(t *testing.T) {
	s := newService(t)
	client := s.midRun()
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
	s.startNATS()
	s.finishes(false, client)
}
