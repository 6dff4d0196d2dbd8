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
			if x[j] = math.Round(1000*random.NormFloat64()) / 1000; j < 5 {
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

var lossValues = map[string]func(y, z float64) float64{
	"hinge": func(y, z float64) float64 { return max(0, 1-y*z) },
}

// objective recomputes the model's objective from its stored coefficients.
func (d table) objective(m *model.Model) float64 {
	total, z := 0.0, slices.Repeat([]float64{m.Intercept}, len(d.y))
	for j := range d.x[0] {
		beta := m.Coefficients[strconv.Itoa(j+1)]
		if beta == 0 {
			continue
		}
		for i, x := range d.x {
			z[i] += beta * x[j]
		}
		size := math.Abs(beta) * d.factor(m, j)
		total += m.Lambda*size + m.L2/2*size*size
	}
	for i, y := range d.y {
		total += lossValues[m.Loss](y, z[i]) / float64(len(d.y))
	}
	return total
}

// fit trains on the table, and checks that the model is certified and that its
// stated objective is true.
func (d table) fit(t *testing.T, o Options) *model.Model {
	t.Helper()
	if o.Data.Path == "" {
		o.Data.Path = d.libsvm(t)
	}
	m := certified(t, o)
	if got := d.objective(m); math.Abs(got-m.Certificate.Objective) > 1e-9*got+1e-12 {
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
	if c, noise := m.Certificate, 1e-9*optimum+1e-12; c.LowerBound > optimum+noise || c.Objective < optimum-noise {
		t.Fatalf("the optimum %.12g is outside the certificate %+v", optimum, c)
	}
}

// agree checks that neither model's bound is above the other's objective.
func agree(t *testing.T, a, b *model.Model) {
	t.Helper()
	if x, y := a.Certificate, b.Certificate; max(x.LowerBound, y.LowerBound) > min(x.Objective, y.Objective)*(1+1e-9)+1e-12 {
		t.Fatalf("the certificates contradict each other: %+v and %+v", x, y)
	}
}
