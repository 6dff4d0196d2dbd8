package dataset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/fewpass/fewpass/internal/sys/atomicfile"
)

// WriteRaw writes s in a form that any peer reads in two lines: the numbers of
// rows and of features as int64, then each row as its label and its features in
// float64, all little-endian.
func WriteRaw(w io.Writer, s Source) error {
	rows, features := s.Shape()
	if err := binary.Write(w, binary.LittleEndian, []int64{int64(rows), int64(features)}); err != nil {
		return err
	}
	var row []byte
	return s.Scan(func(label float64, x []float64) error {
		row = binary.LittleEndian.AppendUint64(row[:0], math.Float64bits(label))
		for _, v := range x {
			row = binary.LittleEndian.AppendUint64(row, math.Float64bits(v))
		}
		_, err := w.Write(row)
		return err
	})
}

// WriteText writes s with numbers of six digits: as LIBSVM, or else as CSV with
// the columns label, x1, x2 and so on.
func WriteText(w io.Writer, s Source, libsvm bool) error {
	var line []byte
	if _, features := s.Shape(); !libsvm {
		line = append(line, Label...)
		for j := range features {
			line = append(line, ",x"+strconv.Itoa(j+1)...)
		}
		line = append(line, '\n')
	}
	return s.Scan(func(label float64, x []float64) error {
		line = strconv.AppendFloat(line, label, 'g', -1, 64)
		for j, v := range x {
			if !libsvm {
				line = strconv.AppendFloat(append(line, ','), v, 'g', 6, 64)
			} else if v != 0 {
				line = appendEntry(line, j, v)
			}
		}
		_, err := w.Write(append(line, '\n'))
		line = line[:0]
		return err
	})
}

// appendEntry adds feature j, counted from 0, to a line of LIBSVM text.
func appendEntry(line []byte, j int, value float64) []byte {
	line = append(strconv.AppendInt(append(line, ' '), int64(j+1), 10), ':')
	return strconv.AppendFloat(line, value, 'g', 6, 64)
}

// WriteRepeated writes the lines of text several times over.
func WriteRepeated(w io.Writer, text []byte, times int) error {
	if !bytes.HasSuffix(text, []byte("\n")) {
		text = append(bytes.Clone(text), '\n')
	}
	for range times {
		if _, err := w.Write(text); err != nil {
			return err
		}
	}
	return nil
}

// Ensure has write make the file at path, unless it exists. The file gets its
// name only when it is complete, so a run that dies leaves nothing that a later
// one would take for data.
func Ensure(path string, write func(io.Writer) error) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return atomicfile.Write(path, write)
}
