package report

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// gonum's own ticks are written without exponents, which a coefficient of 1e-30 makes wider than the chart.
var (
	evenTicks  = plot.TickerFunc(func(low, high float64) []plot.Tick { return ticks(low, high, 0) })
	wholeTicks = plot.TickerFunc(func(low, high float64) []plot.Tick { return ticks(low, high, 1) })
)

// widen returns a range that has a width, and whose ticks differ.
func widen(low, high float64) (float64, float64) {
	switch size := max(math.Abs(low), math.Abs(high)); {
	case low > high: // of no points
		return 0, 1
	case size < 1e-290:
		return -1, 1
	case high-low < 1e-9*size:
		return low - size/10, high + size/10
	}
	return low, high
}

// ticks returns two to seven multiples of 1, 2 or 5 times a power of ten, which is at least the given one.
func ticks(low, high, least float64) (marks []plot.Tick) {
	if high-low <= 1e-10*math.Abs(high) { // too near for a step to count
		return nil
	}
	step := math.Pow10(int(math.Floor(math.Log10((high - low) / 6))))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 6 {
			step *= factor
		}
	}
	step = max(step, least)
	crowded := false
	for k := math.Ceil(low/step - 1e-9); k <= high/step+1e-9; k++ {
		marks = append(marks, plot.Tick{Value: min(max(k*step, low), high), Label: tickLabel(k * step)})
		crowded = crowded || len(marks[len(marks)-1].Label) > 7
	}
	for k := 1; crowded && len(marks) > 3 && k < len(marks); k += 2 {
		marks[k].Label = ""
	}
	return marks
}

// logTicks labels an axis whose positions are sign × log₁₀ of its values.
func logTicks(sign float64) plot.Ticker {
	return plot.TickerFunc(func(low, high float64) (marks []plot.Tick) {
		if high-low >= 2 {
			marks = ticks(max(low, -300), min(high, 300), 1)
			for k, m := range marks {
				marks[k].Label = tickLabel(math.Pow10(int(math.Round(sign * m.Value))))
			}
			return marks
		}
		least, most := math.Pow(10, min(sign*low, sign*high)), math.Pow(10, max(sign*low, sign*high))
		switch {
		case !drawable(most) || least < 1e-280:
		case most < 10*least:
			marks = ticks(least, most, 0)
		default:
			for _, factor := range []float64{1, 2, 5, 10, 20, 50, 100, 200, 500} {
				if v := factor * math.Pow10(int(math.Floor(math.Log10(least)))); v >= least && v <= most {
					marks = append(marks, plot.Tick{Value: v, Label: tickLabel(v)})
				}
			}
		}
		for k, m := range marks {
			marks[k].Value = sign * math.Log10(m.Value)
		}
		return marks
	})
}

func tickLabel(x float64) string {
	if x == 0 { // of either sign
		return "0"
	}
	format := byte('g')
	if math.Abs(x) >= 1e6 {
		format = 'e'
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64) // drops the rounding of k × step
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(x, format, -1, 64))
}
