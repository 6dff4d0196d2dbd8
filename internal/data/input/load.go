package input

import (
	"context"
	"crypto/rand"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source"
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

// Data describes a data set that is loaded.
type Data struct {
	Plan *Plan
	// The names of the columns with these roles. The last two may be empty.
	Label, Weight, Offset string
	Missing               string   // the policy
	NAValues              []string // further spellings of a missing value
	Encoding              *Encoding
	// Rows take part. The others lack a label, have the weight 0, or were
	// dropped for a missing value.
	Rows, Unlabelled, Weightless, Incomplete int64

	ClassRows []int64
	// LeftOut gives the reason for each column that was left out unasked.
	LeftOut map[string]string
	Notices []string
}

// Load has the session's hosts read and encode the data. It opens no file itself.
func Load(ctx context.Context, session task.Session, o Options) (*Data, error) {
	if o.Like != nil {
		o = o.inherit()
	}
	if err := o.check(); err != nil {
		return nil, err
	}
	if o.Resident() {
		return loadResident(ctx, session, &o)
	}
	path, err := source.Absolute(o.Path)
	if err != nil {
		return nil, err
	}
	survey := Survey{Path: path, Format: o.Format, Text: o.Text, ShardBytes: o.ShardBytes, Names: LabelNames}
	if o.Label != "" {
		survey.Names = []string{o.Label}
	}
	if o.Like != nil && o.Like.Plan.Positions() > 0 {
		survey.Names = nil // the label's name is a position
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

// loadResident needs a session in this process.
func loadResident(ctx context.Context, session task.Session, o *Options) (*Data, error) {
	plan, err := o.PlanResident()
	if err != nil {
		return nil, err
	}
	if o.Matrix != nil && o.Label == "" {
		return nil, fault.Inputf("%s has no labels; set Matrix.Labels or Matrix.Classes, or name one of its columns as the Label", plan.Path)
	}
	return loadPlan(ctx, session, plan, o)
}

// A decodeError arose while the shards were decoded, so it may depend on the cuts.
type decodeError struct{ error }

func (e decodeError) Unwrap() error { return e.error }

func loadPlan(ctx context.Context, session task.Session, plan *Plan, o *Options) (*Data, error) {
	raw, err := assignRoles(plan, o)
	if err != nil {
		return nil, err
	}
	var sum *summary
	for d := raw; d != nil; d = raw.revised(sum) {
		raw = d
		if sum, err = raw.summarize(ctx, session); err != nil {
			if stray := raw.strayColumns(plan); fault.IsInput(err) && len(stray) > 0 {
				err = fmt.Errorf("%w (or leave out %s with --drop)", err, words.Names(stray))
			}
			return nil, decodeError{err}
		}
		if o.Like != nil {
			break // training has settled the kinds
		}
	}
	read := raw // a shard that is read again must come out the same
	if o.Like == nil {
		raw = raw.withoutUseless(sum)
	}
	gaps := raw.gaps(sum)
	if raw.Missing != MissingMean && len(gaps) > 0 {
		strict := *raw
		strict.Strict, read = true, &strict
		if sum, err = read.summarize(ctx, session); err != nil {
			return nil, err
		}
		raw.Inputs = slices.DeleteFunc(slices.Clone(raw.Inputs), func(k int) bool { return o.Like == nil && sum.Columns[k].vacantList() })
	}
	if err := raw.checkRows(sum, gaps); err != nil {
		return nil, err
	}
	var encoding *Encoding
	var notices []string
	if o.Like != nil {
		encoding, notices, err = borrowEncoding(raw, sum, o.Like)
	} else if encoding, err = newEncoding(raw, sum, o); err == nil {
		notices = encoding.notices(raw, sum)
	}
	if err != nil {
		return nil, err
	}
	session.Use(&encodedDataset{*read, *encoding, sum.Digests})
	if _, err := session.Run(ctx, &rowCount{}); err != nil {
		return nil, err
	}
	return &Data{
		Plan: plan, Label: raw.name(raw.Label), Weight: raw.name(raw.Weight), Offset: raw.name(raw.Offset), Missing: raw.Missing, NAValues: o.Text.Missing,
		Encoding: encoding, Rows: sum.Rows, Unlabelled: sum.Unlabelled, Weightless: sum.Weightless, Incomplete: sum.Incomplete,
		ClassRows: encoding.classRows(sum, raw.Label), LeftOut: raw.leftOut,
		Notices: slices.Concat(plan.Notices, raw.leftOutNotices(), sum.rowNotices(gaps), notices),
	}, nil
}

// summarize has the hosts decode the dataset afresh.
func (d *rawDataset) summarize(ctx context.Context, session task.Session) (*summary, error) {
	d.ID = rand.Text()
	session.Use(d)
	return task.Run[*summary](ctx, session, &summaryRequest{ID: d.ID, Label: d.Label, Spelled: !binaryFormat(d.Plan.Format)})
}

func (d *rawDataset) name(field int) string {
	if field == none {
		return ""
	}
	return d.Plan.Fields[field].Name
}

// gaps lists the inputs that have missing values, with their counts.
func (d *rawDataset) gaps(s *summary) (gaps []string) {
	for _, k := range d.Inputs {
		if n := s.Columns[k].gaps(s.Rows); n > 0 {
			gaps = append(gaps, fmt.Sprintf("%d in %s", n, words.Quote(d.name(k))))
		}
	}
	return gaps
}

// checkRows refuses data with a row that cannot be used, or without any that can.
func (d *rawDataset) checkRows(s *summary, gaps []string) error {
	switch path := d.Plan.Path; {
	case s.Fault.Row > 0:
		return fault.Inputf("%s, row %d, column %s: %s", path, s.Fault.Row, words.Quote(d.name(s.Fault.Field)), s.Fault.Problem)
	case math.IsInf(s.Weight, 0):
		return fault.Inputf("%s: the sum of the weights overflows; divide column %s by a large number", path, words.Quote(d.name(d.Weight)))
	case s.Rows > 0:
		return nil
	case s.Read == 0:
		return fault.Inputf("%s has no rows; check --data", path)
	case s.Unlabelled == s.Read:
		return fault.Inputf("%s: none of its %s has a label; check --data and --label", path, words.Count(s.Read, "row"))
	default:
		return fault.Inputf("%s has no rows to train on: %s; check --weight and --missing, or leave columns out with --drop",
			path, strings.Join(s.rowNotices(gaps), ", and "))
	}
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
