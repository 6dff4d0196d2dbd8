package train

import (
	"cmp"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
)

type table = modeltest.Table

// fitTable trains on the table, and checks that the model is certified and that its
// stated objective is true.
func fitTable(t *testing.T, d table, o Options) *model.Model {
	t.Helper()
	if o.Data.Path == "" {
		o.Data.Path = d.LIBSVM(t)
	}
	m := certified(t, o)
	d.States(t, m)
	return m
}

func certified(t *testing.T, o Options) *model.Model {
	t.Helper()
	o.Loss = cmp.Or(o.Loss, "hinge")
	m, err := Fit(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	modeltest.Certified(t, m, 1e-6)
	return m
}
