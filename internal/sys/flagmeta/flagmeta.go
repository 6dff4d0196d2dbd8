// Package flagmeta gives flags what pflag lacks: a heading in the help, values for
// shell completion, and an environment variable.
package flagmeta

import "github.com/spf13/pflag"

const groupKey, choicesKey = "group", "choices"

// Group puts the flags that are added before its result is called under a heading,
// except those that an inner group takes:
//
//	defer flagmeta.Group(flags, "Cluster")()
func Group(flags *pflag.FlagSet, heading string) (end func()) {
	earlier := map[*pflag.Flag]bool{}
	flags.VisitAll(func(flag *pflag.Flag) { earlier[flag] = true })
	return func() {
		flags.VisitAll(func(flag *pflag.Flag) {
			if !earlier[flag] && GroupOf(flag) == "" {
				tag(flag, groupKey, heading)
			}
		})
	}
}

// GroupOf returns a flag's heading, which is empty for a command's main flags.
func GroupOf(flag *pflag.Flag) string {
	if heading := flag.Annotations[groupKey]; heading != nil {
		return heading[0]
	}
	return ""
}

// Choices gives the values that a shell offers for a flag that was added.
func Choices(flags *pflag.FlagSet, name string, values ...string) {
	tag(flags.Lookup(name), choicesKey, values...)
}

// ChoicesOf returns those values, or nil.
func ChoicesOf(flag *pflag.Flag) []string { return flag.Annotations[choicesKey] }

func tag(flag *pflag.Flag, key string, values ...string) {
	if flag.Annotations == nil {
		flag.Annotations = map[string][]string{}
	}
	flag.Annotations[key] = values
}
