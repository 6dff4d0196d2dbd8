package export

import (
	"encoding/json"
	"io"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// A network computes a formula with the core operators, in double precision. ONNX's
// own LinearClassifier and Imputer hold their numbers in single precision.
type network struct {
	*formula
	graph
	numbers   string // rows × features that are not levels
	codes     map[*textColumn]string
	positions map[*feature]int // in numbers, or among the codes
	values    map[*feature]string
	notices   []string
}

func writeONNX(w io.Writer, f *formula) (notices []string, err error) {
	if len(f.features) == 0 && f.offset == "" {
		return nil, fault.Inputf("ONNX cannot express this model: it uses no feature, so it has no input to count rows by; choose a smaller strength, or export as sql")
	}
	n := &network{formula: f, codes: map[*textColumn]string{}, positions: map[*feature]int{}, values: map[*feature]string{}}
	n.taken = map[string]bool{"": true, "score": true, "label": len(f.classes) > 0, "probability": f.probabilistic(), "mean": f.exponential()}
	if err := n.readNumbers(); err != nil {
		return nil, err
	}
	for _, c := range f.texts() {
		n.codes[c] = n.readText(c)
	}
	n.link(n.sum())
	properties := [][2]string{{"loss", f.loss}}
	if len(f.classes) > 0 {
		classes, err := json.Marshal(f.classes)
		if err != nil {
			return nil, err
		}
		properties = append(properties, [2]string{"classes", string(classes)})
	}
	_, err = w.Write(n.model(properties...))
	return n.notices, err
}

// sum returns the scores, as rows × scores.
func (n *network) sum() string {
	width := len(n.scores)
	var intercepts, weights []float64
	for _, s := range n.scores {
		intercepts = append(intercepts, s.intercept)
	}
	z := n.doubles(intercepts)
	if n.offset != "" {
		z = n.op("Add", z, n.upright(n.fill(n.declare(n.offset, typeDouble, anyRows), n.double(math.NaN()))))
	}
	// Levels are looked up, since their indicators would take rows × levels of memory.
	for _, c := range n.texts() {
		byCode := make([]float64, width)
		for _, x := range c.used {
			byCode = n.appendCoefficients(byCode, x)
		}
		byCode = append(byCode, slices.Repeat([]float64{math.NaN()}, width)...)
		z = n.op("Add", z, n.op("Gather", n.doubles(byCode, width), n.codes[c]))
	}
	var terms []string
	if n.numbers != "" {
		terms = append(terms, n.numbers)
	}
	for _, x := range n.features {
		if x.kind != level {
			weights = n.appendCoefficients(weights, x)
		}
	}
	for k, s := range n.scores {
		add := func(term string, weight float64) {
			terms, weights = append(terms, term), append(weights, make([]float64, width)...)
			weights[len(weights)-width+k] = weight
		}
		for _, p := range s.pairs {
			add(n.op("Mul", n.value(p.first), n.value(p.second)), p.value)
		}
		for _, c := range s.curves {
			add(n.curve(c), 1)
		}
	}
	if len(terms) == 0 {
		return z
	}
	return n.op("Add", z, n.op("MatMul", n.opWith("Concat", axis(1), terms...), n.doubles(weights, width)))
}

func (n *network) appendCoefficients(values []float64, x *feature) []float64 {
	for _, s := range n.scores {
		values = append(values, s.linear[x])
	}
	return values
}

// curve looks up each row's piece, and evaluates its cubic by Horner's rule.
func (n *network) curve(c curve) string {
	var all []float64
	for _, p := range c.pieces {
		all = append(append(all, p.cubic[:]...), p.from, p.width)
	}
	x := n.value(c.of)
	passed := n.rowSums(n.cast(n.op("GreaterOrEqual", x, n.doubles(c.Knots)), typeInt64))
	piece := n.op("Gather", n.doubles(all, 6), passed)
	s, value := n.op("Div", n.op("Sub", x, n.pick(piece, 4)), n.pick(piece, 5)), n.pick(piece, 3)
	for power := int64(2); power >= 0; power-- {
		value = n.op("Add", n.op("Mul", value, s), n.pick(piece, power))
	}
	return value
}

// link adds the outputs.
func (n *network) link(z string) {
	classes := int64(len(n.classes))
	if len(n.scores) > 1 {
		n.output("score", z, typeDouble, anyRows, classes)
	} else {
		n.output("score", n.flat(z), typeDouble, anyRows)
	}
	if n.exponential() {
		n.output("mean", n.op("Exp", n.flat(z)), typeDouble, anyRows)
	}
	if classes == 0 {
		return
	}
	if classes == 2 {
		z = n.op("Mul", z, n.doubles([]float64{0, 1})) // the negative class scores 0
	}
	total, best := n.rowSums(z), n.opWith("ArgMax", axis(1).with("keepdims", 0), z)
	best = n.op("Where", n.op("Equal", total, total), best, n.integers(classes)) // no score, no class
	n.output("label", n.op("Gather", n.strings(append(slices.Clone(n.classes), "")), best), typeString, anyRows)
	if !n.probabilistic() {
		return
	}
	if classes > 2 && !n.multinomial {
		// log sigmoid(z) = min(z, 0) − log(1 + exp(−|z|))
		tail := n.op("Log", n.op("Add", n.double(1), n.op("Exp", n.op("Neg", n.op("Abs", z)))))
		z = n.op("Sub", n.op("Min", z, n.double(0)), tail)
	}
	n.output("probability", n.opWith("Softmax", axis(1), z), typeDouble, anyRows, classes)
}
