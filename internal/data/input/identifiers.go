package input

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/data/table"
)

// The reasons to leave a column out.
const (
	rowIndex    = "the row index that pandas or R wrote"
	timestamps  = "dates or times"
	identifiers = "identifiers or free text"
	vacantLists = "lists without any value"
)

func rowIndexName(name string) bool {
	return strings.HasPrefix(name, "__index_level_") ||
		slices.Contains([]string{"", "Unnamed: 0", "Unnamed: 0.1", "...1", "row.names", "rownames", "__null_dask_index__"}, name)
}

var idPattern = regexp.MustCompile(`(?i:^(rowid|uid|uuid|guid)$|^id[_. -]|(^|[_. -])id$)|[a-z]I[dD]$`)

// nameMarks returns what a column's name suggests.
func nameMarks(name string) mark {
	switch lower := strings.ToLower(name); {
	case strings.Contains(lower, "id") && idPattern.MatchString(name):
		return keyName | idName
	case slices.Contains([]string{"index", "level_0", "row", "row_number", "rownumber", "row_nr"}, lower):
		return keyName
	}
	return 0
}

var timePattern = func() *regexp.Regexp {
	const (
		date  = `(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d?[- ][A-Za-z]{3}[- ]\d\d(\d\d)?)`
		clock = `\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?`
	)
	return regexp.MustCompile(`^(` + date + `([T ]` + clock + `)?|` + clock + `)$`)
}()

// sketchSize gives an estimate within about 3%.
const sketchSize = 1024

// A sketch counts distinct values by the least of their hashes, ascending
// (Bar-Yossef's k minimum values). It is exact below sketchSize, and does not
// depend on the order of the rows or on the cuts. It is not changed once made.
type sketch []uint64

// newSketch takes over the hashes.
func newSketch(hashes []uint64) sketch {
	slices.Sort(hashes)
	hashes = slices.Compact(hashes)
	return slices.Clone(hashes[:min(len(hashes), sketchSize)])
}

func (s sketch) with(other sketch) sketch {
	both := union(s, other)
	return both[:min(len(both), sketchSize)]
}

func (s sketch) distinct() float64 {
	if len(s) < sketchSize {
		return float64(len(s))
	}
	return (sketchSize - 1) * math.Exp2(64) / float64(s[sketchSize-1])
}

// mix is SplitMix64's finaliser. The standard library's good hashes are seeded
// by process, and all hosts must agree.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// hashText is FNV-1a, mixed so that its high bits are uniform.
func hashText(s string) uint64 {
	h := uint64(14695981039346656037)
	for i := range len(s) {
		h = (h ^ uint64(s[i])) * 1099511628211
	}
	return mix(h)
}

// A variety holds what tells identifiers, free text and dates from features.
type variety struct {
	Values, Words sketch // the values that are not missing, and those that are not numbers
	Fractions     bool   // some number is not whole
	Undated       bool   // some value is not a date or a time
}

func numberVariety(values []float64) *variety {
	v := &variety{Undated: true}
	hashes := make([]uint64, 0, len(values))
	for _, x := range values {
		if !math.IsNaN(x) {
			hashes, v.Fractions = append(hashes, mix(math.Float64bits(x))), v.Fractions || x != math.Trunc(x)
		}
	}
	v.Values = newSketch(hashes)
	return v
}

func (v *variety) with(next *variety) *variety {
	if v == nil {
		return next
	}
	return &variety{v.Values.with(next.Values), v.Words.with(next.Words), v.Fractions || next.Fractions, v.Undated || next.Undated}
}

func (c *columnSummary) vacantList() bool { return c.Vector != nil && len(c.Vector.Indices) == 0 }

// useless returns the reason to leave a column out that its values give, or "".
//
// A level that fewer than two rows share, on average, can only memorise them.
// Numbers are all distinct in most real features, so they need a telling name too.
// A name like user_id is enough for any column of more than a few values.
func (d *rawDataset) useless(field int, s *summary) string {
	c, marks := &s.Columns[field], d.Marks[field]
	if c.vacantList() {
		return vacantLists
	}
	if c.Variety == nil || marks&chosen != 0 {
		return ""
	}
	distinct, rows := c.Variety.Values.distinct(), float64(s.Rows-c.gaps(s.Rows))
	switch {
	case distinct > 0 && !c.Variety.Undated:
		return timestamps
	case c.Variety.Fractions:
	case distinct > fewLevels && (2*distinct > rows || marks&idName != 0), marks&keyName != 0 && distinct == rows && rows > 2:
		return identifiers
	}
	return ""
}

// codes reports whether a text column that has mostly numbers is one of codes,
// such as ticket numbers, and not one of numbers with mistakes: those repeat a
// few words, or dress numbers up.
func (d *rawDataset) codes(field int, s *summary) bool {
	c := &s.Columns[field]
	reason := d.useless(field, s)
	return d.Marks[field]&categorical != 0 || reason == timestamps || reason != "" && d.Marks[field]&keyName != 0 ||
		c.Variety.Words.distinct() > fewLevels && 2*c.Formatted < c.Words
}

// withoutUseless returns the dataset without the inputs that the summary shows
// to be of no use.
func (d *rawDataset) withoutUseless(s *summary) *rawDataset {
	next := *d
	next.Plan.Fields, next.Inputs = slices.Clone(d.Plan.Fields), nil
	for _, k := range d.Inputs {
		if reason, field := d.useless(k, s), &next.Plan.Fields[k]; reason != "" {
			field.Kind, next.leftOut[field.Name] = table.Skip, reason
		} else {
			next.Inputs = append(next.Inputs, k)
		}
	}
	return &next
}
