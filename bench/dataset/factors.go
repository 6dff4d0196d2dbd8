package dataset

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
)

// A factor is a categorical column whose levels follow Zipf's law.
type factor struct {
	cumulative []float64 // the weight of the levels up to each one
	effects    []float64 // what each level adds to a row's score
}

// A factorLaw says how factors are drawn. The level of rank r has the weight r^−skew.
// With the probability active it has a Gaussian effect of the given spread, and else none.
type factorLaw struct{ skew, active, spread float64 }

// draw returns a factor for each number of levels.
func (law factorLaw) draw(rng *rand.Rand, levels ...int) []factor {
	factors := make([]factor, len(levels))
	for k, count := range levels {
		f, total := factor{make([]float64, count), make([]float64, count)}, 0.0
		for level := range count {
			total += math.Pow(float64(level+1), -law.skew)
			f.cumulative[level] = total
			if rng.Float64() < law.active {
				f.effects[level] = law.spread * rng.NormFloat64()
			}
		}
		factors[k] = f
	}
	return factors
}

// level returns the level at the quantile u, which is from 0 to 1.
func (f factor) level(u float64) int {
	level, _ := slices.BinarySearch(f.cumulative, u*f.cumulative[len(f.cumulative)-1])
	return level
}

// baseScore is the score of a row without effects. It makes claims and clicks rare.
const baseScore = -2.0

// Claims is an insurer's table: ten independent rating factors with 1,243 skewed levels
// in all, of which half have an effect, and a Poisson count.
type Claims struct {
	Rows int
	Seed uint64
}

// WriteCSV writes the columns label, f1, f2 and so on, with levels such as L17.
func (c Claims) WriteCSV(w io.Writer) error {
	rng := rand.New(rand.NewPCG(c.Seed, 0))
	factors := factorLaw{skew: 1.1, active: 0.5, spread: 0.3}.draw(rng, 2, 3, 5, 8, 12, 25, 48, 90, 250, 800)
	line := []byte(Label)
	for k := range factors {
		line = append(line, ",f"+strconv.Itoa(k+1)...)
	}
	if _, err := w.Write(append(line, '\n')); err != nil {
		return err
	}
	var cells []byte
	for range c.Rows {
		score := baseScore
		cells = cells[:0]
		for _, f := range factors {
			level := f.level(rng.Float64())
			score += f.effects[level]
			cells = strconv.AppendInt(append(cells, ",L"...), int64(level), 10)
		}
		line = append(strconv.AppendInt(line[:0], poisson(rng, math.Exp(score)), 10), cells...)
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return nil
}

// poisson counts the events of a process of rate 1 that come before the time mean.
func poisson(rng *rand.Rand, mean float64) (count int64) {
	for time := rng.ExpFloat64(); time < mean; time += rng.ExpFloat64() {
		count++
	}
	return count
}

// A ClickLog has 16 categorical fields with 288,498 skewed levels in all, of which a fifth
// have an effect, and a label of 0 or 1 from a logistic model. A longer log with the
// same seed begins with the rows of a shorter one.
type ClickLog struct {
	Rows int
	Seed uint64
}

// clickCoupling is the probability that a field takes its level at a quantile that the
// whole row has in common. It makes the fields correlated.
const clickCoupling = 0.3

// WriteLIBSVM writes one 0/1 feature for each level, counted from 1.
func (c ClickLog) WriteLIBSVM(w io.Writer) error {
	rng := rand.New(rand.NewPCG(c.Seed, 0))
	fields := factorLaw{skew: 1.05, active: 0.2, spread: 0.5}.draw(rng,
		4, 8, 12, 24, 50, 100, 300, 1000, 2000, 5000, 10_000, 20_000, 30_000, 50_000, 80_000, 90_000)
	var line []byte
	for range c.Rows {
		score, common, first := baseScore, rng.Float64(), 0
		line = append(line[:0], '0')
		for _, f := range fields {
			u := common
			if rng.Float64() >= clickCoupling {
				u = rng.Float64()
			}
			level := f.level(u)
			score += f.effects[level]
			line = appendEntry(line, first+level, 1)
			first += len(f.effects)
		}
		if score+logistic(rng) > 0 {
			line[0] = '1'
		}
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return nil
}
