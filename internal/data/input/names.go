package input

import (
	"fmt"

	"github.com/fewpass/fewpass/internal/base/words"
)

// Names returns the names of the plan's columns.
func (p *Plan) Names() []string {
	names := make([]string, len(p.Fields))
	for k, field := range p.Fields {
		names[k] = field.Name
	}
	return names
}

// DescribeColumns says what columns the data has, for a message.
func (p *Plan) DescribeColumns() string {
	if p.Positional() {
		return fmt.Sprintf("it has no header, so its columns are named 1 to %d", p.Positions())
	}
	return "its columns are " + words.Names(p.Names())
}
