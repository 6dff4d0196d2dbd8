package dataset

import (
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// FashionMNISTDir is where Debian's dataset-fashion-mnist puts its files.
const FashionMNISTDir = "/usr/share/datasets/fashion-mnist"

// Images is the training or the test part of a data set laid out as MNIST is, with one
// feature, from 0 to 255, for each pixel.
type Images struct {
	Dir          string
	Test         bool
	Rows, Pixels int
	// Positive lists the classes that get the label +1. The others get −1.
	// Without any, the label is the class.
	Positive []byte
}

// Shape implements [Source].
func (m Images) Shape() (rows, features int) { return m.Rows, m.Pixels }

// Scan implements [Source].
func (m Images) Scan(visit func(label float64, x []float64) error) error {
	stem := filepath.Join(m.Dir, "train")
	if m.Test {
		stem = filepath.Join(m.Dir, "t10k")
	}
	classes := make([]byte, 0, m.Rows)
	err := scanIDX(stem+"-labels-idx1-ubyte.gz", m.Rows, 1, func(class []byte) error {
		classes = append(classes, class[0])
		return nil
	})
	if err != nil {
		return err
	}
	x := make([]float64, m.Pixels)
	return scanIDX(stem+"-images-idx3-ubyte.gz", m.Rows, m.Pixels, func(image []byte) error {
		for j, pixel := range image {
			x[j] = float64(pixel)
		}
		y := m.label(classes[0])
		classes = classes[1:]
		return visit(y, x)
	})
}

func (m Images) label(class byte) float64 {
	switch {
	case len(m.Positive) == 0:
		return float64(class)
	case slices.Contains(m.Positive, class):
		return 1
	}
	return -1
}

// scanIDX visits the items of a gzipped IDX file, which must hold count of them,
// each of size bytes.
func scanIDX(path string, count, size int, visit func(item []byte) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	r, err := gzip.NewReader(file)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	var magic [4]byte // 0, 0, 8 for unsigned bytes, and the number of dimensions
	if _, err := io.ReadFull(r, magic[:]); err != nil || [3]byte(magic[:]) != [3]byte{0, 0, 8} || magic[3] == 0 {
		return fmt.Errorf("%s: not an IDX file of bytes", path)
	}
	dimensions := make([]uint32, magic[3])
	if err := binary.Read(r, binary.BigEndian, dimensions); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	itemSize := 1
	for _, d := range dimensions[1:] {
		itemSize *= int(d)
	}
	if int(dimensions[0]) != count || itemSize != size {
		return fmt.Errorf("%s: has %d items of %d bytes, not %d of %d", path, dimensions[0], itemSize, count, size)
	}
	item := make([]byte, size)
	for i := range count {
		if _, err := io.ReadFull(r, item); err != nil {
			return fmt.Errorf("%s: item %d: %w", path, i+1, err)
		}
		if err := visit(item); err != nil {
			return err
		}
	}
	return nil
}
