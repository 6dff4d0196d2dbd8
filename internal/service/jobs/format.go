package jobs

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Format is the version of log entries and snapshots. A field may be added
// within it only if a replica that ignores the field still decides alike.
const Format = 1

type entry struct {
	Format int `json:"format"`
	Command
}

// Encode returns the command as an entry of the log: one JSON object.
func (c Command) Encode() ([]byte, error) { return json.Marshal(entry{Format, c}) }

func decodeCommand(encoded []byte) (Command, error) {
	var e entry
	// A field of an unexpected type does not keep the others from being read.
	err := json.Unmarshal(encoded, &e)
	if err == nil && (!slices.Contains([]Op{Found, Submit, Start, Report, Cancel, Finish}, e.Op) || e.Op == Finish && !e.State.Over()) {
		err = errors.New("unknown command")
	}
	return e.Command, check(e.Format, err)
}

func check(format int, err error) error {
	switch {
	case format > Format:
		return fmt.Errorf("has format %d, but this release reads formats up to %d; upgrade fewpass", format, Format)
	case err == nil && format < 1:
		err = errors.New("no format")
	case err == nil:
		return nil
	}
	return fmt.Errorf("is damaged (%w); if other replicas are whole, empty this one's --data-dir", err)
}

// A snapshot is this object on one line, and then one line for each job.
type header struct {
	Format  int    `json:"format"`
	Service uint64 `json:"service"`
	Jobs    int    `json:"jobs"`
}

// Snapshot returns a function that writes the state as it is now, however many
// entries are applied in between.
func (s *State) Snapshot() func(io.Writer) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	values := []any{header{Format, s.service, len(s.jobs)}}
	for _, j := range s.jobs {
		values = append(values, *j)
	}
	return func(w io.Writer) error {
		buffered := bufio.NewWriter(w)
		encoder := json.NewEncoder(buffered)
		for _, value := range values {
			if err := encoder.Encode(value); err != nil {
				return err
			}
		}
		return buffered.Flush()
	}
}

// Restore replaces the state by a snapshot, or fails and leaves it as it was.
func (s *State) Restore(r io.Reader) error {
	decoder := json.NewDecoder(r)
	var h header
	err := decoder.Decode(&h)
	var list []*Job
	byID := map[string]*Job{}
	for err == nil && h.Format <= Format && len(list) < h.Jobs {
		j := new(Job)
		err = decoder.Decode(j)
		list, byID[j.ID] = append(list, j), j
	}
	if err := check(h.Format, err); err != nil {
		return fmt.Errorf("the snapshot %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.service, s.jobs, s.byID = h.Service, list, byID
	s.announce()
	return nil
}
