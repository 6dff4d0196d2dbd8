package test

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const (
	rows   = 24_000
	shards = "FEWPASS_SHARD_BYTES=400000"
)

var (
	coordinators = []string{"coordinator-0", "coordinator-1", "coordinator-2"}
	workers      = []string{"worker-0", "worker-1", "worker-2"}
)

func TestContainers(t *testing.T) {
	n := newNode(t)
	writeData(t, n.data)
	image := n.images["fewpass:dev"]
	if user := run(t, "docker", "image", "inspect", "--format", "{{.Config.User}}", image); user != "65532:65532" {
		t.Errorf("the image runs as %q", user)
	}
	t.Log("bytes in the image:", run(t, "docker", "image", "inspect", "--format", "{{.Size}}", image))
	t.Run("job", func(t *testing.T) { testJob(t, n) })
	t.Run("service", func(t *testing.T) { testService(t, n) })
}

// writeData compresses its files, so that reading them needs a temporary directory.
func writeData(t *testing.T, dir string) {
	random := rand.New(rand.NewPCG(1, 2))
	for part := range 3 {
		var packed bytes.Buffer
		out := gzip.NewWriter(&packed)
		for j := range 30 {
			fmt.Fprint(out, "x", j, ",")
		}
		fmt.Fprintln(out, "label")
		for range rows / 3 {
			score := random.NormFloat64()
			for j := range 30 {
				x := random.NormFloat64()
				score += x / float64(1+j)
				fmt.Fprintf(out, "%.3f,", x)
			}
			fmt.Fprintln(out, score > 0)
		}
		must(t, out.Close())
		write(t, filepath.Join(dir, "train", fmt.Sprint(part, ".csv.gz")), packed.Bytes())
	}
	must(t, os.Chmod(dir, 0o755))
}

// A model holds the fields that must agree to the last bit, which JSON keeps.
type model struct {
	Rows         int
	Intercept    float64
	Coefficients map[string]float64
	Certificate  map[string]any
	Path         []model
}

func parse[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	must(t, json.Unmarshal(text, &value))
	return value
}

func fetchModel(t *testing.T, container string) model {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.json")
	run(t, "docker", "cp", container+":/state/model.json", path)
	return parse[model](t, read(t, path))
}

// inProcess trains in one container, as the image's own user and without a network.
func (n *node) inProcess(t *testing.T, flags []string) model {
	t.Helper()
	name := unique()
	run(t, "docker", append([]string{
		"create", "--pull", "never", "--name", name, "--network", "none", "--env", shards, "--volume", n.data + ":/data:ro",
		n.images["fewpass:dev"], "coordinator", "train", "--out", "/state/model.json",
	}, flags...)...)
	removeLater(t, "rm", "--force", name)
	run(t, "docker", "start", "--attach", name)
	m := fetchModel(t, name)
	if m.Rows != rows || m.Certificate["status"] != "optimal" || len(m.Coefficients) < 10 {
		t.Fatalf("the model in process is %+v", m)
	}
	return m
}

func expectSame(t *testing.T, got, want model) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func (c *cluster) exits(pod string) {
	c.t.Helper()
	await(c.t, pod+" to exit", func() bool { return c.docker("inspect --format {{.State.Running}}", pod) == "false" })
	if status := c.docker("wait", pod); status != "0" {
		c.t.Fatalf("%s exited with status %s", pod, status)
	}
}

// checkLogs expects JSON from the product, and no secret from anyone.
func (c *cluster) checkLogs() {
	for pod := range c.pods {
		log := c.log(pod)
		for _, key := range []string{"token", "metrics-token"} {
			if strings.Contains(log, c.manifests.secret(key)) {
				c.t.Errorf("%s logged the %s", pod, key)
			}
		}
		if slices.Contains(workers, pod) || slices.Contains(coordinators, pod) {
			for line := range strings.Lines(log) {
				if !json.Valid([]byte(line)) {
					c.t.Errorf("%s logged %q", pod, line)
				}
			}
		}
	}
}

func testJob(t *testing.T, n *node) {
	c := n.apply(t, "job", shards)
	c.exits("train")
	expectSame(t, fetchModel(t, c.container("train")), n.inProcess(t, c.pods["train"].Spec.Containers[0].Args))
	for _, worker := range workers {
		c.awaitReady(worker, false) // The server went with the job.
		if got := c.metric(worker, "fewpass_shard_seconds_count"); got < 1 {
			t.Errorf("%s worked on %v shards", worker, got)
		}
		c.docker("kill --signal TERM", worker)
		c.exits(worker)
	}
	// A new pod of the Job is ready before it has workers, or none could reach it.
	c.docker("start", "train")
	c.awaitReady("train", true)
	c.checkLogs()
}

