package input

// Describe says how the data is stored and written, in lines of "what: value".
func (p *Plan) Describe() []string { return []string{"format: " + p.Format} }
