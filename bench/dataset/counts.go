package dataset

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// WriteLogCounts turns LIBSVM text of word counts and numbered classes into a problem
// of two classes. A count c becomes log(1 + c), and each row is scaled to norm 1.
// The classes up to lastPositive get the label 1, and the others −1.
func WriteLogCounts(w io.Writer, counts io.Reader, lastPositive int) error {
	lines := bufio.NewScanner(counts)
	lines.Buffer(nil, math.MaxInt)
	for number := 1; lines.Scan(); number++ {
		line, err := logCounts(lines.Text(), lastPositive)
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return lines.Err()
}

// logCounts turns one line.
func logCounts(text string, lastPositive int) ([]byte, error) {
	label, rest, _ := strings.Cut(text, " ")
	class, err := strconv.Atoi(label)
	if err != nil {
		return nil, fmt.Errorf("the label %q is no class number", label)
	}
	entries := strings.Fields(rest)
	features, values, norm := make([]int, len(entries)), make([]float64, len(entries)), 0.0
	for k, entry := range entries {
		var count float64
		if _, err := fmt.Sscanf(entry, "%d:%g", &features[k], &count); err != nil || !(count > 0) {
			return nil, fmt.Errorf("%q is no index with a positive count", entry)
		}
		values[k] = math.Log1p(count)
		norm = math.Hypot(norm, values[k])
	}
	line := []byte("-1")
	if class <= lastPositive {
		line = []byte("1")
	}
	for k, j := range features {
		line = appendEntry(line, j-1, values[k]/norm)
	}
	return append(line, '\n'), nil
}
