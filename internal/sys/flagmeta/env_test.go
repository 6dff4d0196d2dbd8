package flagmeta

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
)

func TestTheCommandLineWins(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	roots, workers, seed := flags.StringArray("data-root", nil, ""), flags.Int("min-workers", 1, ""), flags.Int("seed", 7, "")
	url := flags.String("nats", "", "")
	flags.String("listen", "", "")
	for name, value := range map[string]string{"DATA_ROOT": "/a,s3://b/c", "MIN_WORKERS": "5", "SEED": "", "NATS": "nats://far"} {
		t.Setenv("FEWPASS_"+name, value)
	}
	if err := flags.Parse([]string{"--min-workers=2", "--listen=:1"}); err != nil {
		t.Fatal(err)
	}
	if err := ApplyEnv(flags, []string{"nats", "listen"}); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(*roots, []string{"/a", "s3://b/c"}) || *workers != 2 || *seed != 7 || *url != "" {
		t.Errorf("got %q, %d, %d, %q", *roots, *workers, *seed, *url)
	}
	if !flags.Changed("data-root") || !Inherited(flags, "data-root") || Inherited(flags, "min-workers") {
		t.Error("only --data-root is inherited")
	}
}

func TestABadValueIsNotQuoted(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.Int("seed", 0, "")
	t.Setenv("FEWPASS_SEED", "sesame")
	if err := ApplyEnv(flags); !fault.IsInput(err) || !strings.Contains(err.Error(), "FEWPASS_SEED") || strings.Contains(err.Error(), "sesame") {
		t.Errorf("got %v", err)
	}
}
