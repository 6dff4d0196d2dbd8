package workercmd

import (
	"context"
	"net"
	"os"
	"strings"
	"testing"
)

func TestUsage(t *testing.T) {
	t.Setenv("GOGC", "100") // leaves the test's collector alone
	// With its context over, a worker that accepts its flags stops before it dials.
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	dir, url := t.TempDir(), "nats://ann:secret@"+listener.Addr().String()
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"--help"}, 0, "--data-root DIR"},
		{[]string{"--nats", url, "--data-root", dir, "--data-root", "."}, 0, ""},
		{nil, 2, "--nats is required"},
		{[]string{"--nats", url}, 2, "--data-root is required"},
		{[]string{"--nats", url, "--data-root", dir, "--data-root", "absent"}, 2, "absent"},
		{[]string{"--nats", url, "--data-root", os.Args[0]}, 2, "is not a directory"},
		{[]string{"--nats", url + "x", "--data-root", dir}, 2, "not a valid URL"},
		{[]string{"--nats", url, "--data-root", dir, "--token-file", "absent"}, 2, "--token-file"},
		{[]string{"--nats", url, "--data-root", "s3://bucket/prefix", "--memory", "4GiB", "--spill-dir", dir}, 0, ""},
		{[]string{"--nats", url, "--data-root", dir, "--memory", "lots"}, 2, "give a size"},
		{[]string{"--nats", url, "--data-root", dir, "--memory", "512"}, 2, "--memory 512 B is too little"},
		{[]string{"--nats", url, "--data-root", dir, "--spill-dir", "absent"}, 2, "--spill-dir"},
		{[]string{"--nats", url, "--data-root", "s3://"}, 2, "does not name a bucket"},
		{[]string{"--nats", url, "--data-root", "s3://key:sec/ret+secret@bucket"}, 2, "credentials in it"},
		{[]string{"--nats", url, "--data-root", dir, "--token-file", "secret"}, 2, "--token-file names no file"},
		{[]string{"--nats", url, "--data-root", dir, "--nats-creds", "-----BEGIN secret"}, 2, "not its content"},
		{[]string{"--nats", url, "--data-root", dir, "--drain", "-1s"}, 2, "must not be negative"},
		{[]string{"--nats", url, "--data-root", dir, "--log-format", "xml"}, 2, "text or json"},
		{[]string{"--nats", url, "--data-root", dir, "--log-level", "loud"}, 2, "debug, info, warn or error"},
		{[]string{"--nats", url, "--log-format", "json"}, 2, `"level":"ERROR","msg":"cannot go on","error":"--data-root is required`},
		{[]string{"--nats", url, "--data-root", dir, "--http", ":0"}, 2, "needs a credential"},
		{[]string{"--token=secret"}, 2, "unknown flag: --token"},
		{[]string{url}, 2, "only flags"},
	} {
		var out strings.Builder
		status := Main(ctx, c.args, &out, &out)
		if status != c.status || !strings.Contains(out.String(), c.want) || strings.Contains(out.String(), "secret") {
			t.Errorf("%v: status %d, output %q", c.args, status, out.String())
		}
	}
}
