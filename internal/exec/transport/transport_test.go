package transport

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/proto"
)

func TestListenAddress(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:4222":            "127.0.0.1 4222",
		"127.8.9.10:1":              "127.8.9.10 1",
		"[::1]:4222":                "::1 4222",
		"LocalHost:0":               "127.0.0.1 -1",
		":4222":                     "needs a credential",
		"0.0.0.0:4222":              "needs a credential",
		"[::]:4222":                 "needs a credential",
		"192.0.2.1:4222":            "needs a credential",
		"localhost.example:4222":    "needs a credential",
		"127.0.0.1":                 "HOST:PORT",
		"127.0.0.1:65536":           "HOST:PORT",
		"127.0.0.1:-1":              "HOST:PORT",
		"nats://127.0.0.1:4222":     "HOST:PORT",
		"some-token@127.0.0.1:4222": "HOST:PORT",
	} {
		o, err := serverOptions(address, Security{})
		got := fmt.Sprint(err)
		if !fault.IsInput(err) {
			got = fmt.Sprint(o.Host, " ", o.Port)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", address, got, want)
		}
	}
	if o, err := serverOptions(":4222", Security{Token: "token"}); err != nil || o.Host != "0.0.0.0" || o.Port != 4222 {
		t.Errorf("with a token: got %+v, %v", o, err)
	}
}

func TestPublicURL(t *testing.T) {
	for raw, want := range map[string]string{
		"host":                          "nats://host",
		"host:4222":                     "nats://host:4222",
		"nats://ann:secret@host:4222/":  "nats://host:4222",
		"tls://secret@a, secret@[::1]":  "tls://a,nats://[::1]",
		"":                              "",
		"http://host":                   "",
		"nats://host:70000":             "",
		"nats://ann:sec%ret@host":       "",
		"nats://secret/secret@host":     "",
		"nats://secret#secret@host":     "",
		"nats://secret,secret@host":     "",
		"nats://ann:secret@host:secret": "",
	} {
		got, err := PublicURL(raw)
		if got != want || fault.IsInput(err) != (want == "") || strings.Contains(fmt.Sprint(err), "secret") {
			t.Errorf("%q: got %q, %v; want %q", raw, got, err, want)
		}
	}
}

func TestReadToken(t *testing.T) {
	t.Setenv(TokenVariable, "from-environment")
	write := func(content string) string {
		path := filepath.Join(t.TempDir(), "token")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	for file, want := range map[string]string{
		"":                                   "from-environment",
		write("from-file\r\n"):               "from-file",
		write(" \n"):                         "",
		write(strings.Repeat("x", 5000)):     "",
		t.TempDir():                          "",
		filepath.Join(t.TempDir(), "absent"): "",
	} {
		if got, err := (&SecurityFlags{tokenFile: file}).Read(); got.Token != want || fault.IsInput(err) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", file, got, err, want)
		}
	}
}

func TestChunksSpanParts(t *testing.T) {
	const whole = "abcdefghijkl"
	o := Offer{parts: [][]byte{[]byte("a"), nil, []byte("bcdefgh"), []byte("ij"), []byte("kl")}}
	for size := 1; size <= len(whole)+1; size++ {
		o.parcel = proto.Parcel{Size: uint64(len(whole)), ChunkSize: uint32(size)}
		for index := range len(whole) + 2 {
			want := whole[min(index*size, len(whole)):min((index+1)*size, len(whole))]
			if got := string(o.chunk(uint64(index))); got != want {
				t.Errorf("chunk %d of size %d is %q, want %q", index, size, got, want)
			}
		}
		if got := o.chunk(1 << 63); len(got) > 0 {
			t.Errorf("a chunk far past the end is %q", got)
		}
	}
}
