// Package fault tells errors that the user can cure, by changing a flag or the
// data, from all others. The commands exit with status 2 on the first kind, and
// the executor does not retry them on another worker. It also marks the program's own bugs.
package fault

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrInput matches the errors that come from Inputf.
var ErrInput = errors.New("bad usage or input")

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

func (inputError) Is(target error) bool { return target == ErrInput }

// Inputf formats an error caused by bad usage or input. The message should name
// the file, row, column or flag, and what to do about it.
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// OneOf returns an input error unless a flag is unset or has one of the choices.
func OneOf[T ~string](flag string, value T, choices ...T) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return Inputf("%s takes %s or %s, not %q", flag, strings.Join(names[:len(names)-1], ", "), names[len(names)-1], value)
}

// IsInput reports whether err, or an error that it wraps, came from Inputf.
func IsInput(err error) bool {
	return errors.Is(err, ErrInput)
}
