// Package resume lets a solver's loop go on from where an earlier run left it.
//
// A loop opens a frame with a pointer to its state, and saves that state at the
// top of each round. Loops within a round open frames of their own, which last
// until the outer loop next saves. Solvers are deterministic, so a run that
// restores every frame, and redoes whatever lies outside them, has the same bits
// as one that was never interrupted. For that, a state must hold everything that
// the rounds before it have changed.
//
// States are encoded with gob, which matches fields by name. So a state may gain
// fields in a later release, but one must never change its meaning, and Open refuses
// a state whose field was renamed or dropped. A solver that replaces another opens
// frames of new names, and can ask Saved whether a job began with the old one.
package resume

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"maps"
	"reflect"
	"strings"
	"sync"
)

// A Journal holds the saved state of every open frame, by path.
type Journal struct {
	mu      sync.Mutex
	states  map[string][]byte
	changed func(ctx context.Context) error
}

// NewJournal returns a journal with the given states, which may be nil. Changed is
// called after each save, and may store a Snapshot.
func NewJournal(states map[string][]byte, changed func(ctx context.Context) error) *Journal {
	j := &Journal{states: map[string][]byte{}, changed: changed}
	maps.Copy(j.states, states)
	return j
}

// Snapshot returns the states, from which NewJournal can go on.
func (j *Journal) Snapshot() map[string][]byte {
	j.mu.Lock()
	defer j.mu.Unlock()
	return maps.Clone(j.states)
}

// A Frame is one loop's place in a journal. A nil frame saves nothing.
type Frame struct {
	journal *Journal
	path    string
	state   any
}

type frameKey struct{}

// Record returns a context whose loops are saved in the journal, or in none if it is nil.
func Record(ctx context.Context, j *Journal) context.Context {
	if j == nil {
		return context.WithValue(ctx, frameKey{}, (*Frame)(nil))
	}
	return context.WithValue(ctx, frameKey{}, &Frame{journal: j})
}

// Open opens a frame, whose name no other in the same round of the enclosing loop
// has. If it was saved, the saved state replaces the one that state points to. The
// context is for the loops within.
func Open(ctx context.Context, name string, state any) (inner context.Context, f *Frame, resumed bool, err error) {
	outer, _ := ctx.Value(frameKey{}).(*Frame)
	if outer == nil {
		return ctx, nil, false, nil
	}
	f = &Frame{outer.journal, outer.path + name + "/", state}
	f.journal.mu.Lock()
	saved, resumed := f.journal.states[f.path]
	f.journal.mu.Unlock()
	if resumed {
		if err := decode(f.path, saved, state); err != nil {
			return nil, nil, false, err
		}
	}
	return context.WithValue(ctx, frameKey{}, f), f, resumed, nil
}

// decode replaces what state points to. It must have every saved field.
func decode(path string, saved []byte, state any) error {
	reflect.ValueOf(state).Elem().SetZero() // gob leaves out zeros
	types, err := readSchema(saved)
	if err == nil {
		err = gob.NewDecoder(bytes.NewReader(saved)).Decode(state)
	}
	if err == nil {
		err = comparison{types, map[pairing]bool{}}.check(types.root, reflect.TypeOf(state), "")
	}
	if err != nil {
		return fmt.Errorf("the checkpoint's state of %s cannot be read: %w; go on with the release that wrote it, or empty the --checkpoint directory to start again", path, err)
	}
	return nil
}

// Saved reports whether the enclosing loop has saved anything in a frame whose name starts with the prefix.
func Saved(ctx context.Context, prefix string) bool {
	outer, _ := ctx.Value(frameKey{}).(*Frame)
	if outer == nil {
		return false
	}
	for path := range outer.journal.Snapshot() {
		if strings.HasPrefix(path, outer.path+prefix) {
			return true
		}
	}
	return false
}

// Save saves the state at the top of a new round, and drops the frames of the last.
func (f *Frame) Save(ctx context.Context) error {
	if f == nil {
		return nil
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(f.state); err != nil {
		return err
	}
	f.journal.mu.Lock()
	maps.DeleteFunc(f.journal.states, func(path string, _ []byte) bool { return strings.HasPrefix(path, f.path) })
	f.journal.states[f.path] = encoded.Bytes()
	f.journal.mu.Unlock()
	return f.journal.changed(ctx)
}
