//go:build unix

package integration

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/fewpass/fewpass/internal/service/replica/replicatest"
)

// anySecret matches the tokens of these tests, a seed, a JWT and a private key.
var anySecret = regexp.MustCompile(`sesame|SU[A-Z2-7]{56}|eyJ[\w-]{20}|PRIVATE KEY-|MC4CAQAw`)

func keepSecrets(t *testing.T, processes ...*process) {
	t.Helper()
	for _, p := range processes {
		if secret := anySecret.FindString(p.output()); secret != "" {
			t.Errorf("%q printed %q", p.command.Args, secret)
		}
	}
}

// unfailing returns the value of a call that depends on no input.
func unfailing[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fileOf(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// credentialsOf returns the credentials file of a new user of an account.
func credentialsOf(t *testing.T, account nkeys.KeyPair) string {
	user := unfailing(nkeys.CreateUser())
	claims := jwt.NewUserClaims(unfailing(user.PublicKey()))
	claims.Pub.Allow.Add("fewpass.>")
	claims.Sub.Allow.Add("fewpass.>")
	return fileOf(t, unfailing(jwt.FormatUserConfig(unfailing(claims.Encode(account)), unfailing(user.Seed()))))
}

// A login is a token and flags.
type login struct {
	token string
	flags []string
}

func as(token string, flags ...string) login { return login{token, flags} }

func (l login) worker(t *testing.T, url string) *process {
	return start(t, l.token, "worker", append([]string{"--nats", url, "--data-root", dataRoot, "--log-level", "debug"}, l.flags...)...)
}

// refusedAt checks that both programs give up, with the cause.
func (l login) refusedAt(t *testing.T, url, cause string) {
	t.Helper()
	for _, p := range []*process{l.worker(t, url), start(t, l.token, "coordinator", append([]string{"jobs", "--nats", url}, l.flags...)...)} {
		p.exits(2)
		p.await(cause)
		keepSecrets(t, p)
	}
}

func (c *training) givesInSecret(t *testing.T, w *process) {
	t.Helper()
	c.gives(inProcess(t, libsvmFile))
	keepSecrets(t, c.process, w)
	if secret := anySecret.Find(unfailing(os.ReadFile(c.out))); secret != nil {
		t.Errorf("the model holds %q", secret)
	}
}

func TestTheEmbeddedServerAdmitsOnlyItsOwn(t *testing.T) {
	t.Parallel()
	ours, theirs := replicatest.NewAuthority(t), replicatest.NewAuthority(t)
	identity := func(a *replicatest.Authority, flags ...string) []string {
		cert, key := a.Issue("127.0.0.1")
		return append(flags, "--nats-cert", cert, "--nats-key", key)
	}
	account := unfailing(nkeys.CreateAccount())
	creds := credentialsOf(t, account)
	type refusal struct {
		login
		cause string
	}
	const denied = "refused the credentials"
	for name, c := range map[string]struct {
		server, client login
		refusals       []refusal
	}{
		"token": {as("sesame"), as("sesame"), []refusal{
			{as(""), denied}, {as("sesame2"), denied}, {as("", "--nats-creds", creds), denied},
			{as("sesame", "--nats-ca", ours.File), "does not offer TLS"},
		}},
		"credentials file": {as("", "--nats-creds", creds), as("", "--nats-creds", creds), []refusal{
			{as(""), denied}, {as("sesame"), denied}, {as("", "--nats-creds", credentialsOf(t, account)), denied},
		}},
		"token over TLS": {as("sesame", identity(ours)...), as("sesame", "--nats-ca", ours.File), []refusal{
			{as("", "--nats-ca", ours.File), denied},
			{as("sesame"), "is not trusted"}, {as("sesame", "--nats-ca", theirs.File), "is not trusted"},
		}},
		"mutual TLS": {as("", identity(ours, "--nats-ca", ours.File)...), as("", identity(ours, "--nats-ca", ours.File)...), []refusal{
			{as("", "--nats-ca", ours.File), "give --nats-cert"},
			{as("", identity(theirs, "--nats-ca", ours.File)...), "give --nats-cert"},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			coordinator := train(t, c.server.token, libsvmFile, append([]string{"--listen", anyPort, "--worker-wait", "10m"}, c.server.flags...)...)
			url := "nats://" + coordinator.await(`127\.0\.0\.1:\d+`)
			for _, r := range c.refusals {
				r.refusedAt(t, url, r.cause)
			}
			coordinator.givesInSecret(t, c.client.worker(t, url))
		})
	}
}

// The service is given no authority, so it could not dial its own server.
func TestAServiceEmbedsAServerWithTLS(t *testing.T) {
	t.Parallel()
	authority := replicatest.NewAuthority(t)
	cert, key := authority.Issue("127.0.0.1")
	service := start(t, "sesame", "coordinator", "serve", "--data-dir", t.TempDir(), "--listen", anyPort, "--nats-cert", cert, "--nats-key", key)
	url, client := service.await(`tls://127\.0\.0\.1:\d+`), as("sesame", "--nats-ca", authority.File)
	client.refusedAt(t, strings.Replace(url, "127.0.0.1", "localhost", 1), "is not trusted.*localhost")
	out := filepath.Join(t.TempDir(), "model.json")
	submit := start(t, client.token, "coordinator", append([]string{
		"submit", "--nats", url, "--data", libsvmFile, "--loss", "hinge", "--lambda", "0.01", "--shard-bytes", "100000", "--wait", "--out", out,
	}, client.flags...)...)
	(&training{submit, out}).givesInSecret(t, client.worker(t, url))
	keepSecrets(t, service)
}

func TestAServerWithAnOperator(t *testing.T) {
	t.Parallel()
	operator, account := unfailing(nkeys.CreateOperator()), unfailing(nkeys.CreateAccount())
	name, resolver := unfailing(account.PublicKey()), &server.MemAccResolver{}
	if err := resolver.Store(name, unfailing(jwt.NewAccountClaims(name).Encode(operator))); err != nil {
		t.Fatal(err)
	}
	authority := replicatest.NewAuthority(t)
	cert, key := authority.Issue("127.0.0.1")
	s := unfailing(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, AuthTimeout: 30, TLSTimeout: 30,
		TrustedKeys: []string{unfailing(operator.PublicKey())}, AccountResolver: resolver,
		TLSConfig: unfailing(server.GenTLSConfig(&server.TLSConfigOpts{CertFile: cert, KeyFile: key})),
	}))
	s.Start()
	t.Cleanup(s.Shutdown)
	user := func(account nkeys.KeyPair) login {
		return as("", "--nats-ca", authority.File, "--nats-creds", credentialsOf(t, account))
	}
	as("sesame", "--nats-ca", authority.File).refusedAt(t, s.ClientURL(), "refused the credentials")
	user(unfailing(nkeys.CreateAccount())).refusedAt(t, s.ClientURL(), "refused the credentials")
	train(t, "", libsvmFile, append(user(account).flags, "--nats", s.ClientURL())...).givesInSecret(t, user(account).worker(t, s.ClientURL()))
}

