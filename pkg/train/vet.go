package train

// Check returns the error with which Fit would refuse the options before it
// reads any data, if there is one.
func (o *Options) Check() error {
	completed := *o
	return completed.complete()
}
