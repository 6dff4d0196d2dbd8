package cli

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// maxJobFile keeps a data file that was named by mistake from being parsed.
const maxJobFile = 4 << 20

// applyJobFile sets the flags that a YAML file has as keys, except those that
// the command line gave. Values are taken as written, so `header: no` and
// `label: 007` mean what they would as flags.
func applyJobFile(flags *pflag.FlagSet, path string) error {
	pairs, err := readJobFile(path)
	if err != nil {
		return fault.Inputf("the job file %s: %w", path, err)
	}
	var overridden, seen []string
	flags.Visit(func(f *pflag.Flag) { overridden = append(overridden, f.Name) })
	for _, set := range rivals {
		if slices.ContainsFunc(set, flags.Changed) {
			overridden = append(overridden, set...)
		}
	}
	for pair := range slices.Chunk(pairs, 2) {
		name := pair[0].Value
		switch flag := flags.Lookup(name); {
		case flag == nil || name == "help":
			err = fmt.Errorf("%q is no flag of submit; write a flag's name without its first dashes, such as lambda-ratio", name)
		case slices.Contains(seen, name):
			err = fmt.Errorf("%s comes twice; keep one", name)
		case !slices.Contains(overridden, name):
			var text string
			if text, err = flagText(flag, pair[1]); err == nil {
				err = flags.Set(name, text)
			}
		}
		seen = append(seen, name)
		if err != nil {
			return fault.Inputf("%s, line %d: %w", path, pair[0].Line, err)
		}
	}
	return nil
}

// readJobFile returns the file's keys and values in turn.
func readJobFile(path string) ([]*yaml.Node, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
	}
	content, err := io.ReadAll(io.LimitReader(file, maxJobFile+1))
	if err != nil {
		return nil, err
	}
	shape := errors.New("it must be one YAML document of flags and their values, such as `loss: hinge`; data is named with --data")
	if len(content) > maxJobFile {
		return nil, shape
	}
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	if err := decoder.Decode(&document); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(document.Content) != 1 || document.Content[0].Kind != yaml.MappingNode || !errors.Is(decoder.Decode(new(yaml.Node)), io.EOF) {
		return nil, shape
	}
	return document.Content[0].Content, nil
}

// flagText returns a value as the command line would have it. A flag that takes
// a list may be given a sequence, and --class-weight a mapping.
func flagText(flag *pflag.Flag, value *yaml.Node) (string, error) {
	if value.Alias != nil {
		value = value.Alias
	}
	var items []string
	switch kind := flag.Value.Type(); {
	case value.ShortTag() == "!!null":
		return "", fmt.Errorf("%s has no value; give one, or leave it out", flag.Name)
	case value.Kind == yaml.ScalarNode:
		return value.Value, nil
	case slices.ContainsFunc(value.Content, func(item *yaml.Node) bool { return item.Kind != yaml.ScalarNode }):
		return "", fmt.Errorf("%s has nested values; give plain ones", flag.Name)
	case value.Kind == yaml.SequenceNode && kind == "stringSlice":
		for _, item := range value.Content {
			items = append(items, item.Value)
		}
	case value.Kind == yaml.MappingNode && kind == "weights":
		for pair := range slices.Chunk(value.Content, 2) {
			items = append(items, pair[0].Value+"="+pair[1].Value)
		}
	default:
		return "", fmt.Errorf("%s takes a single value", flag.Name)
	}
	var line strings.Builder
	err := csv.NewWriter(&line).WriteAll([][]string{items})
	return strings.TrimSuffix(line.String(), "\n"), err
}
