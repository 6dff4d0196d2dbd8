package memory

import (
	"errors"
	"math"
	"os"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
)

// leastLimit leaves a heap of a few megabytes beside the program.
const leastLimit = 32 << 20

// AddFlags adds --memory and --spill-dir, and sets the limit to its default.
//
// A container is killed at its limit, while ours may be passed by a quarter. So
// the default is four fifths of the container's.
func AddFlags(flags *pflag.FlagSet, limit *int64, dir *string) {
	defer flagmeta.Group(flags, "Memory")()
	*limit = containerLimit(os.DirFS("/"))
	if *limit > 0 {
		*limit = max(*limit/5*4, leastLimit)
	}
	flags.Var((*size)(limit), "memory", "memory to stay within, by moving shards to disk; 0 for no limit (default: 80% of the container's limit, if any)")
	flags.Lookup("memory").DefValue = ""
	flags.StringVar(dir, "spill-dir", "", "`directory` on a local disk for the shards that do not fit in memory (default: $TMPDIR, or else /var/tmp)")
}

// Check refuses values of the flags that cannot work. The default directory is
// not tried: it may be read-only, and never be needed.
func Check(limit int64, dir string) error {
	if limit != 0 && limit < leastLimit {
		return fault.Inputf("--memory %s is too little for the program itself; give at least %s, with its unit, or 0 for no limit",
			humanize.IBytes(uint64(limit)), humanize.IBytes(leastLimit))
	}
	if dir == "" {
		return nil
	}
	return spill.Check(dir)
}

// A size is a flag such as 512MB or 4GiB.
type size int64

func (*size) Type() string { return "size" }

func (s *size) String() string { return humanize.IBytes(uint64(*s)) }

func (s *size) Set(text string) error {
	v, err := humanize.ParseBytes(text)
	if err != nil || v > math.MaxInt64 {
		return errors.New("give a size such as 512MB or 4GiB")
	}
	*s = size(v)
	return nil
}
