package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/dispatch"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/server"
	"github.com/fewpass/fewpass/internal/sys/atomicfile"
	"github.com/fewpass/fewpass/pkg/model"
)

// A clientWork is the body of a command that talks to the service.
type clientWork func(c *cobra.Command, client server.Client, id string, asJSON bool) error

// newClientCommand returns a command, which takes a job's ID if its use says so.
func newClientCommand(use, short string, work clientWork) *cobra.Command {
	var flags clientFlags
	command := &cobra.Command{Use: use + " --nats URL", Short: short, Args: cobra.NoArgs}
	command.Example = "  coordinator " + strings.Replace(use, "JOB", `"$job"`, 1) + " --nats nats://127.0.0.1:4222"
	if strings.Contains(use, "JOB") {
		command.Args = func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fault.Inputf("give the ID of one job; `coordinator jobs` lists them")
			}
			return nil
		}
	}
	command.RunE = func(c *cobra.Command, args []string) error {
		return flags.with(c, func(client server.Client) error {
			return work(c, client, cmp.Or(args...), flags.json)
		})
	}
	command.Flags().SortFlags = false
	flags.add(command)
	return command
}

func newJobsCommand() *cobra.Command {
	return newClientCommand("jobs", "List the service's jobs", func(c *cobra.Command, client server.Client, _ string, asJSON bool) error {
		list, err := client.Jobs(c.Context())
		if err != nil {
			return err
		} else if asJSON {
			return printJSON(c, append([]jobs.Status{}, list...))
		}
		rows := [][]string{{"ID", "STATE", "SUBMITTED", "PASSES", "GAP", "NAME"}}
		for _, job := range list {
			rows = append(rows, []string{job.ID, stateText(job), timeText(job.Submitted), fmt.Sprint(job.Progress.Passes), cmp.Or(floatText("%.1e", job.Progress.Gap), "-"), job.Name})
		}
		return printTable(c, rows)
	})
}

func newStatusCommand() *cobra.Command {
	return newClientCommand("status JOB", "Describe a job", func(c *cobra.Command, client server.Client, id string, asJSON bool) error {
		job, err := client.Status(c.Context(), id)
		if err != nil {
			return err
		} else if asJSON {
			return printJSON(c, job)
		}
		var flags []string
		for _, f := range job.Flags {
			flags = append(flags, "--"+f.Name+"="+f.Value)
		}
		var rows [][]string
		for _, row := range [][]string{
			{"id", job.ID}, {"name", job.Name}, {"state", stateText(job)}, {"flags", strings.Join(flags, " ")},
			{"submitted", timeText(job.Submitted)}, {"started", timeText(job.Started)}, {"finished", timeText(job.Finished)},
			{"attempts", fmt.Sprint(job.Attempts)}, {"passes", fmt.Sprint(job.Progress.Passes)},
			{"objective", floatText("%.10g", job.Progress.Objective)}, {"gap", floatText("%.1e", job.Progress.Gap)},
			{"certificate", job.Certificate}, {"error", job.Error},
		} {
			if row[1] != "" {
				rows = append(rows, row)
			}
		}
		return printTable(c, rows)
	})
}

func newLogsCommand() *cobra.Command {
	var follow bool
	command := newClientCommand("logs JOB", "Show a job's log", func(c *cobra.Command, client server.Client, id string, asJSON bool) error {
		next, encoder := 1, json.NewEncoder(c.OutOrStdout())
		job, err := client.Logs(c.Context(), id, follow, func(line jobs.Line) error {
			if line.Number > next {
				c.PrintErrf("(%d lines are no longer kept)\n", line.Number-next)
			}
			next = line.Number + 1
			if asJSON {
				return encoder.Encode(line)
			}
			_, err := fmt.Fprintln(c.OutOrStdout(), timeText(line.Time), printable(line.Text))
			return err
		})
		if job.Expired {
			c.PrintErrln("(the log is no longer kept)")
		}
		if follow && errors.Is(err, context.Canceled) {
			return nil // That is how one stops following.
		}
		return err
	})
	command.Example += " --follow"
	command.Flags().BoolVarP(&follow, "follow", "f", false, "go on until the job is over")
	return command
}

