package modeltest

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/pkg/model"
)

// Factor returns what the model's penalty multiplies coefficient j by.
func (d Table) Factor(m *model.Model, j int) float64 {
	if !m.Standardize {
		return 1
	}
	var mean, squares float64
	for _, x := range d.X {
		mean += x[j] / float64(len(d.X))
	}
	for _, x := range d.X {
		squares += (x[j] - mean) * (x[j] - mean)
	}
	return math.Sqrt(squares / float64(len(d.X)))
}

// LossValue returns the model's loss at the label y and the score z.
func LossValue(m *model.Model, y, z float64) float64 {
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
	case "gamma":
		return y*math.Exp(-z) + z
	}
	if m.Loss == "huber" && math.Abs(r) > m.HuberDelta {
		return m.HuberDelta * (math.Abs(r) - m.HuberDelta/2)
	}
	return r * r / 2
}

// PenaltyValue returns the penalty of some coefficients, at the model's strengths.
func (d Table) PenaltyValue(m *model.Model, coefficients map[string]float64) float64 {
	set := *cmp.Or(m.Penalties, &model.Penalties{})
	var sizes []float64
	var ridge, sum, count float64
	groups := map[string][]float64{}
	for j := range d.X[0] {
		name, size := strconv.Itoa(j+1), 0.0
		if beta := coefficients[name]; beta != 0 {
			size = math.Abs(beta) * d.Factor(m, j)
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

// Scores returns x·β + b for each row. Where large terms cancel, it sums them exactly.
func (d Table) Scores(intercept float64, coefficients map[string]float64) []float64 {
	z, size := slices.Repeat([]float64{intercept}, len(d.Y)), make([]float64, len(d.Y))
	for name, beta := range coefficients {
		j, _ := strconv.Atoi(name)
		for i, x := range d.X {
			z[i], size[i] = z[i]+beta*x[j-1], size[i]+math.Abs(beta*x[j-1])
		}
	}
	for i, x := range d.X {
		if size[i] > 1e3 {
			z[i] = exactScore(x, intercept, coefficients)
		}
	}
	return z
}

func exactScore(x []float64, intercept float64, coefficients map[string]float64) float64 {
	const bits = 300
	sum := new(big.Float).SetPrec(bits).SetFloat64(intercept)
	for name, beta := range coefficients {
		j, _ := strconv.Atoi(name)
		sum.Add(sum, new(big.Float).SetPrec(bits).Mul(big.NewFloat(beta), big.NewFloat(x[j-1])))
	}
	z, _ := sum.Float64()
	return z
}

// Objective recomputes the model's objective from its stored coefficients. More
// than two classes must be labelled from 0.
func (d Table) Objective(m *model.Model) float64 {
	rows, classes := float64(len(d.Y)), float64(len(m.PerClass))
	total := d.PenaltyValue(m, m.Coefficients)
	if classes == 0 {
		for i, z := range d.Scores(m.Intercept, m.Coefficients) {
			total += LossValue(m, d.Y[i], z) / rows
		}
		return total
	}
	partition := make([]float64, len(d.Y))
	for k, class := range m.PerClass {
		total += d.PenaltyValue(m, class.Coefficients)
		for i, z := range d.Scores(class.Intercept, class.Coefficients) {
			y := -1.0
			if int(d.Y[i]) == k {
				y = 1
			}
			partition[i] += math.Exp(z)
			if m.Multiclass == "ovr" {
				total += LossValue(m, y, z) / rows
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
