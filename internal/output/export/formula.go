package export

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/num/spline"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A formula is a model in terms of the data's columns, in an order that the model
// alone decides. Every format is written from it.
type formula struct {
	loss        string
	link        objective.Link
	classes     []string
	multinomial bool
	offset      string   // the column that adds to every score, if any
	naValues    []string // the user's spellings of a missing value
	features    []*feature
	scores      []score // one, or one for each of more than two classes
}

// A score is the sum of its terms, none of which is zero, and the offset.
type score struct {
	intercept float64
	linear    map[*feature]float64
	pairs     []pair
	curves    []curve
}

type pair struct {
	first, second *feature
	value         float64
}

type curve struct {
	model.Spline
	of     *feature
	pieces []piece
}

// A piece holds where its number of knots lie at or below x. It is the cubic in
// (x − from) / width whose coefficients ascend by power.
type piece struct {
	from, width float64
	cubic       [4]float64
}

func newFormula(m *model.Model) (*formula, error) {
	in := *cmp.Or(m.Input, &model.Input{Sparse: true}) // without one, names that are numbers are indices
	in.NAValues = slices.Clone(in.NAValues)
	for k, word := range in.NAValues {
		in.NAValues[k] = strings.TrimSpace(word) // as the readers do
	}
	f := &formula{loss: m.Loss, link: m.LossSpec().Link, classes: m.Classes, multinomial: m.Multiclass == "multinomial", offset: in.Offset, naValues: in.NAValues}
	used := featureSet{}
	for _, output := range m.Outputs() {
		s, err := newScore(output, used)
		if err != nil {
			return nil, err
		}
		f.scores = append(f.scores, s)
	}
	f.features = used.locate(&in)
	return f, nil
}

func newScore(output model.ClassModel, used featureSet) (score, error) {
	s := score{intercept: output.Intercept, linear: map[*feature]float64{}}
	for name, value := range output.Coefficients {
		if value != 0 {
			s.linear[used.get(name)] = value
		}
	}
	for _, p := range output.Interactions {
		if p.Value != 0 {
			s.pairs = append(s.pairs, pair{used.get(p.Features[0]), used.get(p.Features[1]), p.Value})
		}
	}
	for _, stored := range output.Splines {
		fitted, err := spline.NewCurve(stored.Knots, stored.Values)
		if err != nil {
			return s, fmt.Errorf("the spline for %s is unsound: %w", words.Quote(stored.Feature), err)
		}
		c, knots := curve{Spline: stored, of: used.get(stored.Feature)}, stored.Knots
		for p, cubic := range fitted.Pieces() {
			from := max(p-1, 0)
			gap := min(from, len(knots)-2)
			c.pieces = append(c.pieces, piece{knots[from], knots[gap+1] - knots[gap], cubic})
		}
		s.curves = append(s.curves, c)
	}
	return s, nil
}

func (f *formula) probabilistic() bool { return f.link == objective.Logit }

// exponential reports whether the prediction is the mean exp(score).
func (f *formula) exponential() bool { return f.link == objective.Log }

// texts returns the columns of text that the features come from.
func (f *formula) texts() (columns []*textColumn) {
	for _, x := range f.features {
		if x.kind == level && x == x.text.used[0] {
			columns = append(columns, x.text)
		}
	}
	return columns
}
