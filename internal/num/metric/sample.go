package metric

import "math/rand/v2"

// sampled is the most rows in a Sample.
const sampled = 2000

// A Sample holds some rows, each as likely as any other whatever its weight. The
// same rows in the same order give the same sample. Its zero value is ready.
type Sample struct {
	// Rows holds pairs of a label and its prediction.
	Rows   [][2]float64
	seen   int64
	random rand.PCG
}

// Add offers a row.
func (s *Sample) Add(label, predicted float64) {
	s.seen++
	if s.seen <= sampled {
		s.Rows = append(s.Rows, [2]float64{label, predicted})
	} else if k := s.random.Uint64() % uint64(s.seen); k < sampled {
		s.Rows[k] = [2]float64{label, predicted}
	}
}
