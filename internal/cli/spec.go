package cli

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/train"
)

// specFlags are the flags that a job stores. The client records what it was
// given, and the leader parses that with the same code, so both mean the same.
type specFlags struct {
	jobFlags
	minWorkers int
	given      []jobs.Flag
}

// add must come before any other flag is added to the command.
func (s *specFlags) add(c *cobra.Command) {
	s.jobFlags.add(c)
	c.Flags().IntVar(&s.minWorkers, "min-workers", 1, "wait for this many workers before starting")
	c.Flags().VisitAll(func(f *pflag.Flag) {
		f.Value = recorded{f.Value, f.Name, &s.given}
	})
}

// A recorded value notes each text that it is set to. Printing a value need not
// give that back: sizes are rounded, for one.
type recorded struct {
	pflag.Value
	name  string
	given *[]jobs.Flag
}

func (r recorded) Set(text string) error {
	*r.given = append(*r.given, jobs.Flag{Name: r.name, Value: text})
	return r.Value.Set(text)
}

// check returns the options that the flags stand for, if a job can have them.
func (s *specFlags) check(c *cobra.Command) (train.Options, error) {
	if err := require(c, "data"); err != nil {
		return train.Options{}, err
	}
	o, err := s.complete(c)
	if err != nil {
		return o, err
	}
	if s.minWorkers < 0 {
		return o, fault.Inputf("--min-workers must not be negative")
	}
	o.Cluster = &reduce.Cluster{MinWorkers: s.minWorkers}
	return o, o.Check()
}

// spec returns the job that the flags describe. It depends neither on their order
// nor on where they were given, so that a retry is known for one.
func (s *specFlags) spec(c *cobra.Command) (spec jobs.Spec, err error) {
	if _, err := s.check(c); err != nil {
		return spec, err
	}
	spec = jobs.Spec{Flags: slices.Clone(s.given), Files: s.files.contents}
	slices.SortStableFunc(spec.Flags, func(a, b jobs.Flag) int { return cmp.Compare(a.Name, b.Name) })
	for k, f := range spec.Flags {
		if (f.Name == "data" || f.Name == "validation") && f.Value != "" {
			if spec.Flags[k].Value, err = sharedPath(f); err != nil {
				return spec, err
			}
		}
	}
	return spec, nil
}

// sharedPath returns a path that means the same under every leader.
func sharedPath(f jobs.Flag) (string, error) {
	_, rest, _ := strings.Cut(f.Value, "://")
	if host, _, _ := strings.Cut(rest, "/"); strings.ContainsAny(host, "@:") {
		return "", fault.Inputf("--%s must be a path or s3://BUCKET/PREFIX, with no credentials, since jobs are stored; give those to the workers", f.Name)
	}
	path, err := source.Absolute(f.Value)
	if path == source.Stdin {
		return "", fault.Inputf("workers cannot read this process's standard input; save the data to a file that they can see")
	}
	return path, err
}

// specOptions returns the options of a stored job. It opens no file.
func specOptions(spec jobs.Spec) (train.Options, error) {
	s, c := &specFlags{}, &cobra.Command{}
	s.add(c)
	s.files.contents, s.files.stored = spec.Files, true
	for _, f := range spec.Flags {
		if c.Flags().Lookup(f.Name) == nil {
			return train.Options{}, fault.Inputf("the service does not know the flag %.64q; leave it out, or upgrade the service", "--"+f.Name)
		}
		if err := c.Flags().Set(f.Name, f.Value); err != nil {
			return train.Options{}, fault.Inputf("%w", err)
		}
	}
	return s.check(c)
}
