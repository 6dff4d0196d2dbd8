// Package version says which build a program is.
package version

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// The linker's -X flag sets these. They win over what the go command recorded.
var release, commit string

// Describe returns the release, and on further lines what else tells builds apart.
// The kernels matter because plain Go rounds differently from the vector ones.
func Describe() string {
	var module, revision, modified string
	if info, ok := debug.ReadBuildInfo(); ok {
		module = info.Main.Version
		for _, setting := range info.Settings {
			switch {
			case setting.Key == "vcs.revision":
				revision = setting.Value
			case setting.Key == "vcs.modified" && setting.Value == "true":
				modified = "-dirty"
			}
		}
	}
	text := cmp.Or(release, module, "(devel)") + "\n"
	if source := cmp.Or(commit, revision+modified); source != "" {
		text += "commit: " + source + "\n"
	}
	return text + fmt.Sprintf("built with: %s for %s/%s\nkernels: %s\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Name())
}
