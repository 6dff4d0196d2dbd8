package executor

import (
	"bytes"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/proto"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// A mock is a peer whose every message the test writes.
type mock struct {
	*rig
	conn *nats.Conn
}

const mockID proto.ID = 7

func (r *rig) mock(group transport.Subject, handle func(*mock, proto.Message)) *mock {
	conn, err := nats.Connect(r.url)
	if err != nil {
		r.Fatal(err)
	}
	r.Cleanup(conn.Close)
	m := &mock{r, conn}
	for _, subject := range []transport.Subject{group, transport.Peer(mockID), transport.Parcels(mockID)} {
		if _, err := conn.Subscribe(string(subject), func(raw *nats.Msg) {
			if message, err := proto.Decode(raw.Data); err == nil {
				handle(m, message)
			}
		}); err != nil {
			r.Fatal(err)
		}
	}
	if err := conn.Flush(); err != nil {
		r.Fatal(err)
	}
	return m
}

func (m *mock) send(to transport.Subject, message proto.Message, version byte) {
	message.From = mockID
	if size := len(message.Data); size > 0 {
		message.Parcel = proto.Parcel{Size: uint64(size), ChunkSize: proto.MaxChunkSize}
	}
	raw := message.Encode()
	raw[3] = version
	_ = m.conn.Publish(string(to), raw) // It fails only once the test is over.
}

func parcel(t *testing.T, values ...any) []byte {
	var b []byte
	for _, value := range values {
		part, err := transport.Encode(value)
		if err != nil {
			t.Fatal(err)
		}
		b = append(b, part...)
	}
	return b
}

// hugeGob is the start of a gob message that claims to be 4 GiB long.
var hugeGob = []byte{0xfc, 0xff, 0xff, 0xff, 0xff, 1, 2, 3}

func TestBadRepliesFailThePass(t *testing.T) {
	t.Parallel()
	one, two := new(task.Partial(&sums{Sums: []float64{1}})), new(task.Partial(&sums{Sums: []float64{1, 2}}))
	result := func(subtrees ...proto.Subtree) proto.Result { return proto.Result{Subtrees: subtrees} }
	cases := []struct {
		reply []byte
		want  string
	}{
		{[]byte("nonsense"), "bad reply from worker mock?[2J"},
		{hugeGob, "bad reply"},
		{parcel(t, result(proto.Subtree{}), one), "leaves out shards"},
		{parcel(t, result(proto.Subtree{}, proto.Subtree{}), one, one), "not asked for"},
		{parcel(t, result(proto.Subtree{Level: 1})), "EOF"},
		{parcel(t, result(proto.Subtree{}, proto.Subtree{First: 1}), two, one), "index out of range"},
		{parcel(t, proto.Result{NeedsDataset: true}), "20 times in one pass"},
	}
	r := newRig(t, steady, server.Options{})
	r.mock(transport.Workers, func(m *mock, in proto.Message) {
		switch to := transport.Peer(in.From); in.Kind {
		case proto.Beat:
			m.send(to, proto.Message{Kind: proto.Here, Data: proto.Status{Name: "mock\x1b[2J"}.Encode()}, proto.Version)
		case proto.Call:
			reply := cases[min(int(in.Call), len(cases))-1].reply
			m.send(to, proto.Message{Kind: proto.Reply, Call: in.Call, Data: reply}, proto.Version)
		case proto.Bye:
			m.send(to, in, proto.Version)
		}
	})
	s := r.session(0)
	r.use(s, toy{Count: 2})
	for _, c := range cases {
		_, err := s.Run(t.Context(), &add{})
		wantError(t, err, false, c.want)
	}
}

func TestAWorkerRefusesBadCallsAndGoesOn(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	workers := make(chan proto.ID, 1)
	m := r.mock(transport.Coordinators, func(m *mock, in proto.Message) {
		var result proto.Result
		if in.Kind == proto.Here && len(m.with("w0: job")) == 0 {
			workers <- in.From
		} else if in.Kind == proto.Reply && new(transport.Endpoint).Open(t.Context(), in).Decode(&result) == nil && result.Failure != nil {
			m.note(result.Failure.Message)
		}
	})
	r.worker(r.url)
	to := transport.Peer(<-workers)
	dataset, request := new(task.Dataset(&toy{Probe: r.name, Count: 2})), new(task.Request(&add{}))
	order := func(work ...int) proto.Order { return proto.Order{Epoch: 1, HasDataset: true, Work: work} }
	seen := map[string]int{}
	for k, c := range []struct {
		call []byte
		want string
	}{
		{[]byte("nonsense"), "cannot decode the order"},
		{hugeGob, "cannot decode the order"},
		{parcel(t, order(0), request), "cannot decode the dataset"},
		{bytes.Replace(parcel(t, order(0), dataset, request), []byte("test.Add"), []byte("test.New"), 1), "cannot decode the request"},
		{parcel(t, order(0, 2), dataset, request), "do not exist"},
		{parcel(t, order(1, 1), dataset, request), "do not exist"},
		{parcel(t, order(-1), dataset, request), "do not exist"},
	} {
		m.send(to, proto.Message{Kind: proto.Call, Call: uint64(k + 1), Data: c.call}, proto.Version)
		seen[c.want]++
		r.await(t, c.want, seen[c.want])
	}
	// A parcel is not allocated on the word of its announcement.
	m.send(to, proto.Message{Kind: proto.Call, Call: 99, Parcel: proto.Parcel{Size: proto.MaxParcelSize, ChunkSize: 1}}, proto.Version)
	m.send(to, proto.Message{Kind: proto.Beat}, proto.Version+1)
	r.await(t, "ignoring a coordinator error=it speaks protocol version 4 and this program version 3", 1)

	s := r.session(0)
	check(t, s, r.use(s, toy{Count: 3}), add{Factors: factors(3)})
}

func TestAWorkerOfAnotherVersionIsNamedAsTheCause(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	r.mock(transport.Workers, func(m *mock, in proto.Message) {
		m.send(transport.Peer(in.From), proto.Message{Kind: proto.Here}, proto.Version+1)
	})
	_, err := Connect(t.Context(), reduce.Cluster{URL: r.url, Wait: time.Second, Log: r.log.note})
	wantError(t, err, false, "no worker joined", "protocol version 4 and this program version 3")
	if notices := r.log.with("ignoring a worker"); len(notices) != 1 {
		t.Errorf("got the notices %v", notices)
	}
}
