package dispatch

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/proto"
)

// A network carries messages in memory, on the virtual clock of a synctest bubble.
//
// A message's fate is drawn from the seed, its ends, its header, and the number
// of like messages before it. It does not depend on the order in which goroutines
// run within one instant, and delays are so fine that arrivals share no instant.
type network struct {
	seed                 uint64
	loss, echo, straying float64 // the chances of loss, repetition and a long delay
	maxPayload           int64

	mu    sync.Mutex
	ports []*port
	down  bool
	seen  map[string]int
}

// A port is a transport.Wire.
type port struct {
	network  *network
	id       proto.ID
	cut      bool // guarded by network.mu, as is the map
	subjects map[transport.Subject]func([]byte)
}

func (n *network) attach(id proto.ID) (*port, *transport.Endpoint) {
	n.mu.Lock()
	defer n.mu.Unlock()
	p := &port{network: n, id: id, subjects: map[transport.Subject]func([]byte){}}
	n.ports = append(n.ports, p)
	return p, transport.Attach(p, id, transport.DefaultTiming().Retry)
}

func (n *network) set(flag *bool, value bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	*flag = value
}

func (p *port) MaxPayload() int64 { return p.network.maxPayload }

func (p *port) Subscribe(subject transport.Subject, receive func([]byte)) error {
	p.network.mu.Lock()
	defer p.network.mu.Unlock()
	p.subjects[subject] = receive
	return nil
}

func (p *port) Close() {
	p.network.mu.Lock()
	defer p.network.mu.Unlock()
	p.cut, p.subjects = true, nil
}

func (p *port) Publish(subject transport.Subject, raw []byte) {
	n := p.network
	m, err := proto.Decode(raw)
	if err != nil || int64(len(raw)) > n.maxPayload {
		panic(fmt.Sprintf("a message of %d bytes was sent: %v", len(raw), err))
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, to := range n.ports {
		if p.cut || n.down || to.subjects[subject] == nil {
			continue
		}
		if n.seen == nil {
			n.seen = map[string]int{}
		}
		like := fmt.Sprint(n.seed, p.id, to.id, m.Kind, m.Call, m.Index)
		n.seen[like]++
		random := rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendln(nil, like, n.seen[like]))))
		for copies := random.Float64() >= n.loss; copies; copies = random.Float64() < n.echo {
			longest := 2 * time.Millisecond
			if random.Float64() < n.straying {
				longest = 5 * time.Second // later than a worker is lost
			}
			time.AfterFunc(1+time.Duration(random.Int64N(int64(longest))), func() { to.deliver(subject, raw) })
		}
	}
}

func (p *port) deliver(subject transport.Subject, raw []byte) {
	p.network.mu.Lock()
	receive, cut := p.subjects[subject], p.cut
	p.network.mu.Unlock()
	if receive != nil && !cut {
		receive(raw)
	}
}
