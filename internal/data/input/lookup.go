package input

import "strings"

// FindColumn finds the column that a flag gives by name, or by position from 1.
func (p *Plan) FindColumn(flag, name string) (int, error) { return findColumn(p, flag, name) }

// FindLabel finds the label's column as training does. The name may be empty.
func (p *Plan) FindLabel(name string) (int, error) { return findLabel(p, name) }

// FindLabel is [Matcher.Find] for a label among classes. It also overlooks a
// final period, which some test sets have and their training sets lack.
func (m *Matcher) FindLabel(label string) (int, bool) {
	class, _ := classOf(label)
	for _, spelling := range []string{label, class, strings.TrimSuffix(label, "."), label + "."} {
		if k, ok := m.Find(spelling); ok {
			return k, true
		}
	}
	return 0, false
}
