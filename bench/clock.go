package main

import (
	"bytes"
	"os"
	"time"
)

// A moment is a reading of the clock, and of the CPU time that a process has used.
type moment struct {
	wall time.Time
	cpu  time.Duration // negative if it is not known
}

// A span lies between two moments.
type span struct {
	seconds float64
	cores   float64 // CPU time over seconds, or 0 if that is not known
}

func now(pid int) moment { return moment{time.Now(), cpuTime(pid)} }

// ended is the moment just after a child has been waited for.
func ended(child *os.ProcessState) moment {
	return moment{time.Now(), child.UserTime() + child.SystemTime()}
}

func (m moment) since(start moment) span {
	s := span{seconds: m.wall.Sub(start.wall).Seconds()}
	if min(m.cpu, start.cpu) >= 0 {
		s.cores = (m.cpu - start.cpu).Seconds() / s.seconds
	}
	return s
}

// A cue is a child's output, which calls a function when some text first appears in it.
type cue struct {
	text  string
	then  func()
	heard []byte
}

func (c *cue) Write(p []byte) (int, error) {
	c.heard = append(c.heard, p...)
	if c.then != nil && bytes.Contains(c.heard, []byte(c.text)) {
		c.then()
		c.then = nil
	}
	return len(p), nil
}
