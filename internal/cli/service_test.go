package cli

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/replica/replicatest"
	"github.com/fewpass/fewpass/pkg/train"
)

// serveWithoutWorkers runs a service, and points the clients at it through the environment.
func serveWithoutWorkers(t *testing.T) {
	address := replicatest.Address(t)
	t.Setenv("FEWPASS_NATS", "nats://"+address)
	t.Setenv("FEWPASS_DATA_DIR", t.TempDir())
	ctx, cancel := context.WithCancel(context.Background())
	exited := make(chan int)
	go func() { exited <- run(ctx, []string{"serve", "--listen", address}, io.Discard, io.Discard) }()
	t.Cleanup(func() {
		cancel()
		if status := <-exited; status != exitDone {
			t.Errorf("serve exited with status %d", status)
		}
	})
}

func expect(t *testing.T, wantStatus int, want string, args ...string) (stdout string) {
	t.Helper()
	status, stdout, stderr := execute(t, args...)
	if status != wantStatus || !strings.Contains(stdout+stderr, want) {
		t.Fatalf("%q: status %d, want %d with %q in\n%s%s", args, status, wantStatus, want, stdout, stderr)
	}
	return stdout
}

func TestTheLifeOfAJobWithoutWorkers(t *testing.T) {
	serveWithoutWorkers(t)
	expect(t, exitDone, "[]", "jobs", "--json")
	expect(t, exitDone, "[]", "workers", "--json")
	t.Setenv("FEWPASS_LOSS", "logistic")
	t.Setenv("FEWPASS_SEED", "7")
	t.Setenv("FEWPASS_LAMBDA_RATIO", "0.5")
	file := sideFile(t, "data: s3://bucket/parts\nloss: hinge\nlambda: 0\nlabel: y\nheader: no\ndrop: [a, 'b,c']\nclass-weight: {yes: 5}\nname: nightly > *\n")
	id := strings.TrimSpace(expect(t, exitDone, jobs.ID("k"), "submit", file, "--label", "007", "--key", "k"))
	expect(t, exitDone, id, "submit", "--key", "k", "--name", "nightly > *", "--data", "s3://bucket/parts", "--loss", "hinge", "--lambda", "0",
		"--label", "007", "--header", "no", "--drop", `a,"b,c"`, "--class-weight", "yes=5")
	expect(t, exitUsage, "has other options", "submit", file, "--key", "k")
	expect(t, exitDone, `--class-weight=yes=5 --data=s3://bucket/parts --drop=a,"b,c" --header=no --label=007 --lambda=0 --loss=hinge --seed=7`, "status", id)
	expect(t, exitDone, "nightly > *", "jobs")
	expect(t, exitFailed, "add --wait", "result", id)

	expect(t, exitDone, id, "cancel", id)
	expect(t, exitDone, "", "logs", id, "--follow")
	expect(t, exitFailed, "was cancelled", "result", id, "--wait")
	expect(t, exitFailed, "was cancelled", "submit", file, "--label", "007", "--key", "k", "--wait")
	var job jobs.Status
	if err := json.Unmarshal([]byte(expect(t, exitDone, "", "status", id, "--json")), &job); err != nil || job.State != jobs.Cancelled || job.Finished.IsZero() {
		t.Errorf("got %+v, %v", job, err)
	}
	expect(t, exitUsage, `no job "nightly"`, "logs", "nightly")
}

