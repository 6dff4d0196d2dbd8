package train

import (
	"context"
	"fmt"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/pass"
)

func (o *Options) completeInit() error {
	if o.Init == nil {
		return nil
	}
	path := o.Path > 0 || o.Folds > 0 || o.Validation != "" || len(o.L2Grid) > 1
	o.inheritRoles(o.Init)
	if o.Lambda == nil && o.LambdaRatio == nil && o.L2 == nil && o.L2Grid == nil && o.L0 == nil && o.L0Pairs == nil && o.MaxFeatures == 0 {
		o.inheritObjective(o.Init)
	}
	return firstBroken(rule{path, "--init is the start for one strength, while a path starts each from the last; leave out --path, --cv and --validation, or --init"})
}

// warm has each fit start from the model in Init. A search also gets it as its first incumbent.
func (j *job) warm(ctx context.Context) error {
	if j.Init == nil {
		return nil
	}
	if (len(j.Init.Classes) > 0) != (len(j.info.Classes) > 0) || (len(j.Init.PerClass) > 0) != (j.Multiclass != "") {
		j.Notice("--init is left aside, since its label is of another kind")
		return nil
	}
	for _, f := range j.whole {
		p := j.place(f, j.Init)
		f.start = &p.x
		if len(p.lost) > 0 && !j.Splines {
			j.Notice(fmt.Sprintf("--init has terms that do not fit this data or these bounds, and start from the nearest value that does: %s", words.Names(p.lost)))
		}
		if j.searches() {
			objectives, err := j.measure(ctx, f, []pass.Point{p.x})
			if err != nil {
				return err
			}
			f.records[0].Offer(p.x, objectives[0])
		}
	}
	return nil
}
