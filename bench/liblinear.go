package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/fewpass/fewpass/pkg/model"
)

// liblinear is LIBLINEAR's whole process at its tolerance -e, on L1 logistic regression
// or on the L2 hinge. It has no intercept, which it would penalise. It sums the loss and
// multiplies that by C, so our strength is 1/(C·n).
func liblinear(epsilon float64) *peer {
	return &peer{solve: func(ctx context.Context, o options, data files, m model.Model) (*peerResult, error) {
		dir, err := os.MkdirTemp("", "fewpass-liblinear-")
		if err != nil {
			return nil, err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		out, solver := filepath.Join(dir, "model"), map[string]string{"logistic": "6", "hinge": "3"}[m.Loss]
		cost := 1 / ((m.Lambda + m.L2) * float64(m.Rows))
		r, err := runLiblinear(ctx, o, "-s", solver, "-c", exact(cost), "-e", exact(epsilon), data.path, out)
		if err != nil {
			return nil, peerFailed("liblinear-tools", err)
		}
		if r.Unfinished {
			return r, nil
		}
		beta, positive, err := readLiblinear(out)
		if err != nil {
			return nil, err
		}
		objective, err := objectiveOn(data.path, m, beta, positive)
		r.Objectives = []float64{objective}
		return r, err
	}}
}

func runLiblinear(ctx context.Context, o options, args ...string) (*peerResult, error) {
	return medianRun(o.peerRuns, func() (*peerResult, error) {
		ctx, limit := newStopwatch(ctx, o.peerLimit)
		defer limit.release()
		cmd := exec.CommandContext(ctx, "liblinear-train", append([]string{"-q"}, args...)...)
		gauge, start := newGauge(), time.Now()
		limit.start()
		if _, err := output(cmd); err != nil {
			return limit.unfinished("LIBLINEAR", err)
		}
		whole := ended(cmd.ProcessState).since(moment{wall: start})
		return &peerResult{Method: "LIBLINEAR", Seconds: whole.seconds, Cores: whole.cores, peak: gauge.read(cmd.ProcessState)}, nil
	})
}

// readLiblinear returns the coefficients in a model file of two classes, and the label that they speak for.
func readLiblinear(path string) (beta []float64, positive string, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, "", err
	}
	header, values, found := strings.Cut(string(text), "\nw\n")
	_, labels, _ := strings.Cut(header, "\nlabel ")
	positive, _, _ = strings.Cut(labels, " ")
	if !found || positive == "" {
		return nil, "", fmt.Errorf("%s: not a model of LIBLINEAR", path)
	}
	for field := range strings.FieldsSeq(values) {
		b, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, "", fmt.Errorf("%s: %w", path, err)
		}
		beta = append(beta, b)
	}
	return beta, positive, nil
}

// objectiveOn returns the objective of m's problem at other coefficients, on a LIBSVM file
// with features counted from 1. It shares no code with the product, which it checks.
func objectiveOn(path string, m model.Model, beta []float64, positive string) (float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	lines := bufio.NewScanner(file)
	lines.Buffer(make([]byte, megabyte), math.MaxInt)
	var loss, rows float64
	for ; lines.Scan(); rows++ {
		label, entries, _ := strings.Cut(lines.Text(), " ")
		margin := 0.0
		for entry := range strings.FieldsSeq(entries) {
			index, value, _ := strings.Cut(entry, ":")
			j, badIndex := strconv.Atoi(index)
			x, badValue := strconv.ParseFloat(value, 64)
			if errors.Join(badIndex, badValue) != nil || j < 1 || j > len(beta) {
				return 0, fmt.Errorf("%s: line %.0f: bad entry %q", path, rows+1, entry)
			}
			margin += x * beta[j-1]
		}
		if label != positive {
			margin = -margin
		}
		if m.Loss == "hinge" {
			loss += max(0, 1-margin)
		} else {
			loss += max(0, -margin) + math.Log1p(math.Exp(-math.Abs(margin)))
		}
	}
	penalty := 0.0
	for _, b := range beta {
		penalty += m.Lambda*math.Abs(b) + m.L2/2*b*b
	}
	return loss/rows + penalty, lines.Err()
}
