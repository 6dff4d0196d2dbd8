package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/sys/atomicfile"
)

// A Store keeps one checkpoint. Its methods are not called at the same time.
type Store interface {
	// Load returns the checkpoint, or nil if there is none.
	Load(ctx context.Context) ([]byte, error)
	// Save replaces the checkpoint. If it fails, the earlier one stays whole.
	Save(ctx context.Context, checkpoint []byte) error
}

type storeKey struct{}

// WithStore returns a context under which train.Fit keeps its checkpoint in the store.
func WithStore(ctx context.Context, store Store) context.Context {
	return context.WithValue(ctx, storeKey{}, store)
}

// StoreFor returns the store in the directory, which it creates. If that is
// empty, it returns the context's store, or nil.
func StoreFor(ctx context.Context, dir string) (Store, error) {
	if dir == "" {
		store, _ := ctx.Value(storeKey{}).(Store)
		return store, nil
	}
	path := filepath.Join(dir, "checkpoint")
	err := os.MkdirAll(dir, 0o777)
	if err == nil {
		err = atomicfile.Check(path)
	}
	if err != nil {
		return nil, fault.Inputf("--checkpoint must be a directory that can be written: %w", err)
	}
	return file(path), nil
}

type file string

func (f file) Load(context.Context) ([]byte, error) {
	content, err := os.ReadFile(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return content, err
}

func (f file) Save(_ context.Context, checkpoint []byte) error {
	err := atomicfile.Write(string(f), func(w io.Writer) error {
		_, err := w.Write(checkpoint)
		return err
	})
	if err != nil {
		// The cause is flattened, as this is no fault of the input.
		return fmt.Errorf("cannot write the checkpoint (%s); the earlier one is whole, so make room and run the command again", err.Error())
	}
	return nil
}
