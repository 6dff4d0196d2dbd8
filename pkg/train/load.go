package train

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/exec/loader"
	"github.com/fewpass/fewpass/pkg/objective"
)

// open has the hosts load data in place of what they hold.
func (j *job) open(ctx context.Context, o input.Options) (*loader.Info, error) {
	defer func(start time.Time) { j.loading += time.Since(start) }(time.Now())
	return loader.Open(ctx, j.session, o)
}

// load reads the data, chooses the loss if need be, and checks the options against both.
func (j *job) load(ctx context.Context) (err error) {
	if j.Validation != "" {
		// It is needed last, but a fault in it should not cost a whole training run.
		if _, err := j.openAs(ctx, j.Validation, j.Loss); err != nil {
			return fmt.Errorf("--validation: %w", err)
		}
	}
	if j.info, err = j.openAs(ctx, j.Data.Path, j.Loss); err != nil {
		return err
	}
	j.Notice(fmt.Sprintf("read %s and %s in %s (%.2f s)",
		words.Count(j.info.Rows, "row"), words.Count(j.info.Features, "feature"), words.Count(j.info.Shards, "shard"), j.loading.Seconds()))
	if j.Cluster == nil && j.info.Rows > 10_000 { // wide data allocates in large pieces
		scratch.Prepare()
	}
	for _, notice := range j.info.Notices {
		j.Notice(notice)
	}
	if j.Loss == "" {
		classes, label := len(j.info.Classes), "is a quantity"
		if classes > 0 {
			label = fmt.Sprintf("has %d classes", classes)
		}
		j.Loss = objective.DefaultLoss(classes > 0).Name
		j.Notice(fmt.Sprintf("the label %s: using --loss %s", label, j.Loss))
	}
	if err := j.checkLoss(); err != nil {
		return err
	}
	if j.Interactions && j.info.Features > pass.MostPaired {
		return fault.Inputf("--interactions takes up to %d features, and the data has %d; name fewer with --features or --drop", pass.MostPaired, j.info.Features)
	}
	if j.penalties, err = j.resolvePenalties(); err != nil {
		return err
	}
	return j.checkClasses()
}

// openAs loads data with the kind of label that the loss needs. Without a loss,
// labels are classes unless they are numbers that are not whole, or are many.
func (j *job) openAs(ctx context.Context, path, lossName string) (*loader.Info, error) {
	o := input.OptionsOf(j.Data)
	o.Path, o.Multiclass = path, true
	if path != "" {
		o.Records = nil // files may validate a model of records
	}
	if loss, err := objective.FindLoss(lossName); err == nil {
		o.Regression, o.Multiclass = !loss.Classifies(), loss.Classifies()
		return j.open(ctx, o)
	}
	info, err := j.open(ctx, o)
	if err == nil && !input.Quantities(info.Classes) || err != nil && !fault.IsInput(err) {
		return info, err
	}
	o.Regression, o.Multiclass = true, false
	numbers, numbersErr := j.open(ctx, o)
	if numbersErr != nil && err != nil {
		return nil, err
	}
	return numbers, numbersErr
}

// checkClasses settles how more than two classes are fitted, and checks that every
// fold can have every class.
func (j *job) checkClasses() error {
	classes := len(j.info.Classes)
	switch {
	case classes <= 2:
		j.Multiclass = ""
	case j.Multiclass == "" && j.loss().Multinomial() && j.penaltySpec().Plain() && !j.Interactions:
		j.Multiclass = "multinomial"
	case j.Multiclass == "":
		j.Multiclass = "ovr"
	}
	err := firstBroken(
		rule{classes > 2 && j.Metric == pass.MetricAUC, "--metric auc is for two classes; use loss or error, or pick one class with --positive"},
		rule{j.Multiclass == "multinomial" && j.info.Offset, "an offset that is the same for all classes does nothing in a multinomial model; leave out --offset, or use --multiclass ovr"},
		rule{j.Multiclass == "multinomial" && classes*(j.info.Features+1) > math.MaxInt32, "a multinomial model of so many classes and features is too large; use --multiclass ovr"},
		rule{int64(j.Folds) > j.info.Rows, fmt.Sprintf("%d rows are too few for %d folds; give a strength with --lambda-ratio, or fewer folds with --cv", j.info.Rows, j.Folds)},
	)
	if rare := slices.IndexFunc(j.info.ClassRows, func(rows int64) bool { return rows < int64(j.Folds) }); err == nil && classes > 0 && rare >= 0 {
		err = fault.Inputf("class %q has too few rows (%d) for each of %d folds to get one; give fewer folds with --cv, a strength with --lambda-ratio, or other data with --validation",
			j.info.Classes[rare], j.info.ClassRows[rare], j.Folds)
	}
	return err
}
