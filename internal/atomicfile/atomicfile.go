// Package atomicfile writes a file so that readers see the old content or all
// of the new, whenever the process dies.
package atomicfile
