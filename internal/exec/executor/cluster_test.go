package executor

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/exec/worker"
	"github.com/fewpass/fewpass/pkg/reduce"
)

func TestAWorkerServesOneEmbeddedServerAfterAnother(t *testing.T) {
	t.Parallel()
	address := freeAddress(t)
	r := &rig{TB: t, probe: newProbe(), token: "hunter2", timing: steady}
	r.worker("nats://" + address)
	for job := range 2 {
		s := r.connect(reduce.Cluster{Listen: address})
		check(t, s, r.use(s, toy{Count: 3}), add{Factors: factors(5)})
		closeSession(t, s)
		r.await(t, "close ", 3*(job+1))
	}
	r.log.await(t, "listening on nats://"+address, 2)
	if leaks := append(r.with("hunter2"), r.log.with("hunter2")...); len(leaks) > 0 {
		t.Errorf("the token is in the log: %v", leaks)
	}
}

func TestTooFewWorkers(t *testing.T) {
	t.Parallel()
	_, err := Connect(t.Context(), reduce.Cluster{Listen: "localhost:0", Wait: 50 * time.Millisecond})
	wantError(t, err, false, "no worker joined within 50ms", "worker --nats nats://127.0.0.1:")

	r := newRig(t, steady, server.Options{})
	r.worker(r.url)
	_, err = Connect(t.Context(), reduce.Cluster{URL: r.url, MinWorkers: 2, Wait: time.Second})
	wantError(t, err, false, "only 1 of 2 workers joined within 1s")
}

func TestConnectCanBeCancelled(t *testing.T) {
	t.Parallel()
	mute := listen(t).Addr().String()
	for _, c := range []reduce.Cluster{{Listen: "127.0.0.1:0"}, {URL: mute}} {
		cause := errors.New("interrupted")
		ctx, cancel := context.WithTimeoutCause(t.Context(), 50*time.Millisecond, cause)
		if _, err := Connect(ctx, c); !errors.Is(err, cause) {
			t.Errorf("%+v: got %v", c, err)
		}
		cancel()
	}
}

func TestBadSettings(t *testing.T) {
	t.Parallel()
	taken := listen(t).Addr().String()
	guarded := newRig(t, steady, server.Options{Authorization: "right"}).url
	denied := newRig(t, steady, server.Options{Users: []*server.User{{
		Username: "ann", Password: "hunter2",
		Permissions: &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{"fewpass.>"}}},
	}}}).url
	login := func(url string) string { return strings.Replace(url, "//", "//ann:hunter2@", 1) }
	for _, c := range []struct {
		reduce.Cluster
		want string
	}{
		{reduce.Cluster{}, "either --listen"},
		{reduce.Cluster{Listen: taken, URL: guarded}, "either --listen"},
		{reduce.Cluster{Listen: taken, MinWorkers: -1}, "--min-workers"},
		{reduce.Cluster{Listen: taken, Wait: -1}, "--worker-wait"},
		{reduce.Cluster{Listen: ":0"}, "needs a credential"},
		{reduce.Cluster{Listen: "4222"}, "HOST:PORT"},
		{reduce.Cluster{Listen: taken}, "--listen " + taken + ": bind: "},
		{reduce.Cluster{URL: guarded}, "refused the credentials"},
		{reduce.Cluster{URL: guarded, Token: "hunter2"}, "refused the credentials"},
		{reduce.Cluster{URL: login(guarded)}, "server at " + guarded + " refused"},
		{reduce.Cluster{URL: login(guarded) + "x"}, "not a valid URL"},
		{reduce.Cluster{URL: login(denied)}, `publish and subscribe to "fewpass.>"`},
		{reduce.Cluster{URL: newRig(t, steady, server.Options{MaxPayload: 100}).url}, "max_payload of 100"},
	} {
		_, err := Connect(t.Context(), c.Cluster)
		wantError(t, err, true, c.want)
		if strings.Contains(err.Error(), "hunter2") {
			t.Errorf("a secret is in %q", err)
		}
	}

	absent := "nats://" + freeAddress(t)
	_, err := Connect(t.Context(), reduce.Cluster{URL: login(absent), Wait: time.Millisecond})
	wantError(t, err, false, "cannot reach the NATS server at "+absent)

	err = worker.Run(t.Context(), worker.Config{URL: guarded, Security: transport.Security{Token: "wrong"}, Timing: steady})
	wantError(t, err, true, "refused the credentials")
}
