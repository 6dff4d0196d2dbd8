// Package usage gives both programs their help, --version and shell completion.
package usage

import (
	"errors"
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/version"
)

// Help lists commands in the order in which they were added, which is that of use.
func init() { cobra.EnableCommandSorting = false }

// Install equips a program, once it has all its commands and flags.
func Install(root *cobra.Command) {
	// A template of our own would have the linker keep every method, which takes 13 MB.
	root.Version = strings.TrimSpace(version.Describe())
	root.Flags().Bool("version", false, "print the release, the build and the kernels in use")
	root.PersistentFlags().BoolP("help", "h", false, "print this help")
	root.SetHelpFunc(func(c *cobra.Command, _ []string) { fmt.Fprint(c.OutOrStdout(), help(c, helpWidth(c.OutOrStdout()))) })
	root.SetFlagErrorFunc(suggestFlag)
	root.AddCommand(newCompletionCommand(root.Name()))
	root.SetHelpCommand(newHelpCommand(root))
	for _, c := range append([]*cobra.Command{root}, root.Commands()...) {
		c.Flags().VisitAll(func(flag *pflag.Flag) { unquote(c.Flags(), flag) })
		complete(c)
	}
}

// suggestFlag adds the nearest name to the error for a flag that does not exist.
func suggestFlag(c *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	name, nearest := unknown.GetSpecifiedName(), ""
	least := min(3, (len(name)+1)/2) // the edits that are too many
	c.Flags().VisitAll(func(flag *pflag.Flag) {
		if edits := levenshtein.ComputeDistance(name, flag.Name); edits < least && !flag.Hidden {
			nearest, least = flag.Name, edits
		}
	})
	if nearest == "" {
		return err
	}
	return fmt.Errorf("%w; did you mean --%s?", err, nearest)
}
