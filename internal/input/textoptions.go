package input

// TextOptions override what is detected about a text file. The zero value
// detects everything.
type TextOptions struct{}
