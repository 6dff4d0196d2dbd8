// Coordinator trains sparse linear models, in this process or on workers, and
// scores data with them. Run `coordinator --help` for its commands.
package main

import (
	"os"

	"github.com/fewpass/fewpass/internal/cli"
)

func main() { os.Exit(cli.Main()) }
