package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/server"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
)

type submitCommand struct {
	specFlags
	client         clientFlags
	name, key, out string
	wait           bool
}

func newSubmitCommand() *cobra.Command {
	s := &submitCommand{}
	command := &cobra.Command{
		Use:   "submit [JOB.yaml] --nats URL",
		Short: "Queue a training job with the service",
		Long: "Queue a training job with the service, and print its ID. The job is given by train's flags,\n" +
			"or by a YAML file whose keys are those flags; the command line wins over the file.",
		Example: `  coordinator submit --nats nats://127.0.0.1:4222 --data /data/parts --loss hinge --lambda 1e-4 --wait --out model.json
  coordinator submit job.yaml --nats nats://127.0.0.1:4222 --key nightly-2026-03-01`,
		// The file is read here because that comes before the environment, over which it wins.
		Args: func(c *cobra.Command, args []string) error {
			if err := cobra.MaximumNArgs(1)(c, args); err != nil || len(args) == 0 {
				return err
			}
			return applyJobFile(c.Flags(), args[0])
		},
		ValidArgsFunction: cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE:              s.run,
	}
	s.add(command)
	f := command.Flags()
	f.StringVar(&s.name, "name", "", "a `name` for people to know the job by")
	f.StringVar(&s.key, "key", "", "idempotency `key`: submitting again with it finds the same job (default: a random one)")
	f.BoolVar(&s.wait, "wait", false, "show the job's log until it is over, and exit as train would")
	f.StringVar(&s.out, "out", "", "with --wait, the `file` to write the model to")
	s.client.add(command)
	return command
}

func (s *submitCommand) run(c *cobra.Command, args []string) error {
	if s.key == "" && c.Flags().Changed("key") {
		return fault.Inputf("--key is empty, so a retry would queue a second job; give a key, or leave it out")
	}
	if !s.wait && flagmeta.Inherited(c.Flags(), "out") {
		s.out = ""
	}
	if s.out != "" && !s.wait {
		return fault.Inputf("--out needs --wait; or leave it out, and fetch the model later with `coordinator result`")
	}
	if s.out != "" {
		if err := checkOutput(s.out, append(append(s.files.paths(), args...), s.options.Data.Path, s.options.Validation)...); err != nil {
			return err
		}
	}
	spec, err := s.spec(c)
	if err != nil {
		return err
	}
	return s.client.with(c, func(client server.Client) error {
		key := cmp.Or(s.key, rand.Text())
		job, err := client.Submit(c.Context(), key, s.name, spec)
		if errors.Is(err, server.ErrNoLeader) || err != nil && c.Context().Err() != nil {
			c.Root().PrintErrf("the job may or may not be queued; to be sure of exactly one, submit it again with --key %q\n", key)
		}
		switch {
		case err != nil:
			return err
		case s.wait:
			return s.await(c, client, job.ID)
		case s.client.json:
			return printJSON(c, job)
		}
		_, err = fmt.Fprintln(c.OutOrStdout(), job.ID)
		return err
	})
}

// await follows a job that was acknowledged. It cannot be lost, so no outage is
// a reason to give up on it.
func (s *submitCommand) await(c *cobra.Command, client server.Client, id string) error {
	c.PrintErrf("job %s submitted\n", id)
	client.Patience = 0
	job, err := client.Logs(c.Context(), id, true, func(line jobs.Line) error {
		c.PrintErrln(printable(line.Text))
		return nil
	})
	if c.Context().Err() != nil {
		c.Root().PrintErrf("job %s goes on; `coordinator cancel %[1]s` stops it\n", id)
	}
	switch {
	case err != nil:
		return err
	case s.out != "":
		return fetchModel(c, client, id, s.out, s.client.json)
	case s.client.json:
		err = printJSON(c, job)
	default:
		_, err = fmt.Fprintln(c.OutOrStdout(), id)
	}
	return cmp.Or(err, ending(job))
}
