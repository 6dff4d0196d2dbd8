package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/fewpass/fewpass/internal/exec/checkpoint"
	"github.com/fewpass/fewpass/internal/exec/dispatch"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/server"
	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/train"
)

// forever is how long a served job waits for workers.
const forever = 100 * 365 * 24 * time.Hour

// A trainer runs the service's jobs as train would.
type trainer struct {
	pool      reduce.Cluster
	dial      transport.Options // for the same server
	connected func() bool       // whether the service itself reaches it
	scratch   string            // a directory of this process alone
}

// Check implements server.Trainer.
func (*trainer) Check(spec jobs.Spec) error {
	_, err := specOptions(spec)
	return err
}

// Workers implements server.Trainer.
func (t *trainer) Workers(ctx context.Context) ([]dispatch.Worker, error) {
	return dispatch.Census(ctx, t.dial)
}

// Train implements server.Trainer.
func (t *trainer) Train(ctx context.Context, a server.Attempt) (server.Result, error) {
	o, err := specOptions(a.Spec)
	if err != nil {
		return server.Result{}, err
	}
	pool := t.pool
	pool.Wait, pool.Log = forever, a.Log
	if !a.Resumed { // Once started, a job goes on with any number of workers.
		pool.MinWorkers = o.Cluster.MinWorkers
	}
	o.Cluster, o.Notice = &pool, a.Log
	watched := &observe.Job{ID: a.Job}
	defer watched.End()
	o.Progress = func(p train.Progress) {
		measure(watched, p)
		a.Log(progressLine(p))
		if p.Strength == 0 {
			a.Progress(jobs.Progress{Passes: p.Pass})
		} else {
			a.Progress(jobs.Progress{Passes: p.Pass, Objective: finite(p.Objective), Gap: finite(p.Gap)})
		}
	}
	m, err := t.fit(checkpoint.WithStore(dispatch.WithTerm(ctx, a.Service, a.Term), a.Store), o)
	if err != nil {
		return server.Result{}, err
	}
	content, err := t.encode(m, a.Job)
	proof := m.Certificate
	return server.Result{
		Model: content, Certificate: proof.Status, Stopped: proof.Status == model.Stopped,
		Progress: jobs.Progress{Passes: m.Passes, Objective: finite(proof.Objective), Gap: finite(proof.Gap)},
	}, err
}

// fit is train.Fit, except that it outwaits a NATS server that is down or refuses
// the service's credentials. Neither is the job's fault.
func (t *trainer) fit(ctx context.Context, o train.Options) (*model.Model, error) {
	for told := false; ; told = true {
		if t.connected() {
			if m, err := train.Fit(ctx, o); !errors.Is(err, transport.ErrUnreachable) {
				return m, err
			}
		}
		if !told {
			o.Notice("waiting for the NATS server")
		}
		select {
		case <-time.After(transport.RedialInterval):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// encode returns the very bytes that train would write.
func (t *trainer) encode(m *model.Model, job string) ([]byte, error) {
	path := filepath.Join(t.scratch, job+".model")
	defer func() { _ = os.Remove(path) }() // The next start tries again.
	if err := m.Save(path); err != nil {
		// The cause is flattened, as this is no fault of the job's input.
		return nil, fmt.Errorf("the leader cannot write the model (%s); make room in its --data-dir", err.Error())
	}
	return os.ReadFile(path)
}

// finite returns nil for a number that JSON cannot hold.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
