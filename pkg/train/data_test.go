package train

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/pkg/model"
)

// A table is test data that the tests can compute on by themselves.
type table struct {
	x [][]float64 // by row
	y []float64
}

// gaussian returns two classes whose first features differ in mean.
func gaussian(seed uint64, rows, features int, shift float64) table {
	random := rand.New(rand.NewPCG(seed, 2))
	var d table
	for i := range rows {
		y, x := float64(1-2*(i%2)), make([]float64, features)
		if i > 1 && random.IntN(5) == 0 {
			y = -1
		}
		for j := range x {
			x[j] = math.Round(1000*random.NormFloat64()) / 1000
			if j < 5 {
				x[j] += y * shift
			}
		}
		d.x, d.y = append(d.x, x), append(d.y, y)
	}
	return d
}

// binary returns sparse 0/1 data with a rare class, so that most rows lie on the margin.
func binary(seed uint64, rows, features int, density float64) table {
	random := rand.New(rand.NewPCG(seed, 3))
	var d table
	for i := range rows {
		y, x := -1.0, make([]float64, features)
		for j := range x {
			if random.Float64() < density {
				x[j] = 1
			}
		}
		if i == 0 || i > 1 && random.Float64() < 0.02+0.75*max(x[0], x[1]) {
			y = 1
		}
		d.x, d.y = append(d.x, x), append(d.y, y)
	}
	return d
}

// mapped returns a copy in which each row's features went through change.
func (d table) mapped(change func(x []float64) []float64) table {
	out := table{y: d.y}
	for _, x := range d.x {
		out.x = append(out.x, change(slices.Clone(x)))
	}
	return out
}

// libsvm writes the table with features counted from 1, and returns the path.
func (d table) libsvm(t *testing.T) string {
	return d.spelled(t, func(y float64) string { return fmt.Sprint(y) })
}

func (d table) spelled(t *testing.T, label func(y float64) string) string {
	var b strings.Builder
	for i, x := range d.x {
		b.WriteString(label(d.y[i]))
		for j, v := range x {
			if v != 0 {
				b.WriteString(" " + strconv.Itoa(j+1) + ":" + strconv.FormatFloat(v, 'g', -1, 64))
			}
		}
		b.WriteByte('\n')
	}
	return writeFile(t, "data.svm", b.String())
}

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// factor returns what the model's penalty multiplies coefficient j by.
func (d table) factor(m *model.Model, j int) float64 {
	if !m.Standardize {
		return 1
	}
	var mean, squares float64
	for _, x := range d.x {
		mean += x[j] / float64(len(d.x))
	}
	for _, x := range d.x {
		squares += (x[j] - mean) * (x[j] - mean)
	}
	return math.Sqrt(squares / float64(len(d.x)))
}

// lossValue is the contract's table of losses.
func lossValue(m *model.Model, y, z float64) float64 {
	r := y - z
	switch m.Loss {
	case "hinge":
		return max(0, 1-y*z)
	case "squared-hinge":
		return math.Pow(max(0, 1-y*z), 2)
	case "logistic":
		return max(0, -y*z) + math.Log1p(math.Exp(-math.Abs(z)))
	case "quantile":
		return max(m.Quantile*r, (m.Quantile-1)*r)
	case "poisson":
		return math.Exp(z) - y*z
	}
	if m.Loss == "huber" && math.Abs(r) > m.HuberDelta {
		return m.HuberDelta * (math.Abs(r) - m.HuberDelta/2)
	}
	return r * r / 2
}

// penalty is the contract's table of penalties, with the model's strengths.
func (d table) penalty(m *model.Model, coefficients map[string]float64) float64 {
	set := *cmp.Or(m.Penalties, &model.Penalties{})
	var sizes []float64
	var ridge, sum, count float64
	groups := map[string][]float64{}
	for j := range d.x[0] {
		name, size := strconv.Itoa(j+1), 0.0
		if beta := coefficients[name]; beta != 0 {
			size = math.Abs(beta) * d.factor(m, j)
		}
		factor, ok := set.Factors[name]
		if !ok {
			factor = 1
		}
		group := cmp.Or(set.Groups[name], "own "+name)
		if size != 0 && slices.Max(append(groups[group], 0)) == 0 {
			count += factor
		}
		sizes, groups[group], ridge = append(sizes, factor*size), append(groups[group], size), ridge+factor*size*size/2
	}
	slices.Sort(sizes)
	for k, size := range sizes {
		if rank := len(sizes) - k; m.Penalty == "l1" || m.Penalty == "l0" {
			sum += size
		} else if m.Penalty == "slope" && set.SlopeWeights != nil {
			sum += size * set.SlopeWeights[rank-1]
		} else if m.Penalty == "slope" {
			sum += size * math.Sqrt(math.Log(2*float64(len(sizes))/float64(rank)))
		}
	}
	for _, group := range groups {
		switch m.Penalty {
		case "group":
			sum += math.Sqrt(float64(len(group))) * floats.Norm(group, 2)
		case "group-linf":
			sum += slices.Max(group)
		}
	}
	return m.Lambda*sum + m.L2*ridge + m.L0*count
}

