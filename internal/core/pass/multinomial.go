package pass

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
)

// The multinomial loss is log Σ_k exp(z_k) − z_y. Its passes have the results of
// any smooth loss, so that one Newton's method serves both. For that, the classes'
// coefficients are laid end to end: with width = Features/Classes, coefficient
// k·width is the intercept of class k, and k·width + 1 + j is its coefficient of
// column j. Point.Intercept stays 0.

// A classPart is one class's stretch of a list of coefficients.
type classPart struct {
	from, to     int // positions in the list
	hasIntercept bool
	columns      []int32
}

func (f *Frame) split(features []int32) []classPart {
	parts := make([]classPart, f.Outputs())
	for k := range parts {
		first, part := int32(k*f.Width()), &parts[k]
		part.from, part.hasIntercept = slices.BinarySearch(features, first)
		part.to, _ = slices.BinarySearch(features, first+int32(f.Width()))
		part.columns = make([]int32, 0, part.to-part.from)
		for _, j := range features[part.from:part.to] {
			if j > first {
				part.columns = append(part.columns, j-first-1)
			}
		}
	}
	return parts
}

// ClassPoints returns the model of each class in a multinomial point.
func (f *Frame) ClassPoints(x Point) []Point {
	points := make([]Point, f.Classes)
	for k, part := range f.split(x.Features) {
		points[k].Features, points[k].Values = part.columns, x.Values[part.to-len(part.columns):part.to]
		if part.hasIntercept {
			points[k].Intercept = x.Values[part.from]
		}
	}
	return points
}

// classScores returns the scores of a point, by class and row.
func (f *Frame) classScores(b *block.Block, x Point, arena *scratch.Arena) [][]float64 {
	z := make([][]float64, f.Classes)
	for k, point := range f.ClassPoints(x) {
		s := f.scorer(b, point, arena)
		s.offset = nil // an offset common to all classes changes nothing
		s.score(0, b.Rows)
		z[k] = s.z
	}
	return z
}

// softmax turns one row's scores into probabilities, and returns its loss.
func softmax(z []float64, class int) float64 {
	largest, own, sum := slices.Max(z), z[class], 0.0
	for k, v := range z {
		z[k] = math.Exp(v - largest)
		sum += z[k]
	}
	for k := range z {
		z[k] /= sum
	}
	return math.Log(sum) + (largest - own)
}

// probabilities returns those of the scores, row after row, and the weighted loss.
func probabilities(b *block.Block, z [][]float64, into []float64) ([]float64, float64) {
	loss := 0.0
	for i, label := range b.Label {
		row := into[i*len(z):][:len(z)]
		for k := range row {
			row[k] = z[k][i]
		}
		loss += b.RowWeight(i) * softmax(row, int(label))
	}
	return into, loss
}

// temper moves the probabilities that a Hessian is made of towards the labels, by
// the stage's caution. A row that is confidently wrong has a slope but no curvature,
// and so gains some.
func (s *Stage) temper(b *block.Block, p []float64) {
	floats.Scale(1-s.Caution, p)
	for i, label := range b.Label {
		p[i*len(p)/b.Rows+int(label)] += s.Caution
	}
}

func (d *Derive) multinomial(b *block.Block) *Derivatives {
	var arena scratch.Arena
	defer arena.Release()
	classes, out := d.Classes, &Derivatives{Trials: make([]float64, len(d.Trials))}
	scores := make([][][]float64, len(d.Points))
	for k, x := range d.Points {
		scores[k] = d.classScores(b, x, &arena)
	}
	p, loss := probabilities(b, scores[d.At.Point], arena.Floats(b.Rows*classes))
	out.Loss, out.Smoothed = loss, loss

	predicted := p
	if len(d.Trail) > 0 {
		last := d.Trail[len(d.Trail)-1]
		predicted, _ = probabilities(b, scores[last.From.Point], arena.Floats(len(p)))
		out.followStep(b, last.From.Caution, scores[last.From.Point], scores[last.To], d.Trials, predicted)
	}
	for e, v := range predicted {
		if v > 0 {
			out.Dual.Value[0] -= b.RowWeight(e/classes) * v * math.Log(v)
		}
	}

	out.Descent, out.Dual.Correlation[0] = make([]float64, d.Features), make([]float64, d.Features)
	var products, vectors [][]float64
	for k := range classes {
		for _, pair := range [][2][]float64{{p, out.Descent}, {predicted, out.Dual.Correlation[0]}} {
			theta, into := arena.Floats(b.Rows), pair[1][k*d.Width():][:d.Width()]
			for i, label := range b.Label {
				theta[i] = -pair[0][i*classes+k]
				if int(label) == k {
					theta[i]++
				}
				theta[i] *= b.RowWeight(i)
				into[0] += theta[i]
			}
			products, vectors = append(products, into[1:]), append(vectors, theta)
		}
	}
	columns := b.All(d.Width()-1, d.Centers)
	eachChunk(b, func(lo, hi int) { columns.MulTransMany(products, lo, hi, vectors) })
	d.At.temper(b, p)
	out.Hessian = d.multinomialHessian(b, p, &arena)
	if d.ByRow {
		out.Curvature = slices.Clone(p)
	}
	return out
}

// followStep sums the loss at the trial steps, and moves the probabilities at the
// step's start to those that it predicts.
func (d *Derivatives) followStep(b *block.Block, caution float64, from, to [][]float64, trials, p []float64) {
	z, move := make([]float64, len(from)), make([]float64, len(from))
	for i, label := range b.Label {
		row, mean, sum := p[i*len(z):][:len(z)], 0.0, 0.0
		for k := range z {
			move[k] = to[k][i] - from[k][i]
			mean += row[k] * move[k]
		}
		mean += caution * (move[int(label)] - mean)
		for k := range row {
			tempered := (1 - caution) * row[k]
			if k == int(label) {
				tempered += caution
			}
			row[k] = max(0, row[k]+tempered*(move[k]-mean))
			sum += row[k]
		}
		for k := range row {
			row[k] /= sum
		}
		for trial, t := range trials {
			for k := range z {
				z[k] = from[k][i] + t*move[k]
			}
			d.Trials[trial] += b.RowWeight(i) * softmax(z, int(label))
		}
	}
}

func (m *Multiply) multinomial(b *block.Block) *Product {
	var arena scratch.Arena
	defer arena.Release()
	p := b.Memo(curvatureSlot, m.Key, func() []float64 {
		p, _ := probabilities(b, m.classScores(b, m.Points[m.At.Point], &arena), make([]float64, b.Rows*m.Classes))
		m.At.temper(b, p)
		return p
	})
	moves, mean := make([]*scorer, m.Classes), arena.Zeros(b.Rows)
	for k, point := range m.ClassPoints(m.Vector) {
		moves[k] = m.scorer(b, point, &arena)
		moves[k].offset = nil
		moves[k].score(0, b.Rows)
		for i, move := range moves[k].z {
			mean[i] += p[i*m.Classes+k] * move
		}
	}
	out := make([]float64, 1+len(m.Vector.Features))
	for k, part := range m.split(m.Vector.Features) {
		bent, total := moves[k].z, 0.0
		for i, move := range bent {
			bent[i] = b.RowWeight(i) * p[i*m.Classes+k] * (move - mean[i])
			total += bent[i]
		}
		if part.hasIntercept {
			out[1+part.from] = total
		}
		moves[k].columns.MulTrans(out[1+part.to-len(part.columns):], 0, b.Rows, bent)
	}
	return &Product{out}
}
