//go:build !amd64 || purego

package kernel

// Entries leaves all entries of LIBSVM to the caller's parser.
func Entries([]byte, []int32, []float64) (n, read int) { return 0, 0 }

// Numbers does the same for delimited text.
func Numbers([]byte, byte, []float64) (n, read int) { return 0, 0 }
