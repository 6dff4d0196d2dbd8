package input

import (
	"context"
	"crypto/rand"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/source"
	"github.com/fewpass/fewpass/internal/task"
)

func init() {
	gob.RegisterName("input.hostDataset", &hostDataset{})
	gob.RegisterName("input.Survey", &Survey{})
	gob.RegisterName("input.Plan", &Plan{})
	gob.RegisterName("input.rawDataset", &rawDataset{})
	gob.RegisterName("input.summaryRequest", &summaryRequest{})
	gob.RegisterName("input.summary", &summary{})
	gob.RegisterName("input.encodedDataset", &encodedDataset{})
	gob.RegisterName("input.rowCount", &rowCount{})
}

// Options say what to load. Package shard documents them.
type Options struct {
	Path, Format, Label string
	Drop                []string
	Regression          bool
	ShardBytes          int64
	Text                TextOptions
}

// Data describes a data set that is loaded.
type Data struct {
	Plan             *Plan
	Label            string
	Encoding         *Encoding
	Rows, Unlabelled int64
	Notices          []string
}

// Load has the session's hosts read and encode the data. It opens no file itself.
func Load(ctx context.Context, session task.Session, o Options) (*Data, error) {
	path, err := source.Absolute(o.Path)
	if err != nil {
		return nil, err
	}
	survey := Survey{Path: path, Format: o.Format, Text: o.Text, ShardBytes: o.ShardBytes, Names: LabelNames}
	if o.Label != "" {
		survey.Names = []string{o.Label}
	}
	plan, err := requestPlan(ctx, session, survey)
	if err != nil {
		return nil, err
	}
	data, err := loadPlan(ctx, session, plan, &o)
	if _, cut := errors.AsType[decodeError](err); !cut || !fault.IsInput(err) || plan.Format != CSV || len(plan.Shards) == 1 {
		return data, err
	}

	// The cuts were at line ends, which spares reading the data twice. If one
	// fell within quotes, the shard before the first such cut ends in an open
	// quote, so it never goes unnoticed. Only then is the scan worth its time.
	survey.Scan = true
	scanned, scanErr := requestPlan(ctx, session, survey)
	if scanErr != nil {
		return nil, scanErr
	}
	if slices.EqualFunc(plan.Shards, scanned.Shards, slices.Equal) {
		return nil, err
	}
	return loadPlan(ctx, session, scanned, &o)
}

// A decodeError arose while the shards were decoded, so it may depend on the cuts.
type decodeError struct{ error }

func (e decodeError) Unwrap() error { return e.error }

func loadPlan(ctx context.Context, session task.Session, plan *Plan, o *Options) (*Data, error) {
	raw, leftOut, err := assignRoles(plan, o)
	if err != nil {
		return nil, err
	}
	var sum *summary
	for d := raw; d != nil; d = raw.revised(sum) {
		raw, d.ID = d, rand.Text()
		session.Use(raw)
		if sum, err = task.Run[*summary](ctx, session, &summaryRequest{raw.ID}); err != nil {
			if stray := raw.strayColumns(plan); fault.IsInput(err) && len(stray) > 0 {
				err = fmt.Errorf("%w (or leave out %s with --drop)", err, Names(stray))
			}
			return nil, decodeError{err}
		}
	}
	encoding, err := newEncoding(raw, sum)
	if err != nil {
		return nil, err
	}
	session.Use(&encodedDataset{*raw, *encoding})
	if _, err := session.Run(ctx, &rowCount{}); err != nil {
		return nil, err
	}
	return &Data{
		Plan: plan, Label: plan.Fields[raw.Label].Name, Encoding: encoding, Rows: sum.Rows, Unlabelled: sum.Unlabelled,
		Notices: slices.Concat(plan.Notices, leftOut, encoding.notices(sum)),
	}, nil
}

func requestPlan(ctx context.Context, session task.Session, survey Survey) (*Plan, error) {
	session.Use(&hostDataset{survey.Path})
	return task.Run[*Plan](ctx, session, &survey)
}

// A hostDataset has one shard, which only lets a request see its host.
type hostDataset struct{ Path string }

type hostShard struct{ host *task.Host }

func (hostShard) Close() error { return nil }

func (*hostDataset) Shards() int { return 1 }

func (*hostDataset) Load(_ context.Context, host *task.Host, _ int, earlier task.Shard) (task.Shard, error) {
	return hostShard{host}, discard(earlier)
}

// Apply makes the plan on the host of the shard.
func (s *Survey) Apply(ctx context.Context, _ int, shard task.Shard) (task.Partial, error) {
	h, ok := shard.(hostShard)
	if !ok {
		return nil, errors.New("a survey needs the dataset of its host")
	}
	plan, err := s.Plan(ctx, h.host)
	if err != nil {
		return nil, err
	}
	return plan, nil
}

// Merge does nothing: a plan comes from a single shard.
func (*Plan) Merge(task.Partial) {}
