package flagmeta

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// EnvHelp is a sentence for a command's description.
const EnvHelp = "Every flag may be given as an environment variable instead: --token-file is FEWPASS_TOKEN_FILE."

const annotation = "env"

// EnvName returns the variable of a flag: --data-root has FEWPASS_DATA_ROOT.
func EnvName(flag string) string {
	return "FEWPASS_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// ApplyEnv sets each flag that is still unset from its variable, and marks it as
// changed. Call it after parsing: the command line wins, and an empty variable
// counts as unset. Rivals are sets of flags that exclude each
// other: if one is set already, the variables of the others are ignored.
//
// The values of a stringArray flag are separated by commas. No error quotes a
// value, which may hold a credential.
func ApplyEnv(flags *pflag.FlagSet, rivals ...[]string) (err error) {
	ignored := []string{"help", "version"}
	for _, set := range rivals {
		if slices.ContainsFunc(set, flags.Changed) {
			ignored = append(ignored, set...)
		}
	}
	flags.VisitAll(func(flag *pflag.Flag) {
		text := os.Getenv(EnvName(flag.Name))
		if err != nil || text == "" || flag.Changed || slices.Contains(ignored, flag.Name) {
			return
		}
		values := []string{text}
		if flag.Value.Type() == "stringArray" {
			values = strings.Split(text, ",")
		}
		for _, value := range values {
			if flags.Set(flag.Name, value) != nil {
				err = fault.Inputf("the variable %s is not a valid --%s (%s); correct or unset it", EnvName(flag.Name), flag.Name, flag.Value.Type())
				return
			}
		}
		err = flags.SetAnnotation(flag.Name, annotation, []string{})
	})
	return err
}

// Inherited reports whether a flag's value came from its variable. Variables
// outlive commands, so such a flag is no mistake where it has no effect.
func Inherited(flags *pflag.FlagSet, name string) bool {
	flag := flags.Lookup(name)
	return flag != nil && flag.Annotations[annotation] != nil
}
