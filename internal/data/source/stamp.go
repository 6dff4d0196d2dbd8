package source

// Stamp names the present version of a file, more exactly than its size and
// modification time, which a copy can preserve. It opens nothing. It is empty if
// the file is missing, or if a change could leave the stamp as it is.
func Stamp(file File) string {
	switch {
	case file.Path == Stdin:
		return ""
	case inS3(file.Path):
		return file.ETag // as listed by the job that asks
	}
	return stampOnDisk(file.Path)
}
