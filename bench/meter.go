package main

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// A meter is a proxy on loopback that stands for the coordinator's link: all workers share it.
type meter struct {
	listener net.Listener
	in, out  direction // as the coordinator sees them
	running  sync.WaitGroup
}

// A direction counts its bytes, and holds them to a rate.
type direction struct {
	rate  float64 // in bytes a second, or 0 for no limit
	bytes atomic.Int64

	mu   sync.Mutex
	free time.Time // when all that was accepted has passed
}

func newMeter(rate float64) (*meter, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	return &meter{listener: listener, in: direction{rate: rate}, out: direction{rate: rate}}, err
}

// forward starts the proxy, and returns its address.
func (m *meter) forward(server string) string {
	m.running.Go(func() {
		for {
			near, err := m.listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", server)
			if err != nil { // The worker tries again.
				_ = near.Close()
				continue
			}
			m.running.Go(func() { m.in.carry(near, far) })
			m.running.Go(func() { m.out.carry(far, near) })
		}
	})
	return m.listener.Addr().String()
}

func (d *direction) carry(from, to net.Conn) {
	_, _ = io.Copy(to, io.TeeReader(from, d)) // It ends with either process.
	_ = to.Close()
}

// Write counts the bytes, and waits for their turn.
func (d *direction) Write(p []byte) (int, error) {
	d.bytes.Add(int64(len(p)))
	if d.rate == 0 {
		return len(p), nil
	}
	d.mu.Lock()
	if now := time.Now(); d.free.Before(now) {
		d.free = now
	}
	d.free = d.free.Add(time.Duration(float64(len(p)) / d.rate * float64(time.Second)))
	wait := time.Until(d.free)
	d.mu.Unlock()
	time.Sleep(wait)
	return len(p), nil
}

// close returns the bytes of both directions, once the processes at both ends are gone.
func (m *meter) close() int64 {
	_ = m.listener.Close()
	m.running.Wait()
	return m.in.bytes.Load() + m.out.bytes.Load()
}
