package usage

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/sys/flagmeta"
)

// fileArgument matches the use line of a command whose argument is a file.
var fileArgument = regexp.MustCompile(`^\S+ \[?(MODEL|FILE|PATH)`)

// complete tells shells what a command's flags take. Unless told, they offer file names.
func complete(c *cobra.Command) {
	if c.ValidArgsFunction == nil && c.ValidArgs == nil && !fileArgument.MatchString(c.Use) {
		c.ValidArgsFunction = cobra.NoFileCompletions
	}
	c.Flags().VisitAll(func(flag *pflag.Flag) {
		offer := cobra.FixedCompletions(flagmeta.ChoicesOf(flag), cobra.ShellCompDirectiveNoFileComp)
		switch placeholder(flag) {
		case "", "FILE", "PATH", "STRING":
			return
		case "DIR":
			offer = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		}
		_ = c.RegisterFlagCompletionFunc(flag.Name, offer) // It fails if the command has a function of its own.
	})
}

func newCompletionCommand(program string) *cobra.Command {
	shells := []string{"bash", "zsh", "fish", "powershell"}
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print a script for completion in the shell",
		Long: `Print the script with which a shell completes commands, flags and values.

SHELL is bash, zsh, fish or powershell. Put your shell's line from below into its start-up
file. Bash needs the package bash-completion, and zsh needs compinit to have run.`,
		Example: strings.ReplaceAll(`  source <(PROGRAM completion bash)
  source <(PROGRAM completion zsh)
  PROGRAM completion fish | source
  PROGRAM completion powershell | Out-String | Invoke-Expression`, "PROGRAM", program),
		ValidArgs: shells,
		Args: func(c *cobra.Command, args []string) error {
			if len(args) != 1 || cobra.OnlyValidArgs(c, args) != nil {
				return fmt.Errorf("name one shell: %s", strings.Join(shells, ", "))
			}
			return nil
		},
		RunE: func(c *cobra.Command, args []string) error {
			root, out := c.Root(), c.OutOrStdout()
			switch args[0] {
			case "bash":
				return root.GenBashCompletionV2(out, true)
			case "zsh":
				return root.GenZshCompletion(out)
			case "fish":
				return root.GenFishCompletion(out, true)
			}
			return root.GenPowerShellCompletionWithDesc(out)
		},
	}
}
