//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var parsesEntries = useAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

// Entries parses the plain entries of LIBSVM that the text starts with, such as
// " 12:-0.5", until the slices are full. It returns their number and their length.
// A plain entry has one space before it, an index of up to 8 digits, a value of
// up to 16 digits and point, and a space or LF after it. Values are correctly rounded.
//
// It may stop at any entry, and always does near the end of the text, so the
// caller needs a parser of its own.
func Entries(text []byte, indices []int32, values []float64) (n, read int) {
	if !parsesEntries {
		return 0, 0
	}
	return entriesAVX2(text, indices, values[:len(indices)], &digitShuffles)
}

// Numbers is Entries for delimited text, such as ",-0.5,12". It passes over the
// first byte, and takes values that a separator follows. That must be no digit,
// point or minus.
func Numbers(text []byte, separator byte, values []float64) (n, read int) {
	if !parsesEntries {
		return 0, 0
	}
	return numbersAVX2(text, separator, values, &digitShuffles)
}

// digitShuffles[length][point] moves the digits of a number to the end of 16
// bytes, leaves out the byte at point, and zeroes the rest.
var digitShuffles = func() (shuffles [17][32][16]byte) {
	for length := range shuffles {
		for point := range length + 1 {
			from := length - 1
			for to := 15; to >= 0; to, from = to-1, from-1 {
				if from == point {
					from--
				}
				shuffles[length][point][to] = byte(from) // a negative one zeroes
			}
		}
	}
	return shuffles
}()
