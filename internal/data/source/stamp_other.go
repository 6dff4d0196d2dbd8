//go:build !unix

package source

// stampOnDisk has no time of the last change to rely on.
func stampOnDisk(string) string { return "" }
