package export

import (
	"fmt"
	"slices"
)

// A result is a column of the query.
type result struct{ name, value string }

// results returns what predict makes of the scores.
func (s *statement) results(scores []string) []result {
	if len(scores) > 1 {
		return s.manyClasses(scores)
	}
	z := scores[0]
	results := []result{{"score", z}}
	if len(s.classes) > 0 {
		label := fmt.Sprintf("CASE WHEN %s > 0 THEN %s WHEN %[1]s <= 0 THEN %[3]s END", z, s.text(s.classes[1]), s.text(s.classes[0]))
		results = slices.Insert(results, 0, result{"label", label})
	}
	switch {
	case s.probabilistic():
		results = append(results, result{"probability", sigmoid(z, "0")})
	case s.exponential():
		results = append(results, result{"mean", exp(z)})
	}
	return results
}

func (s *statement) manyClasses(scores []string) []result {
	s.stage("top", append(slices.Clone(scores), greatest(scores)+" AS best"), s.fence)
	var cases, weights, columns []string
	results := []result{{name: "label"}}
	for k, z := range scores {
		cases = append(cases, "WHEN "+z+" = best THEN "+s.text(s.classes[k]))
		results = append(results, result{"score_" + s.classes[k], z})
		// Weights are relative to the best class's, so their sum neither overflows nor vanishes.
		weight := exp(z + " - best")
		if !s.multinomial {
			weight = sigmoid(z, negativePart("best"))
		}
		weights = append(weights, fmt.Sprint("w", k+1))
		columns = append(columns, weight+" AS "+weights[k])
	}
	results[0].value = choice(cases)
	if s.probabilistic() {
		s.stage("weights", slices.Concat(scores, []string{"best"}, columns), s.fence)
		s.stage("total", slices.Concat(scores, weights, []string{"best", join(weights, " + ") + " AS total"}), s.fence)
		for k, weight := range weights {
			results = append(results, result{"probability_" + s.classes[k], weight + " / total"})
		}
	}
	return results
}

// greatest returns the largest value, or NULL if any is. Databases share no function for that.
func greatest(values []string) string {
	cases := []string{"WHEN " + join(values, " + ") + " IS NULL THEN NULL"}
	for k, z := range values[:len(values)-1] {
		var wins []string
		for _, other := range values[k+1:] {
			wins = append(wins, z+" >= "+other)
		}
		cases = append(cases, "WHEN "+join(wins, " AND ")+" THEN "+z)
	}
	return choice(append(cases, "ELSE "+values[len(values)-1]))
}

// exp rounds to 0 by itself, since to PostgreSQL an underflow is an error.
func exp(x string) string { return fmt.Sprintf("CASE WHEN %s < -700 THEN 0 ELSE EXP(%[1]s) END", x) }

func negativePart(x string) string { return fmt.Sprintf("CASE WHEN %s < 0 THEN %[1]s ELSE 0 END", x) }

// sigmoid returns 1 / (1 + exp(−z)), divided by exp(shift).
func sigmoid(z, shift string) string {
	return exp(negativePart(z)+" - "+shift) + "\n    / (1 + " + exp("-ABS("+z+")") + ")"
}