// A job is what `coordinator status --json` prints.
type job struct{ ID, State string }

// client runs a job command in a pod, with that pod's settings.
func (c *cluster) client(pod string, args ...string) []byte {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	defer cancel()
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, "docker", slices.Concat([]string{"exec", c.container(pod), "coordinator"}, args, []string{"--timeout=0"})...)
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		c.t.Fatalf("coordinator %q: %v\n%s", args, err, &stderr)
	}
	return out
}

func (c *cluster) leader(among []string) (leader string) {
	c.t.Helper()
	await(c.t, "a leader", func() bool {
		k := slices.IndexFunc(among, func(pod string) bool { return c.metric(pod, "fewpass_leader") == 1 })
		leader = among[max(k, 0)]
		return k >= 0
	})
	return leader
}

func (c *cluster) signalWorkers(signal string) {
	args := []string{"kill", "--signal", signal}
	for _, worker := range workers {
		args = append(args, c.container(worker))
	}
	run(c.t, "docker", args...)
}

// holdInMidRun submits a job, and freezes the workers once it is under way. The
// job cannot end then, however slow the test is. One that got away is replaced.
func (c *cluster) holdInMidRun(flags []string) (id, leader string) {
	c.t.Helper()
	await(c.t, "a job to be caught in mid-run", func() bool {
		if id == "" {
			c.signalWorkers("STOP")
			id = parse[job](c.t, c.client(coordinators[0], append([]string{"submit", "--json", "--checkpoint-every=1ms"}, flags...)...)).ID
		}
		c.signalWorkers("CONT")
		c.signalWorkers("STOP")
		leader = c.leader(coordinators)
		underWay := c.metric(leader, fmt.Sprintf("fewpass_job_passes{id=%q}", id)) >= 10
		switch state := parse[job](c.t, c.client(leader, "status", id, "--json")).State; state {
		case "done":
			id = ""
		case "failed":
			c.t.Fatalf("the job failed: %s", c.client(leader, "logs", id))
		}
		return underWay && id != ""
	})
	return id, leader
}

func testService(t *testing.T, n *node) {
	c := n.apply(t, "service", shards)
	for pod := range c.pods {
		c.awaitReady(pod, true)
	}
	if _, err := c.exec(workers[0], "/probe", "8080", "/metrics"); err == nil || !strings.Contains(err.Error(), "401") {
		t.Errorf("/metrics without a token gives %v", err)
	}
	single := []string{"--data=/data/train", "--label=label", "--loss=hinge", "--lambda-ratio=0.01"}
	id := parse[job](t, c.client(coordinators[0], append([]string{"submit", "--json", "--min-workers=3"}, single...)...)).ID
	expectSame(t, parse[model](t, c.client(coordinators[0], "result", id, "--wait")), n.inProcess(t, single))

	// The small budget keeps the rows on the workers, so the path takes many passes.
	path := []string{"--data=/data/train", "--label=label", "--loss=hinge", "--path=80", "--path-ratio=0.001", "--budget=1MB"}
	want := n.inProcess(t, path)
	id, deposed := c.holdInMidRun(path)
	c.cutOff(deposed)
	others := slices.DeleteFunc(slices.Clone(coordinators), func(pod string) bool { return pod == deposed })
	leader := c.leader(others)
	c.signalWorkers("CONT")
	expectSame(t, parse[model](t, c.client(leader, "result", id, "--wait")), want)
	if log := c.client(leader, "logs", id); !bytes.Contains(log, []byte("resuming from the checkpoint")) {
		t.Errorf("the job was not resumed:\n%s", log)
	}
	c.awaitReady(deposed, false)
	c.heal(deposed)
	c.awaitReady(deposed, true)

	// With another replica gone, a majority needs the one that was cut off.
	c.docker("kill", leader)
	id = parse[job](t, c.client(deposed, append([]string{"submit", "--json"}, single...)...)).ID
	expectSame(t, parse[model](t, c.client(deposed, "result", id, "--wait")), n.inProcess(t, single))
	done := len(parse[[]job](t, c.client(deposed, "jobs", "--json")))
	await(t, "the healed replica to know every job", func() bool { return c.metric(deposed, `fewpass_jobs{state="done"}`) == float64(done) })
	c.checkLogs()
}
