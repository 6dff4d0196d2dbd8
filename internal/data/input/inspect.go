package input

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A Report says how a data set would be read for training.
type Report struct {
	Plan *Plan
	// Of the rows Read, Rows would take part. Missing values are counted before
	// any row is dropped for having one.
	Read, Rows int64
	Features   int
	Columns    []ColumnReport

	Label   string // empty if there is none
	Classes []Tally
	// Quantity says that the labels are numbers, too many or too fine for classes.
	Quantity bool

	// Bytes is the memory of all shards, and PeakBytes what loading one takes.
	Bytes, PeakBytes int64
	// Entries is about the number of values that the features store.
	Entries int64
	Notices []string
}

// A ColumnReport describes a column.
type ColumnReport struct {
	Name, Type string
	// Use is feature, label, weight, offset, or why the column is not used.
	Use     string
	Missing int64 // −1 if it was not counted
	Values  string
	// Levels are those of a text column, in the order of their bytes.
	Levels []Tally
}

// A Tally is a value and the number of rows that have it.
type Tally struct {
	Value string
	Rows  int64
}

// UsedAsFeature is the use of a column that makes features.
const UsedAsFeature = "feature"

// Inspect reads the data in this process, a few shards at a time. What would
// stop training, but not reading, becomes a notice.
func Inspect(ctx context.Context, o Options) (*Report, error) {
	c, err := takeCensus(ctx, &o, nil)
	if err != nil {
		return nil, err
	}
	raw, sum := c.raw.withoutUseless(c.sum), c.sum
	r := &Report{Plan: c.plan, Read: sum.Read}
	for k := range c.plan.Fields {
		r.Columns = append(r.Columns, c.describe(k, raw))
	}
	if c.plan.Format == LIBSVM {
		r.Columns = append(r.Columns, ColumnReport{Name: "index:value", Type: "sparse", Use: UsedAsFeature, Values: indexRange(sum.Indices)})
	}
	gaps := raw.gaps(sum)
	if (o.Missing == MissingDrop || o.Missing == MissingError) && len(gaps) > 0 {
		c.raw.Strict = true
		if sum, err = c.raw.summarize(ctx, &c.host); err != nil {
			return nil, err
		}
	}
	r.Rows, r.Bytes, r.PeakBytes = sum.Rows, c.host.numbers+8*sum.Rows, c.host.peak
	r.Entries = c.host.entries
	for _, k := range raw.Inputs {
		if raw.Plan.Fields[k].Kind == table.Text {
			r.Bytes, r.Entries = r.Bytes+4*sum.Rows, r.Entries+sum.Rows
		}
	}
	if raw.Label != none {
		r.Label = raw.name(raw.Label)
		r.describeLabel(&sum.Columns[raw.Label], c.numericLabel(), &r.Columns[raw.Label])
	}
	r.Notices = slices.Concat(c.plan.Notices, raw.leftOutNotices(), sum.rowNotices(gaps))
	r.encode(raw, sum, gaps, o)
	return r, nil
}

// encode counts the features, and adds what training would say about them.
func (r *Report) encode(raw *rawDataset, sum *summary, gaps []string, o Options) {
	err := raw.checkRows(sum, gaps)
	if err == nil {
		var e *Encoding
		if e, err = newEncoding(raw, sum, &Options{Regression: true}); err == nil {
			r.Features, r.Notices = e.Features, append(r.Notices, e.notices(raw, sum)...)
		}
	}
	o.Multiclass = true
	if err == nil && raw.Label != none && (!r.Quantity || o.Positive != "") {
		err = new(Encoding).setClasses(raw, &sum.Columns[raw.Label], &o)
	}
	if err != nil {
		r.Notices = append(r.Notices, "training would stop: "+err.Error())
	}
}

// describe reports on a field. Used is the dataset without its useless columns.
func (c *census) describe(k int, used *rawDataset) ColumnReport {
	surveyed, s := c.plan.Fields[k], &c.sum.Columns[k]
	kind, role := c.raw.Plan.Fields[k].Kind, c.raw.role(k)
	r := ColumnReport{Name: surveyed.Name, Type: typeName(kind, surveyed), Use: UsedAsFeature, Missing: -1}
	if reason, ok := used.leftOut[r.Name]; ok {
		r.Use = "left out: " + reason
	} else if role != "" {
		r.Use = role
	} else if kind == table.Skip {
		r.Use = "dropped"
	}
	switch {
	case role == "label":
		r.Missing = c.sum.Unlabelled
	case role != "" || kind == table.Skip:
	case kind == table.Indexed:
		r.Missing, r.Values = 0, indexRange(c.sum.Indices)
	case kind == table.Vector:
		r.Missing, r.Values = s.gaps(c.sum.Rows), fmt.Sprintf("size %d, %d in use", s.Vector.Longest, len(s.Vector.Indices))
	case s.Overflow:
		r.Missing, r.Values = s.Blanks, fmt.Sprintf("over %d levels", maxLevels)
	case kind == table.Text:
		r.Missing, r.Values, r.Levels = s.Blanks, words.Count(len(s.Levels), "level"), tallies(s.Levels)
	default:
		r.Missing = s.gaps(c.sum.Rows)
		if s.Numbers > 0 {
			r.Values = fmt.Sprintf("%.6g to %.6g, mean %.6g", s.Min, s.Max, boundedMean(s.Sum, s.Weight, s.Min, s.Max))
		}
	}
	return r
}

func typeName(kind table.Kind, surveyed table.Field) string {
	if kind == table.Skip {
		kind = surveyed.Kind
	}
	switch kind {
	case table.Number, table.Guess:
		return "number"
	case table.Text:
		return "text"
	case table.Vector:
		return "vector"
	case table.Indexed:
		return "sparse"
	}
	return surveyed.Type
}

func indexRange(indices []uint64) string {
	if len(indices) == 0 {
		return "no indices"
	}
	return fmt.Sprintf("indices %d to %d, %d in use", indices[0], indices[len(indices)-1], len(indices))
}

func tallies(levels map[string]int64) (all []Tally) {
	for _, level := range slices.Sorted(maps.Keys(levels)) {
		all = append(all, Tally{level, levels[level]})
	}
	return all
}

// describeLabel sets the classes, or else gives the range of a quantity.
func (r *Report) describeLabel(label *columnSummary, numeric bool, column *ColumnReport) {
	if numeric {
		column.Type = "number"
	}
	if label.Overflow {
		r.Quantity, column.Values = numeric, fmt.Sprintf("over %d distinct values", maxLevels)
		return
	}
	rows := map[string]int64{}
	for level, n := range label.Levels {
		class, _ := classOf(level)
		rows[class] += n
	}
	classes := sortedClasses(label.Levels)
	if n := len(classes); Quantities(classes) {
		r.Quantity, column.Values = true, fmt.Sprintf("%s to %s, %d distinct", classes[0], classes[n-1], n)
		return
	}
	for _, class := range classes {
		r.Classes = append(r.Classes, Tally{class, rows[class]})
	}
}