func TestBadSecuritySettingsAreRefusedWithoutQuotingSecrets(t *testing.T) {
	t.Parallel()
	authority := replicatest.NewAuthority(t)
	cert, key := authority.Issue("127.0.0.1")
	_, otherKey := authority.Issue("127.0.0.1")
	seed := fileOf(t, unfailing(unfailing(nkeys.CreateUser()).Seed()))
	for cause, flags := range map[string][]string{
		"go together":                  {"--nats-cert", cert},
		"does not match":               {"--nats-cert", cert, "--nats-key", otherKey},
		"a certificate and its key":    {"--nats-cert", key, "--nats-key", cert},
		"holds no certificate":         {"--nats-ca", key},
		"the server needs its own":     {"--nats-ca", authority.File},
		"JWT and seed":                 {"--nats-creds", seed},
		"not its content":              {"--nats-cert", cert, "--nats-key", string(unfailing(os.ReadFile(key)))},
		"--token-file names no file":   {"--token-file", "sesame"},
		"--listen :0 reaches beyond":   {"--listen", ":0", "--nats-cert", cert, "--nats-key", key},
		"--http :0 reaches beyond":     {"--http", ":0"},
		"a URL with credentials in it": {"--data", "s3://key:open/sesame@bucket/data"},
		"only s3:// is known":          {"--data", "https://127.0.0.1/data.csv?signature=sesame"},
	} {
		if flags[0] != "--data" {
			flags = append([]string{"--listen", anyPort}, flags...)
		}
		c := train(t, "", libsvmFile, flags...)
		c.fails(2, cause)
		keepSecrets(t, c.process)
	}
}

func TestHelpShowsNoSecretFromTheEnvironment(t *testing.T) {
	t.Setenv("FEWPASS_NATS", "nats://ann:sesame@127.0.0.1")
	t.Setenv("FEWPASS_METRICS_TOKEN", "sesame")
	for _, command := range []string{"worker", "coordinator train", "coordinator serve", "coordinator submit"} {
		words := strings.Fields(command)
		p := start(t, "sesame", words[0], append(words[1:], "--help")...)
		p.exits(0)
		p.await("--nats-creds")
		keepSecrets(t, p)
	}
}
