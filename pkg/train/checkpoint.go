package train

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"reflect"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/exec/checkpoint"
)

// openCheckpoint returns the keeper of the job's checkpoints, or nil if it has none.
func (o *Options) openCheckpoint(ctx context.Context) (*checkpoint.Keeper, error) {
	store, err := checkpoint.StoreFor(ctx, o.Checkpoint)
	if store == nil {
		return nil, err
	}
	return checkpoint.Open(ctx, store, o.fingerprint(), cmp.Or(o.CheckpointEvery, time.Second))
}

// fingerprint returns the options that decide the solvers' course. How the data is
// read is not among them, since the hash of its rows covers that.
func (o *Options) fingerprint() map[string]string {
	settings := map[string]string{}
	for flag, value := range map[string]any{
		"--loss": o.Loss, "--huber-delta": o.HuberDelta, "--quantile": o.Quantile, "--multiclass": o.Multiclass,
		"--penalty": o.Penalty, "--lambda": o.Lambda, "--lambda-ratio": o.LambdaRatio, "--l2": o.L2,
		"--groups": o.Groups, "--slope-weights": o.SlopeWeights, "--penalty-factors": o.PenaltyFactors,
		"--bounds": o.Bounds, "--lower or --upper": o.AllBounds, "--intercept": o.NoIntercept, "--standardize": o.NoStandardize,
		"--path": o.Path, "--path-ratio": o.PathRatio, "--cv": o.Folds, "--seed": o.Seed, "--solver": o.Solver,
		"--tol": o.Tolerance, "--screen": o.NoScreen, "--budget": o.Budget, "--hold-features": o.HoldFeatures,
		"--l0": o.L0, "--max-features": o.MaxFeatures, "--l2 with a list": o.L2Grid, "--swaps": o.Swaps, "--exact": o.Exact,
		"--tree-budget": o.TreeBudget, "--big-m": o.BigM, "--splines": o.Splines, "--knots": o.Knots, "--roughness": o.Roughness,
		"--interactions": o.Interactions, "--lambda-pairs": o.LambdaPairs, "--l0-pairs": o.L0Pairs,
	} {
		if v := reflect.ValueOf(value); !v.IsZero() {
			settings[flag] = fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, reflect.Indirect(v))))
		}
	}
	for flag, value := range o.LossParameters {
		settings["--"+flag] = fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, value)))
	}
	if o.Init != nil {
		settings["--init"] = o.Init.Checksum()
	}
	return settings
}

// solveResuming is solve, going on from the checkpoint and keeping it up to date.
func (j *job) solveResuming(ctx context.Context) error {
	if j.keeper == nil {
		return j.solve(ctx)
	}
	journal, earlier, err := j.keeper.Begin(j.dataHash(), func() int { return j.passes })
	if err != nil {
		return err
	}
	if earlier > 0 {
		j.report()
		j.Notice(fmt.Sprintf("resuming from the checkpoint after pass %d", earlier))
		j.passes, j.reported = earlier, earlier
	}
	recorded, err := j.shiftedFrame(resume.Record(ctx, journal))
	if err == nil {
		err = j.solve(recorded)
	}
	if flushErr := j.keeper.Flush(ctx); flushErr != nil && (err == nil || ctx.Err() != nil) {
		// The model is worth more than the checkpoint.
		j.Notice(flushErr.Error())
	}
	return err
}

// dataHash covers the rows and the features' names, which the options refer to.
func (j *job) dataHash() uint64 {
	hash := xxhash.New()
	for feature := range j.info.Features {
		_, _ = hash.WriteString(j.info.Name(feature) + "\x00") // it never fails
	}
	return hash.Sum64() ^ j.digest
}
