package main

import "fmt"

// A peak is the most resident memory that a process had. The zero value stands
// for one that was not measured.
type peak struct {
	bytes  int64
	atMost bool // bytes is only an upper bound
}

// plus adds the peaks of two processes, as if they came at the same time.
func (p peak) plus(q peak) peak { return peak{p.bytes + q.bytes, p.atMost || q.atMost} }

func (p peak) max(q peak) peak {
	if q.bytes > p.bytes {
		return q
	}
	return p
}

func (p peak) String() string {
	if p.bytes == 0 {
		return absent
	}
	size := fmt.Sprintf("%.0f", float64(p.bytes)/megabyte)
	if p.atMost {
		return "≤ " + size
	}
	return size
}
