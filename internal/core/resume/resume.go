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
// frames of new names, and takes what it can use from the old ones with Salvage.
package resume

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"maps"
	"reflect"
	"slices"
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
		if err := decode(f.path, saved, state, false); err != nil {
			return nil, nil, false, err
		}
	}
	return context.WithValue(ctx, frameKey{}, f), f, resumed, nil
}

// A Salvaged is what was read of one saved frame.
type Salvaged[T any] struct {
	Path  string // from the enclosing loop's frame, such as "route/stretch 2"
	State T
}

// Salvage reads saved frames without opening them, in the order of their paths. The
// pattern is a path from the enclosing loop's frame. A name in it that ends in * stands
// for all that start so, as in "route/stretch *". T may have only some of the state's
// fields, at any depth. The frames last until a loop around them next saves.
func Salvage[T any](ctx context.Context, pattern string) ([]Salvaged[T], error) {
	outer, _ := ctx.Value(frameKey{}).(*Frame)
	if outer == nil {
		return nil, nil
	}
	var found []Salvaged[T]
	states := outer.journal.Snapshot()
	for _, path := range slices.Sorted(maps.Keys(states)) {
		below, within := strings.CutPrefix(path, outer.path)
		frame := Salvaged[T]{Path: strings.TrimSuffix(below, "/")}
		if !within || below == "" || !slices.EqualFunc(strings.Split(pattern, "/"), strings.Split(frame.Path, "/"), matches) {
			continue
		}
		if err := decode(path, states[path], &frame.State, true); err != nil {
			return nil, err
		}
		found = append(found, frame)
	}
	return found, nil
}

func matches(pattern, name string) bool {
	prefix, open := strings.CutSuffix(pattern, "*")
	return name == pattern || open && strings.HasPrefix(name, prefix)
}

// decode replaces what state points to. Unless partial, it must have every saved field.
func decode(path string, saved []byte, state any, partial bool) error {
	reflect.ValueOf(state).Elem().SetZero() // gob leaves out zeros
	types, err := readSchema(saved)
	if err == nil {
		err = gob.NewDecoder(bytes.NewReader(saved)).Decode(state)
	}
	if err == nil {
		err = comparison{types, partial, map[pairing]bool{}}.check(types.root, reflect.TypeOf(state), "")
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
