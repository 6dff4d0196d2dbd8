package model

import (
	"math"
	"strings"
	"testing"
)

func TestAnUnknownLossIsRefused(t *testing.T) {
	_, err := Read(strings.NewReader(`{"format": 1, "loss": "cauchy", "intercept": 1, "coefficients": {}}`))
	if err == nil || !strings.Contains(err.Error(), `has the loss "cauchy"`) || !strings.Contains(err.Error(), "upgrade fewpass") {
		t.Errorf("got %v", err)
	}
}

func TestDevianceNeedsALogLinkAndLabelsInTheDomain(t *testing.T) {
	// Both means are 1, so the rows' deviances are 2(3 log 3 − 2) and 2.
	const counts = "x,y,w\n0.75,3,1\n0.75,0,3\n"
	in := Input{Label: "y", Weight: "w"}
	e, err := evaluate(t, line("poisson", in), counts, "")
	must(t, err)
	near(t, "the deviance", *e.Deviance, (2*(3*math.Log(3)-2)+3*2)/4)

	e, err = evaluate(t, line("poisson", in), counts+"0,-1,1\n", "")
	must(t, err)
	if e.Deviance != nil || e.RMSE == nil || !strings.Contains(strings.Join(e.Notices, ""), "labels that are 0 or more") {
		t.Errorf("a negative count gives %+v", e)
	}

	e, err = evaluate(t, line("huber", in), counts, "")
	must(t, err)
	if e.Deviance != nil || len(e.Notices) > 0 {
		t.Errorf("the Huber loss gives %+v", e)
	}
}
