package model

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/table"
)

// none stands for a field that the data lacks.
const none = -1

// A truth reads the labels and weights of an evaluation, by the rules of training.
type truth struct {
	scan                  *scan
	counts                *Evaluation
	label, weight, offset int // fields
	dropIncomplete        bool

	classes []string
	matcher *input.Matcher
	// rest says that the negative class stands for all labels but the positive one.
	rest bool
	// Some of the labels that were spelled unlike their class, and that count as the rest.
	respelled, others map[string]bool

	labels, weights []float64 // of the current shard; a class is its position
	skip            []bool
}

func newTruth(m *Model, s *scan, counts *Evaluation) (t *truth, err error) {
	in := cmp.Or(m.Input, &Input{})
	t = &truth{
		scan: s, counts: counts, weight: none, offset: none, dropIncomplete: in.Missing == input.MissingDrop,
		classes: m.Classes, matcher: input.NewMatcher(m.Classes), respelled: map[string]bool{}, others: map[string]bool{},
	}
	// That is how training names the classes which --positive sets apart.
	t.rest = m.Input != nil && m.Input.Rest
	if t.label, err = s.findLabel(s.label, in.Label); err != nil {
		return nil, err
	}
	if in.Offset != "" {
		t.offset = s.byName[in.Offset]
	}
	if k, ok := s.byName[s.weight]; ok && s.weight != "" {
		if field := s.plan.Fields[k]; !input.Scalar(field.Kind) {
			return nil, fault.Inputf("%s: column %s is the model's weight, but holds %s; convert it to numbers", s.path, words.Quote(field.Name), field.Type)
		}
		t.weight, s.fields[k].Kind = k, table.Number
	} else if s.weight != "" {
		s.notices = append(s.notices, fmt.Sprintf("there is no column %s, so every row has the weight 1", words.Quote(s.weight)))
	}
	field := &s.fields[t.label]
	if field.Kind != table.Skip {
		return nil, fault.Inputf("column %s is a feature, the weight or the offset of the model; choose another --label", words.Quote(field.Name))
	}
	field.Kind = table.Number
	if len(m.Classes) > 0 {
		field.Kind = table.Text
	}
	return t, nil
}

// findLabel finds the label that the user gave, or else that of training.
func (s *scan) findLabel(given, trained string) (int, error) {
	if given != "" || trained == "" || s.plan.Format == input.LIBSVM {
		return s.plan.FindLabel(given)
	}
	if k, ok := s.byName[trained]; ok {
		return s.plan.FindLabel(s.plan.Fields[k].Name)
	}
	return 0, fault.Inputf("%s lacks the column %s, which was the label in training (%s); name the label with --label, or score the data with predict",
		s.path, words.Quote(trained), s.plan.DescribeColumns())
}

// read takes the labels and weights of a shard, and marks the rows that do not count.
func (t *truth) read(shard *decoded) error {
	b := shard.data
	t.readLabels(&b.Columns[t.label])
	t.weights, t.skip = t.weights[:0], t.skip[:0]
	for i, label := range t.labels {
		weight, skip := 1.0, true
		if t.weight != none {
			weight = b.Columns[t.weight].Numbers[i]
		}
		switch noOffset := t.offset != none && math.IsNaN(b.Columns[t.offset].Numbers[i]); {
		case math.IsNaN(label):
			t.counts.Unlabelled++
		case weight == 0:
			t.counts.Weightless++
		case weight < 0:
			return t.refuse(i, t.weight, fmt.Sprintf("the weight is %v; weights must be 0 or more", weight))
		case t.dropIncomplete && (noOffset || math.IsNaN(weight)):
			t.counts.Incomplete++
		case math.IsNaN(weight):
			return t.refuse(i, t.weight, "the weight is missing; fill it in")
		case len(t.classes) > 0 && label == none:
			c := &b.Columns[t.label]
			return t.refuse(i, t.label, fmt.Sprintf("the model has no class %s (it has %s); check --label, or relabel or remove such rows",
				words.Quote(c.Levels[c.Codes[i]]), words.Names(t.classes)))
		default:
			skip = false
		}
		t.weights, t.skip = append(t.weights, weight), append(t.skip, skip)
	}
	shard.skip = t.skip
	return nil
}

func (t *truth) refuse(row, field int, problem string) error {
	return t.scan.refuse(row, t.scan.fields[field].Name, problem)
}

func (t *truth) readLabels(c *table.Column) {
	t.labels = append(t.labels[:0], c.Numbers...)
	byCode := make([]float64, len(c.Levels))
	for code, level := range c.Levels {
		byCode[code] = t.class(level)
	}
	for _, code := range c.Codes {
		t.labels = append(t.labels, byCode[code])
	}
}

// class returns the position of a label's class: NaN for a gap, none if it is unknown.
func (t *truth) class(label string) float64 {
	k, known := t.matcher.FindLabel(label)
	switch {
	case known && label == t.classes[k]:
	case t.scan.missingText(label):
		return math.NaN()
	case known:
		note(t.respelled, words.Quote(label)+" is "+words.Quote(t.classes[k]))
	case t.rest:
		note(t.others, words.Quote(label))
		return 0
	default:
		return none
	}
	return float64(k)
}

// note adds to a set for a notice, whose size the data must not decide.
func note(set map[string]bool, item string) {
	const most = 1000
	if len(set) < most {
		set[item] = true
	}
}

// leftOut says which rows did not count, if any.
func (t *truth) leftOut() string {
	var parts []string
	add := func(rows int64, why string) {
		if rows > 0 {
			parts = append(parts, words.Count(rows, "row")+why)
		}
	}
	add(t.counts.Unlabelled, " without a label")
	add(t.counts.Weightless, " of weight 0")
	add(t.counts.Incomplete, " without a weight or an offset")
	return strings.Join(parts, ", ")
}

func (t *truth) report() (notices []string) {
	if rows := t.leftOut(); rows != "" {
		notices = append(notices, "left out "+rows)
	}
	if len(t.respelled) > 0 {
		notices = append(notices, "labels are matched to the classes of training: "+words.List(slices.Sorted(maps.Keys(t.respelled))))
	}
	if len(t.others) > 0 {
		notices = append(notices, fmt.Sprintf("these labels count as %s: %s", words.Quote(t.classes[0]), words.List(slices.Sorted(maps.Keys(t.others)))))
	}
	return notices
}
