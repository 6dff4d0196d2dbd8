package train

import (
	"cmp"
	"fmt"
	"math"
)

// The default path has one of these numbers of strengths.
const longDefaultPath, shortDefaultPath = 50, 20

// strengths returns the λ values to fit, from the largest down.
func (j *job) strengths() []float64 {
	switch {
	case j.LambdaRatio != nil:
		return []float64{*j.LambdaRatio * j.lambdaMax}
	case j.Path == 0 && j.hasStrength():
		return []float64{valueOf(j.Lambda)}
	}
	ratio := 1e-3
	if j.info.Rows < int64(j.terms()) {
		ratio = 1e-2
	}
	return evenInLog(j.lambdaMax, cmp.Or(j.PathRatio, ratio), j.pathLength())
}

// pathLength returns the number of strengths on a path, with a notice if it is the default.
func (j *job) pathLength() int {
	if j.Path > 0 {
		return j.Path
	}
	// Each strength of a linear program costs several times that of a smooth loss.
	count, most := longDefaultPath, ""
	if j.whole[0].problem.Kinked() || j.Multiclass != "" {
		count = shortDefaultPath
	}
	if j.adaptive() {
		most = "at most "
	}
	j.Notice(fmt.Sprintf("no strength given: choosing among %s%d by how they predict held-out rows", most, count))
	return count
}

// evenInLog returns count values from the first down to ratio times that.
func evenInLog(first, ratio float64, count int) []float64 {
	values := []float64{first}
	for k := 1; k < count; k++ {
		values = append(values, first*math.Pow(ratio, float64(k)/float64(count-1)))
	}
	return values
}
