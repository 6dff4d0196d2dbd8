package modeltest

import (
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/pkg/model"
)

// Predict returns a model's scores for the rows of a file.
func Predict(t *testing.T, m *model.Model, path string) (scores []float64) {
	t.Helper()
	_, err := m.Predict(t.Context(), model.PredictOptions{Path: path}, func(run *model.Predictions) error {
		scores = append(scores, run.Scores[0]...)
		return nil
	})
	basetest.Must(t, err)
	return scores
}
