package kernel

import "math"

// classes holds the steps of the multinomial loss, log Σ_k exp(z_k) − z_y. A label y is the
// number of its class.
var classes = struct {
	top    func(top, own, z, y []float64, class float64)
	odds   func(z, rest, top, y []float64, class float64)
	loss   func(own, rest, top []float64)
	slopes func(p, curvature, wrong, y, w []float64, class float64)
}{classTopGo, classOddsGo, classLossGo, classSlopesGo}

// Softmax replaces the scores z[k] of each class by its probabilities. It stores each row's loss
// in value, and in wrong the probability of all classes but its own. Both keep their digits where
// they are tiny. Spare is overwritten. The classes are worked in turn, so the rows should be
// few enough for the cache.
func Softmax(value, wrong, spare, y []float64, z [][]float64) {
	n := len(value)
	cover(value, wrong, spare, y)
	cover(value, z...)
	copy(spare[:n], z[0])
	clear(wrong[:n])
	for k := range z {
		classes.top(spare[:n], value, z[k], y, float64(k))
	}
	for k := range z {
		classes.odds(z[k][:n], wrong, spare, y, float64(k))
	}
	classes.loss(value, wrong, spare)
	for k := range z {
		rowwise.times(z[k][:n], z[k], spare)
	}
}

// classTopGo raises top to the scores, and copies them to own for the rows of the class.
func classTopGo(top, own, z, y []float64, class float64) {
	for i := range top {
		top[i] = max(top[i], z[i])
		if y[i] == class {
			own[i] = z[i]
		}
	}
}

// classOddsGo turns scores into odds against the top, and adds them to rest for the rows of other classes.
func classOddsGo(z, rest, top, y []float64, class float64) {
	for i := range z {
		z[i] = math.Exp(z[i] - top[i])
		if y[i] != class {
			rest[i] += z[i]
		}
	}
}

// classLossGo turns own into the loss, rest into a probability, and top into the factor that does
// so for any odds. What their sum has lost to rounding is added back to its logarithm.
func classLossGo(own, rest, top []float64) {
	for i := range own {
		behind := own[i] - top[i]
		odds := math.Exp(behind)
		sum := odds + rest[i]
		own[i] = math.Log(sum) + (rest[i]-(sum-odds))/sum - behind
		rest[i], top[i] = rest[i]/sum, 1/sum
	}
}

// ClassSlopes replaces the probabilities of a class, from Softmax, by w·θ, and stores w·curvature.
func ClassSlopes(p, curvature, wrong, y, w []float64, class int) {
	cover(p, curvature, wrong, y, w)
	classes.slopes(p, curvature, wrong, y, w, float64(class))
}

func classSlopesGo(p, curvature, wrong, y, w []float64, class float64) {
	for i, own := range p {
		switch {
		case w[i] == 0:
			p[i], curvature[i] = 0, 0
		case y[i] == class:
			p[i], curvature[i] = w[i]*wrong[i], w[i]*(own*wrong[i])
		default:
			p[i], curvature[i] = w[i]*-own, w[i]*(own*(1-own))
		}
	}
}
