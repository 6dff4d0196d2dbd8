//go:build unix

package terminal

import (
	"cmp"
	"os"

	"golang.org/x/sys/unix"
)

func width(file *os.File) int {
	size, err := unix.IoctlGetWinsize(int(file.Fd()), unix.TIOCGWINSZ)
	if err != nil {
		return 0
	}
	return cmp.Or(int(size.Col), 80) // A serial line does not know its size.
}

func enableEscapes(*os.File) bool { return true }

func inBackground(file *os.File) bool {
	owner, err := unix.IoctlGetInt(int(file.Fd()), unix.TIOCGPGRP)
	own, _ := unix.Getpgid(0) // It cannot fail for this process.
	return err == nil && owner != own
}
