package cli

import (
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// addMemoryFlags adds --memory and --spill-dir. Through the command's PreRunE it
// checks them, and holds the garbage collector to the limit.
func addMemoryFlags(c *cobra.Command, m *reduce.Memory) {
	memory.AddFlags(c.Flags(), &m.Limit, &m.Dir)
	c.PreRunE = func(c *cobra.Command, _ []string) error {
		if err := memory.Check(m.Limit, m.Dir); err != nil {
			return err
		}
		memory.Confine(c.Context(), m.Limit)
		return nil
	}
}
