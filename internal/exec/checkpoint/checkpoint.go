// Package checkpoint keeps a solver's journal in a store, so that a job can go
// on after its process has died.
//
// A checkpoint is the line "fewpass checkpoint N", with N its format, then the
// SHA-256 of what follows, then its contents in gob.
package checkpoint

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/gob"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/resume"
)

const (
	format = 1
	magic  = "fewpass checkpoint "
	cure   = "use another --checkpoint directory, or empty this one to start again"
)

type contents struct {
	// Options holds the settings that decide the model, by flag. Those that are
	// unset are left out, so that a later release may add more.
	Options map[string]string
	Data    uint64 // a hash of the rows
	Passes  int
	States  map[string][]byte
}

// A Keeper saves a job's checkpoints.
type Keeper struct {
	store    Store
	interval time.Duration
	journal  *resume.Journal
	passes   func() int

	mu       sync.Mutex
	contents contents
	resumed  bool
	due      time.Time
}

// Open reads the store's checkpoint, if it has one, and refuses one of other
// options. The keeper will save at most once in each interval.
func Open(ctx context.Context, store Store, options map[string]string, interval time.Duration) (*Keeper, error) {
	k := &Keeper{store: store, interval: interval, contents: contents{Options: options}}
	saved, err := store.Load(ctx)
	if err != nil || saved == nil {
		return k, err
	}
	if k.contents, err = decode(saved); err != nil {
		return nil, err
	}
	k.resumed = true
	for _, flag := range slices.Concat(slices.Sorted(maps.Keys(options)), slices.Sorted(maps.Keys(k.contents.Options))) {
		if options[flag] != k.contents.Options[flag] {
			return nil, fault.Inputf("the checkpoint is of a job with another %s; give the same options, %s", flag, cure)
		}
	}
	return k, nil
}

// Begin refuses a checkpoint of other data. It returns the journal for the solvers,
// and the passes that earlier runs had made. Passes counts those and this run's.
func (k *Keeper) Begin(data uint64, passes func() int) (journal *resume.Journal, earlier int, err error) {
	if k.resumed && k.contents.Data != data {
		return nil, 0, fault.Inputf("the checkpoint is of other data, or of the same data read in another way; %s", cure)
	}
	k.contents.Data, k.passes = data, passes
	k.journal = resume.NewJournal(k.contents.States, func(ctx context.Context) error { return k.save(ctx, false) })
	return k.journal, k.contents.Passes, nil
}

// Flush saves the journal now, even if the context has ended.
func (k *Keeper) Flush(ctx context.Context) error { return k.save(context.WithoutCancel(ctx), true) }

func (k *Keeper) save(ctx context.Context, force bool) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	start := time.Now()
	if !force && start.Before(k.due) {
		return nil
	}
	k.contents.States, k.contents.Passes = k.journal.Snapshot(), k.passes()
	encoded, err := k.contents.encode()
	if err == nil {
		err = k.store.Save(ctx, encoded)
	}
	// However slow the store is, it takes no more than a tenth of the time.
	if k.interval > 0 {
		k.due = start.Add(max(k.interval, 10*time.Since(start)))
	}
	return err
}

func (c *contents) encode() ([]byte, error) {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(c); err != nil {
		return nil, err
	}
	sum := sha256.Sum256(body.Bytes())
	return slices.Concat(fmt.Appendf(nil, "%s%d\n", magic, format), sum[:], body.Bytes()), nil
}

func decode(saved []byte) (c contents, err error) {
	line, rest, _ := bytes.Cut(saved, []byte("\n"))
	number, marked := strings.CutPrefix(string(line), magic)
	version, _ := strconv.Atoi(number)
	if marked && version > format {
		return c, fault.Inputf("the checkpoint has format %d, but this release reads formats up to %d; upgrade fewpass", version, format)
	}
	if !marked || version < 1 || len(rest) < sha256.Size || sha256.Sum256(rest[sha256.Size:]) != [sha256.Size]byte(rest) ||
		gob.NewDecoder(bytes.NewReader(rest[sha256.Size:])).Decode(&c) != nil {
		return c, fault.Inputf("the checkpoint is damaged; %s", cure)
	}
	return c, nil
}
