package server

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/dispatch"
	"github.com/fewpass/fewpass/internal/service/jobs"
)

// Subjects are fixed or random. Users' text travels only inside messages.
const (
	serviceSubject = "fewpass.service"
	inboxPrefix    = "fewpass.inbox."
)

const (
	version = 1 // of frames, requests and responses

	// MaxSpec is the most bytes of flags and side files in one job.
	MaxSpec = 32 << 20
	// MaxName is the most bytes in a job's name.
	MaxName = 200
	// maxStored bounds a checkpoint or a model, which must cross the network as
	// one entry before Raft gives up on the call.
	maxStored   = 128 << 20
	maxRequest  = 2 * MaxSpec // JSON makes four bytes of three
	maxResponse = 2 * maxStored
	maxChunk    = 512 << 10
)

// A frame is one message of a call. A call moves a request up and a response down,
// a chunk for each round trip, so neither side can flood the other. Each side says
// how much it has, and the other goes on from there. That one rule repairs lost and
// repeated messages, and starts over with a new leader, who has nothing.
type frame struct {
	header
	data []byte
}

type header struct {
	Version uint8
	Call    uint64 // random
	// Edition names the response, since a call that is run again may get another.
	// From the leader, 0 means that there is none yet.
	Edition uint64
	Have    uint32 // the bytes that the sender has of the other side's message
	Size    uint32 // of the sender's message
	Offset  uint32 // of the data within it
}

var headerSize = binary.Size(header{})

func (f frame) encode() []byte {
	f.Version = version
	encoded, _ := binary.Append(nil, binary.BigEndian, f.header) // It has a fixed size.
	return append(encoded, f.data...)
}

var errVersion = errors.New("the service and this command are of releases that cannot talk to each other; use the same release for both")

func decodeFrame(raw []byte, limit uint32) (f frame, err error) {
	if len(raw) > 0 && raw[0] != version {
		return f, errVersion
	}
	if _, err := binary.Decode(raw, binary.BigEndian, &f.header); err != nil {
		return f, err
	}
	f.data = raw[headerSize:]
	if f.Size > limit || uint64(f.Offset)+uint64(len(f.data)) > uint64(f.Size) {
		return f, fmt.Errorf("a frame of %d bytes at %d of %d", len(f.data), f.Offset, f.Size)
	}
	return f, nil
}

// carry puts into the frame the part of a message that starts at an offset.
func (f *frame) carry(message []byte, offset uint32, maxPayload int64) {
	f.Size, f.Offset = uint32(len(message)), min(offset, uint32(len(message)))
	f.data = message[f.Offset:]
	f.data = f.data[:max(0, min(len(f.data), maxChunk, int(maxPayload)-headerSize))]
}

// The operations. Each may be run twice with no harm.
const (
	opSubmit  = "submit"
	opJobs    = "jobs"
	opStatus  = "status"
	opLogs    = "logs"
	opCancel  = "cancel"
	opResult  = "result"
	opWorkers = "workers"
)

type request struct {
	Op    string    `json:"op"`
	Job   string    `json:"job,omitempty"`
	Name  string    `json:"name,omitempty"`
	Spec  jobs.Spec `json:"spec,omitzero"`
	After int       `json:"after,omitempty"` // the last line that the client has
	Wait  bool      `json:"wait,omitempty"`  // for a while, if there is no later line
}

type response struct {
	Error    string `json:"error,omitempty"`
	BadInput bool   `json:"bad_input,omitempty"`

	Status  jobs.Status       `json:"status,omitzero"`
	Jobs    []jobs.Status     `json:"jobs,omitempty"`
	Lines   []jobs.Line       `json:"lines,omitempty"`
	Model   []byte            `json:"model,omitempty"`
	Workers []dispatch.Worker `json:"workers,omitempty"`
}

func (r *response) err() error {
	switch {
	case r.Error == "":
		return nil
	case r.BadInput:
		return fault.Inputf("%s", r.Error)
	}
	return errors.New(r.Error)
}
