package main

import (
	"bytes"
	"os/exec"
	"runtime"
	"testing"
)

func TestPeakIsTheChildsOwn(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector's memory is not given back")
	}
	runtime.KeepAlive(bytes.Repeat([]byte{1}, 300*megabyte))
	gauge := newGauge()
	child := exec.Command("dd", "if=/dev/zero", "of=/dev/null", "bs=100000000", "count=1")
	if _, err := output(child); err != nil {
		t.Fatal(err)
	}
	got := gauge.read(child.ProcessState)
	if got.atMost || got.bytes < 100*megabyte || got.bytes > 120*megabyte {
		t.Errorf("a child with a buffer of 100 MB peaked at %v MB", got)
	}
}