func newCancelCommand() *cobra.Command {
	return newClientCommand("cancel JOB", "Stop a job, keeping its best model so far", func(c *cobra.Command, client server.Client, id string, asJSON bool) error {
		job, err := client.Cancel(c.Context(), id)
		if err != nil {
			return err
		} else if asJSON {
			return printJSON(c, job)
		}
		return printTable(c, [][]string{{job.ID, stateText(job)}})
	})
}

func newResultCommand() *cobra.Command {
	var out string
	var wait bool
	command := newClientCommand("result JOB", "Fetch a job's model", func(c *cobra.Command, client server.Client, id string, asJSON bool) error {
		if out != "" {
			if err := checkOutput(out); err != nil {
				return err
			}
		}
		if wait {
			if _, err := client.Logs(c.Context(), id, true, func(jobs.Line) error { return nil }); err != nil {
				return err
			}
		}
		return fetchModel(c, client, id, out, asJSON)
	})
	command.Example += " --wait --out model.json"
	command.Flags().StringVar(&out, "out", "", "`file` to write the model to (default: standard output)")
	command.Flags().BoolVar(&wait, "wait", false, "wait until the job is over")
	return command
}

func newWorkersCommand() *cobra.Command {
	return newClientCommand("workers", "List the service's workers", func(c *cobra.Command, client server.Client, _ string, asJSON bool) error {
		list, err := client.Workers(c.Context())
		if err != nil {
			return err
		} else if asJSON {
			return printJSON(c, append([]dispatch.Worker{}, list...))
		}
		rows := [][]string{{"NAME", "STATE", "CORES", "MEMORY", "JOBS", "SHARDS", "KEPT"}}
		for _, w := range list {
			state := "idle"
			if w.Draining {
				state = "draining"
			} else if w.Jobs > 0 {
				state = "busy"
			}
			memory := cmp.Or(byteSize{&w.Memory}.String(), "-")
			rows = append(rows, []string{w.Name, state, fmt.Sprint(w.Cores), memory, fmt.Sprint(w.Jobs), fmt.Sprint(w.Shards), fmt.Sprint(w.Kept)})
		}
		return printTable(c, rows)
	})
}

// fetchModel writes a job's model to a file and describes it, or prints it if
// there is no file. Its error gives the exit status that train would have.
func fetchModel(c *cobra.Command, client server.Client, id, out string, asJSON bool) error {
	job, content, err := client.Result(c.Context(), id)
	if err != nil {
		return err
	}
	write := func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
	switch {
	case content == nil && asJSON:
		err = printJSON(c, job)
	case content == nil:
	case out == "" || out == "-":
		err = write(c.OutOrStdout())
	default:
		var m model.Model
		if err := json.Unmarshal(content, &m); err != nil {
			return fmt.Errorf("the model of job %s cannot be read by this release: %w", id, err)
		}
		err = atomicfile.Write(out, write)
		if err == nil && asJSON {
			err = printJSON(c, job)
		} else if err == nil {
			_, err = io.WriteString(c.OutOrStdout(), summary(&m, out))
		}
	}
	if err == nil && job.Expired && job.State != jobs.Failed {
		return fmt.Errorf("the model of job %s is no longer kept; submit the job again under another key", id)
	}
	return cmp.Or(err, ending(job))
}

// ending returns the error with which train would have ended, had it run the job.
func ending(job jobs.Status) error {
	switch {
	case !job.State.Over():
		return fmt.Errorf("job %s is still %s; add --wait", job.ID, job.State)
	case job.BadInput:
		return fault.Inputf("%s", job.Error)
	case job.State == jobs.Failed:
		return fmt.Errorf("job %s failed: %s", job.ID, job.Error)
	case job.Certificate == model.Stopped:
		return errStopped
	case job.State == jobs.Cancelled:
		return fmt.Errorf("job %s was cancelled, and has no model", job.ID)
	}
	return nil
}

func stateText(job jobs.Status) string {
	if job.Cancelling {
		return "cancelling"
	}
	return string(job.State)
}

func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}

func floatText(format string, x *float64) string {
	if x == nil {
		return ""
	}
	return fmt.Sprintf(format, *x)
}

func printTable(c *cobra.Command, rows [][]string) error {
	w := tabwriter.NewWriter(c.OutOrStdout(), 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for k := range row {
			row[k] = printable(row[k])
		}
		fmt.Fprintln(w, strings.TrimRight(strings.Join(row, "\t"), "\t"))
	}
	return w.Flush()
}