func TestBadJobsAreRefusedBeforeConnecting(t *testing.T) {
	for want, args := range map[string][]string{
		"--data is required": {},
		`--penalty takes l1, group, group-linf, slope or l0, not "l7"`: {"--data", "d", "--penalty", "l7"},
		"--missing takes":          {"--data", "d", "--missing", "guess"},
		"--tol cannot be 0":        {"--data", "d", "--tol", "0"},
		"standard input":           {"--data", "/dev/stdin"},
		"with no credentials":      {"--data", "s3://key:sesame@bucket/d"},
		"--key is empty":           {"--data", "d", "--key="},
		"--out needs --wait":       {"--data", "d", "--out", "m.json"},
		"must start with the head": {"--data", "d", "--penalty", "group", "--groups", sideFile(t, "a,b\n")},
		"--nats is required":       {"--data", "d"},
		`line 2: "lamda" is no`:    {sideFile(t, "data: d\nlamda: 1\n")},
		"line 2: data comes twice": {sideFile(t, "data: d\ndata: e\n")},
		"takes a single value":     {sideFile(t, "data: [d, e]\n")},
		"lambda has no value":      {sideFile(t, "lambda:\n")},
		"give a number":            {sideFile(t, "lambda: much\n")},
		"one YAML document":        {sideFile(t, "data: d\n---\ndata: e\n")},
		"named with --data":        {example},
	} {
		expect(t, exitUsage, want, append([]string{"submit"}, args...)...)
	}
	expect(t, exitUsage, "instead of --listen", "serve", "--data-dir", t.TempDir(), "--listen", "127.0.0.1:0", "--peers", "a=h:1,b=h:2,c=h:3")
	t.Setenv("FEWPASS_CV", "many")
	expect(t, exitUsage, "FEWPASS_CV", "train")
}

func TestAStoredJobHasTheClientsOptionsAndOpensNoFile(t *testing.T) {
	bounds, data := sideFile(t, "feature,lower,upper\nage,0,\n"), filepath.Join(t.TempDir(), "data")
	s, c := &specFlags{}, &cobra.Command{}
	s.add(c)
	if err := c.ParseFlags([]string{
		"--data", data, "--lambda", "0", "--intercept=false", "--standardize", "--shard-bytes", "1234567", "--drop", "a", "--drop", "b", "--bounds", bounds,
	}); err != nil {
		t.Fatal(err)
	}
	want, err := s.check(c)
	if err != nil {
		t.Fatal(err)
	}
	spec, err := s.spec(c)
	if err != nil {
		t.Fatal(err)
	}
	var got train.Options
	if err = os.WriteFile(bounds, []byte("feature,lower,upper\nheight,0,\n"), 0o600); err == nil {
		got, err = specOptions(spec)
	}
	if err != nil || !reflect.DeepEqual(got, want) || *got.Lambda != 0 || got.Data.ShardBytes != 1234567 || len(got.Data.Drop) != 2 {
		t.Errorf("got %+v (%v)\nwant %+v", got, err, want)
	}
	spec.Files = nil
	if _, err := specOptions(spec); err == nil {
		t.Error("the service read a file that a job named")
	}
	if _, err := specOptions(jobs.Spec{Flags: []jobs.Flag{{Name: "data", Value: data}, {Name: "checkpoint", Value: data}}}); err == nil {
		t.Error("a job chose a directory for the service to write to")
	}
}

func TestAClientGivesUpWithoutTellingItsPassword(t *testing.T) {
	address := replicatest.Address(t)
	stdout := expect(t, exitFailed, "with --key", "submit", "--data", "d", "--nats", "nats://user:sesame@"+address, "--timeout", "1ms")
	if _, _, stderr := execute(t, "jobs", "--nats", "nats://user:sesame@"+address, "--timeout", "1ms"); stdout != "" || strings.Contains(stderr, "sesame") {
		t.Errorf("got %q and %q", stdout, stderr)
	}
}

func TestTrainLogsOnlyJSONIfAsked(t *testing.T) {
	for label, want := range map[string]string{"diagnosis": `"msg":"pass","pass":1`, "absent": `"level":"ERROR"`} {
		_, _, stderr := execute(t, "train", "--data", example, "--label", label, "--loss", "hinge", "--lambda-ratio", "0.5",
			"--out", filepath.Join(t.TempDir(), "m.json"), "--log-format", "json", "--http", "127.0.0.1:0")
		for line := range strings.Lines(stderr) {
			if !json.Valid([]byte(line)) {
				t.Errorf("not JSON: %s", line)
			}
		}
		if !strings.Contains(stderr, want) {
			t.Errorf("no %s in %s", want, stderr)
		}
	}
}
