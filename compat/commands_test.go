package compat

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestCommandsAndFlagsAreKept(t *testing.T) {
	keepsList(t, "commands.txt", func(t *testing.T) []string {
		return slices.Concat(listCommand(t, "coordinator"), listCommand(t, "worker"))
	})
}

var (
	// A flag's entry in the help has its short form, name and placeholder, and then its meaning.
	flagEntry    = regexp.MustCompile(`(?m)^  (?:(-\w), )?(--[\w-]+)(?: (\S+))?(.*(?:\n {5,}.*)*)`)
	commandLists = regexp.MustCompile(`(?m)^Commands.*:(?:\n .*)+`)
	commandEntry = regexp.MustCompile(`(?m)^  (\w+)`)
	// A default that is explained in words follows a colon, and may be reworded.
	defaultValue = regexp.MustCompile(`\(default ([^ )]+(?: .iB)?)\)$`)
)

// valueKinds has the placeholders that stand for a type. Any other stands for text.
var valueKinds = map[string]string{"": "switch", "N": "integer", "LINE": "integer", "X": "number", "SIZE": "size", "DURATION": "duration"}

// listCommand has a line for a command, and for its flags' types, defaults, short forms and
// choices. The commands below it follow. It asks the program, as a user would.
func listCommand(t *testing.T, words ...string) []string {
	program, args, name := words[0], words[1:], strings.Join(words, " ")
	help := string(run(t, program, slices.Concat(args, []string{"--help"})...))
	lines := []string{name}
	for _, entry := range flagEntry.FindAllStringSubmatch(help, -1) {
		short, flag, placeholder, meaning := entry[1], entry[2], entry[3], strings.Join(strings.Fields(entry[4]), " ")
		line := name + " " + flag + " " + cmp.Or(valueKinds[placeholder], "text")
		if value := defaultValue.FindStringSubmatch(meaning); value != nil {
			line += " = " + value[1]
		} else if strings.HasSuffix(meaning, flag+"=false)") {
			line += " = true"
		}
		lines = append(lines, line)
		if short != "" {
			lines = append(lines, name+" "+flag+" is also "+short)
		}
		if placeholder == "WORD" {
			offered := strings.Fields(string(run(t, program, slices.Concat([]string{"__completeNoDesc"}, args, []string{flag, ""})...)))
			for _, choice := range offered[:len(offered)-1] { // The last is a directive for the shell.
				lines = append(lines, name+" "+flag+" takes "+choice)
			}
		}
	}
	for _, entry := range commandEntry.FindAllStringSubmatch(strings.Join(commandLists.FindAllString(help, -1), "\n"), -1) {
		lines = append(lines, listCommand(t, slices.Concat(words, entry[1:])...)...)
	}
	return lines
}
