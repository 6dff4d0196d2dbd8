package resume

import (
	"context"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

type record struct {
	Objective, Bound float64
}

type chain struct {
	Next *chain
}

type state struct {
	Records []record
	ByName  map[string]*[1]record
	Chain   *chain
	When    time.Time // encodes itself
	Round   int
}

var example = state{Records: []record{{2, 1}}, Chain: &chain{&chain{}}, Round: 3}

// saving returns a context whose journal holds the example at each path.
func saving(t *testing.T, paths ...string) (context.Context, *Journal) {
	t.Helper()
	journal := NewJournal(nil, func(context.Context) error { return nil })
	ctx := Record(t.Context(), journal)
	for _, path := range paths {
		saved := example
		_, frame, _, err := Open(ctx, path, &saved)
		if err == nil {
			err = frame.Save(ctx)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return ctx, journal
}

func TestAStateMayGainFields(t *testing.T) {
	ctx, _ := saving(t, "loop")
	later := struct {
		state
		Step float64
	}{Step: 1}
	_, _, resumed, err := Open(ctx, "loop", &later)
	if err != nil || !resumed || !reflect.DeepEqual(later.state, example) || later.Step != 0 {
		t.Errorf("resumed %v with %+v: %v", resumed, later, err)
	}
}

func TestAStateThatLostAFieldIsRefused(t *testing.T) {
	type renamed struct{ Objective, DualBound float64 }
	ctx, _ := saving(t, "loop")
	for want, target := range map[string]any{
		"field ByName": &struct{ Records []record }{},
		"field Records[].Bound": &struct {
			state
			Records []renamed
		}{},
		"field ByName[][].Bound": &struct {
			state
			ByName map[string][1]*renamed
		}{},
		"wrong type": &struct {
			state
			Round string
		}{},
	} {
		if _, _, _, err := Open(ctx, "loop", target); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestAStateThatIsCutShortIsRefused(t *testing.T) {
	_, journal := saving(t, "loop")
	whole := journal.Snapshot()["loop/"]
	for length := range whole {
		ctx := Record(t.Context(), NewJournal(map[string][]byte{"loop/": whole[:length]}, nil))
		if _, _, _, err := Open(ctx, "loop", &state{}); err == nil {
			t.Errorf("%d of %d bytes are accepted", length, len(whole))
		}
	}
}

func TestSavedLooksOnlyWithinTheEnclosingLoop(t *testing.T) {
	ctx, _ := saving(t, "fit 1", "fit 1/route", "fit 1/route/stretch 0", "fit 2/columns")
	ctx, _, _, err := Open(ctx, "fit 1", &state{})
	if err != nil {
		t.Fatal(err)
	}
	for prefix, want := range map[string]bool{"route": true, "route/stretch": true, "stretch": false, "columns": false, "fit": false} {
		if Saved(ctx, prefix) != want {
			t.Errorf("%s is saved: %v", prefix, !want)
		}
	}
}

func TestFieldsListsEveryValue(t *testing.T) {
	_, journal := saving(t, "loop")
	got, err := Fields(journal.Snapshot()["loop/"])
	want := []string{
		"Records[].Objective float", "Records[].Bound float", "ByName[key] string", "ByName[][].Objective float", "ByName[][].Bound float",
		"Chain.Next recursive", "When opaque", "Round int",
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}