func (d table) scores(intercept float64, coefficients map[string]float64) []float64 {
	z := slices.Repeat([]float64{intercept}, len(d.y))
	for name, beta := range coefficients {
		j, _ := strconv.Atoi(name)
		for i, x := range d.x {
			z[i] += beta * x[j-1]
		}
	}
	return z
}

// objective recomputes the model's objective from its stored coefficients. More
// than two classes must be labelled from 0.
func (d table) objective(m *model.Model) float64 {
	rows, classes := float64(len(d.y)), float64(len(m.PerClass))
	total := d.penalty(m, m.Coefficients)
	if classes == 0 {
		for i, z := range d.scores(m.Intercept, m.Coefficients) {
			total += lossValue(m, d.y[i], z) / rows
		}
		return total
	}
	partition := make([]float64, len(d.y))
	for k, class := range m.PerClass {
		total += d.penalty(m, class.Coefficients)
		for i, z := range d.scores(class.Intercept, class.Coefficients) {
			y := -1.0
			if int(d.y[i]) == k {
				y = 1
			}
			partition[i] += math.Exp(z)
			if m.Multiclass == "ovr" {
				total += lossValue(m, y, z) / rows
			} else {
				total -= max(y, 0) * z / rows
			}
		}
	}
	if m.Multiclass == "ovr" {
		return total / classes
	}
	for _, sum := range partition {
		total += math.Log(sum) / rows
	}
	return total
}

// relabelled returns the table with labels that suit a loss, or with that many classes.
func (d table) relabelled(loss string, classes int) table {
	random, out := rand.New(rand.NewPCG(1, 5)), table{x: d.x}
	for i, x := range d.x {
		y, signal := d.y[i], x[0]-x[1]/2
		switch {
		case classes > 2 && (i < 2*classes || random.IntN(4) == 0):
			y = float64(i % classes)
		case classes > 2:
			y = float64(floats.MaxIdx(x[:classes]))
		case loss == "poisson":
			y = math.Floor(math.Exp(signal/2) * random.ExpFloat64())
		case loss == "squared" || loss == "huber" || loss == "quantile":
			y = 10 + 3*signal + random.NormFloat64()*random.ExpFloat64()
		}
		out.y = append(out.y, y)
	}
	return out
}

// fit trains on the table, and checks that the model is certified and that its
// stated objective is true.
func (d table) fit(t *testing.T, o Options) *model.Model {
	t.Helper()
	if o.Data.Path == "" {
		o.Data.Path = d.libsvm(t)
	}
	m := certified(t, o)
	if got := d.objective(m); math.Abs(got-m.Certificate.Objective) > 1e-9*math.Abs(got)+1e-12 {
		t.Fatalf("the model states the objective %.12g, but has %.12g", m.Certificate.Objective, got)
	}
	return m
}

func certified(t *testing.T, o Options) *model.Model {
	t.Helper()
	o.Loss = cmp.Or(o.Loss, "hinge")
	m, err := Fit(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	if c := m.Certificate; c.Status != model.Optimal || !(c.Objective-c.LowerBound <= 1e-6*math.Abs(c.Objective)) {
		t.Fatalf("not certified after %d passes: %+v", m.Passes, c)
	}
	return m
}

// brackets checks that an optimum lies between the model's bound and objective.
func brackets(t *testing.T, m *model.Model, optimum float64) {
	t.Helper()
	if c, noise := m.Certificate, 1e-9*math.Abs(optimum)+1e-12; c.LowerBound > optimum+noise || c.Objective < optimum-noise {
		t.Fatalf("the optimum %.12g is outside the certificate %+v", optimum, c)
	}
}

// agree checks that neither model's bound is above the other's objective.
func agree(t *testing.T, a, b *model.Model) {
	t.Helper()
	if x, y := a.Certificate, b.Certificate; max(x.LowerBound, y.LowerBound) > min(x.Objective, y.Objective)+1e-9*math.Abs(x.Objective)+1e-12 {
		t.Fatalf("the certificates contradict each other: %+v and %+v", x, y)
	}
}
