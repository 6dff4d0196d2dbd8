package fault

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// A bug is a fault of the program itself, which no flag and no data can cure.
type bug struct {
	error
	stack string
}

func (b bug) Unwrap() error { return b.error }

// Bugf formats an error that only a fault of the program can cause.
func Bugf(format string, args ...any) error {
	return AsBug(fmt.Errorf("internal error: "+format, args...))
}

// AsBug marks an error as a fault of the program.
func AsBug(err error) error { return bug{error: err} }

// IsBug reports whether err, or an error that it wraps, is a fault of the program.
func IsBug(err error) bool {
	_, ok := errors.AsType[bug](err)
	return ok
}

// Guard does the work, and returns a panic in it as a bug.
func Guard(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = bug{fmt.Errorf("internal error: %v", cause), string(debug.Stack())}
		}
	}()
	return work()
}

// Stack returns the stack of the panic behind err, or "" if there was none in this process.
func Stack(err error) string {
	b, _ := errors.AsType[bug](err)
	return b.stack
}
