package cli

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/train"
)

func sideFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "side.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSideFiles(t *testing.T) {
	files := sideFiles{
		groups:       sideFile(t, "\xef\xbb\xbfFeature;Group\r\n\"a;b\";g 1\r\n;\r\nc; g 1\r\n"),
		factors:      sideFile(t, "feature,factor\na,0\n"),
		bounds:       sideFile(t, "feature\tlower\tupper\na\t\t2\n"),
		slopeWeights: sideFile(t, "weight\n2\n\n1.5\n"),
	}
	want := train.Options{
		Groups: map[string]string{"a;b": "g 1", "c": "g 1"}, PenaltyFactors: map[string]float64{"a": 0},
		Bounds: map[string]train.Bounds{"a": {Lower: math.Inf(-1), Upper: 2}}, SlopeWeights: []float64{2, 1.5},
	}
	var got train.Options
	if err := files.read(&got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("options %+v, error %v", got, err)
	}
}

func TestSideFileColumnsAreFoundByName(t *testing.T) {
	files := sideFiles{groups: sideFile(t, ",group,note,feature,\n0,g,,a,\n1,h,x,b\n"), bounds: sideFile(t, "upper,feature,lower\n2,a,-1,\n")}
	want := train.Options{Groups: map[string]string{"a": "g", "b": "h"}, Bounds: map[string]train.Bounds{"a": {Lower: -1, Upper: 2}}}
	var got train.Options
	if err := files.read(&got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("options %+v, error %v", got, err)
	}
}

func TestBadSideFilesNameTheLine(t *testing.T) {
	for want, files := range map[string]sideFiles{
		"header feature,group":    {groups: sideFile(t, "a,1\n")},
		"header feature,factor":   {factors: sideFile(t, "")},
		`line 3: "a" comes twice`: {groups: sideFile(t, "feature,group\na,1\na,2\n")},
		`line 2: "0,5" is not`:    {factors: sideFile(t, "feature;factor\na;0,5\n")},
		"line 2: the fields":      {bounds: sideFile(t, "feature,lower,upper\na,1\n")},
		`line 1: "2,1"`:           {slopeWeights: sideFile(t, "2,1\n")},
		"line 3: the fields":      {factors: sideFile(t, "feature,factor,\na,1,\nb,0,5\n")},
		"those names once":        {groups: sideFile(t, "feature,group,group\na,1,2\n")},
		"no-such-file":            {bounds: "no-such-file"},
	} {
		if err := files.read(&train.Options{}); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an input error with %q, got %v", want, err)
		}
	}
}
