package problem

import (
	"context"
	"fmt"
	"math"

	"github.com/fewpass/fewpass/internal/core/resume"
)

// A Path drives a solver along the records of a regularisation path, and makes a
// checkpoint after each of its steps. The solver decides what a step is: one
// strength, or a few rounds on several.
type Path struct {
	// Resumed is set if the state and the records came from a checkpoint.
	Resumed bool

	records []*Record
	saved   *[]Record
	frame   *resume.Frame
}

// OpenPath opens a checkpoint frame as resume.Open does. State points to all that
// the solver carries from one step to the next, and saved to the field in it that is
// to hold the records. If the frame was saved, both state and records are restored.
// The context is for the loops within a step.
func OpenPath(ctx context.Context, name string, records []*Record, state any, saved *[]Record) (context.Context, *Path, error) {
	ctx, frame, resumed, err := resume.Open(ctx, name, state)
	if err != nil {
		return nil, nil, err
	}
	for k, record := range (*saved)[:min(len(*saved), len(records))] {
		// Another release may round λmax differently.
		if lambda := records[k].Lambda; math.Abs(record.Lambda-lambda) > 1e-3*lambda {
			return nil, nil, fmt.Errorf("the checkpoint's state of %s is for other strengths; go on with the release that wrote it, or empty the --checkpoint directory to start again", name)
		}
	}
	Restore(records, *saved)
	return ctx, &Path{Resumed: resumed, records: records, saved: saved, frame: frame}, nil
}

// Follow calls step until it fails or reports that the path has ended. After every
// other call it saves the state and the records, which must then be all that the
// remaining steps depend on.
func (p *Path) Follow(ctx context.Context, step func(context.Context) (ended bool, err error)) error {
	for {
		if ended, err := step(ctx); ended || err != nil {
			return err
		}
		if p.frame == nil {
			continue // the job has no checkpoints
		}
		*p.saved = Copies(p.records)
		if err := p.frame.Save(ctx); err != nil {
			return err
		}
	}
}
