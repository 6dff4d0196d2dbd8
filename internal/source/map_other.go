//go:build !unix

package source

// View calls use with the content of the file. It must keep none of the bytes.
func (r *Reader) View(use func([]byte) error) error { return r.viewCopy(use) }
