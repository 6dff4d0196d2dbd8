package train

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// generate.R, in the same folder, writes these, and translates glmnet's conventions.
const (
	glmnetData    = "testdata/glmnet/data.csv"
	glmnetFigures = "testdata/glmnet/optima.json"
)

// A glmnetCase is a problem, and our objective at glmnet's solution of it.
type glmnetCase struct {
	Loss       string // also the name of the label's column
	Lambda, L2 float64
	With       []string
	Objective  float64
}

type glmnetOptima struct {
	Factors, Lower, Upper map[string]float64
	Cases                 []glmnetCase
}

// The models are trained at the default tolerance, as a user's would be. A budget
// of one byte holds no data, so the same optima are also reached by passes alone.
func TestAgreesWithGlmnet(t *testing.T) {
	var optima glmnetOptima
	text, err := os.ReadFile(glmnetFigures)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, &optima); err != nil || len(optima.Cases) != 70 {
		t.Fatalf("read %d cases: %v", len(optima.Cases), err)
	}
	data := readGlmnetColumns(t)
	for _, c := range optima.Cases {
		for route, budget := range map[string]int64{"held": 0, "passes": 1} {
			t.Run(fmt.Sprintf("%s/l2=%g/%s/%s", c.Loss, c.L2, strings.Join(c.With, "+"), route), func(t *testing.T) {
				o := optima.options(t, c, data.features())
				o.Budget = budget
				m := certified(t, o)
				got := data.objective(t, o, m)
				if !(math.Abs(got-c.Objective) <= 1e-6*math.Abs(c.Objective)) {
					t.Errorf("our objective is %.12g, and glmnet's %.12g", got, c.Objective)
				}
				modeltest.Brackets(t, m, c.Objective)
			})
		}
	}
}

func (g glmnetOptima) options(t *testing.T, c glmnetCase, features []string) Options {
	o := Options{Data: shard.Options{Path: glmnetData, Label: c.Loss, Features: features}, Loss: c.Loss, Lambda: &c.Lambda, L2: &c.L2}
	if c.Loss == "multinomial" {
		o.Loss, o.Multiclass = "logistic", c.Loss
	}
	for _, setting := range c.With {
		switch setting {
		case "weights":
			o.Data.Weight = "weight"
		case "offsets":
			o.Data.Offset = "offset"
		case "factors":
			o.PenaltyFactors = g.Factors
		case "bounds":
			o.Bounds = map[string]Bounds{}
			for _, name := range features {
				o.Bounds[name] = Bounds{entryOr(g.Lower, name, math.Inf(-1)), entryOr(g.Upper, name, math.Inf(1))}
			}
		case "nonnegative":
			o.AllBounds = &Bounds{0, math.Inf(1)}
		case "unscaled":
			o.NoStandardize = true
		default:
			t.Fatalf("unknown setting %q", setting)
		}
	}
	return o
}

func entryOr[T any](entries map[string]T, name string, otherwise T) T {
	if v, ok := entries[name]; ok {
		return v
	}
	return otherwise
}

// glmnetColumns holds the data by the names in its header.
type glmnetColumns map[string][]float64

func readGlmnetColumns(t *testing.T) glmnetColumns {
	text, err := os.ReadFile(glmnetData)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	data := glmnetColumns{}
	for _, row := range rows[1:] {
		for j, name := range rows[0] {
			v, err := strconv.ParseFloat(row[j], 64)
			if err != nil {
				t.Fatal(err)
			}
			data[name] = append(data[name], v)
		}
	}
	return data
}

func (d glmnetColumns) features() (names []string) {
	for j := 1; d[fmt.Sprint("x", j)] != nil; j++ {
		names = append(names, fmt.Sprint("x", j))
	}
	return names
}

// objective recomputes the objective from the stored coefficients, so that it is
// the model that agrees with glmnet, and not only what the model says of itself.
// It also checks the bounds, since a value outside them would prove nothing.
func (d glmnetColumns) objective(t *testing.T, o Options, m *model.Model) float64 {
	y, weights := d[o.Data.Label], d[o.Data.Weight] // gonum takes nil for equal weights
	classes := m.PerClass
	if classes == nil {
		classes = []model.ClassModel{{Intercept: m.Intercept, Coefficients: m.Coefficients}}
	}
	bounds := Bounds{math.Inf(-1), math.Inf(1)}
	if o.AllBounds != nil {
		bounds = *o.AllBounds
	}
	var penalty float64
	scores := make([][]float64, len(y)) // by row and class
	for _, class := range classes {
		z := slices.Clone(entryOr(d, o.Data.Offset, make([]float64, len(y))))
		for name, beta := range class.Coefficients {
			if b := entryOr(o.Bounds, name, bounds); beta < b.Lower || beta > b.Upper {
				t.Errorf("%s is %v, outside %v", name, beta, b)
			}
			floats.AddScaled(z, beta, d[name])
			size := math.Abs(beta)
			if !o.NoStandardize {
				size *= stat.PopStdDev(d[name], weights)
			}
			penalty += entryOr(o.PenaltyFactors, name, 1) * (*o.Lambda*size + *o.L2*size*size/2)
		}
		for i := range z {
			scores[i] = append(scores[i], z[i]+class.Intercept)
		}
	}
	losses := make([]float64, len(y))
	for i, z := range scores {
		switch {
		case len(z) > 1:
			losses[i] = floats.LogSumExp(z) - z[int(y[i])]
		case o.Loss == "logistic":
			losses[i] = modeltest.LossValue(m, 2*y[i]-1, z[0])
		default:
			losses[i] = modeltest.LossValue(m, y[i], z[0])
		}
	}
	return stat.Mean(losses, weights) + penalty
}
