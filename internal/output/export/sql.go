package export

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
)

// A Query says what the SELECT reads, and for which database.
type Query struct {
	// Dialect is standard, the default, or mysql or bigquery.
	Dialect string
	// Table is data by default. Dots separate the parts of its name.
	Table string
	// IDs lists columns to pass through.
	IDs []string
}

// A statement is a chain of subqueries, each of which reads the one before. Their
// columns have generated names, so the data's appear only in the first and the last.
type statement struct {
	*formula
	dialect
	stages []string
	from   string   // the last stage
	ids    []string // the columns that every stage passes on

	values  map[*feature]string // in terms of the first stage
	aliases map[*textColumn]string
}

// writeSQL writes a SELECT with the columns of predict.
func writeSQL(w io.Writer, f *formula, q Query) (notices []string, err error) {
	d, ok := dialects[cmp.Or(q.Dialect, "standard")]
	if !ok {
		return nil, fault.Inputf("--dialect is %s; choose standard, mysql or bigquery", words.Quote(q.Dialect))
	}
	s := &statement{formula: f, dialect: d, values: map[*feature]string{}, aliases: map[*textColumn]string{}}
	s.read(q)
	results, taken := s.results(s.addScores()), map[string]bool{}
	var ids, own []string
	for _, r := range results {
		own = append(own, r.value+" AS "+s.name(freeName(r.name, taken)))
	}
	for k, id := range q.IDs {
		ids = append(ids, s.ids[k]+" AS "+s.name(freeName(id, taken)))
	}
	text := "WITH " + strings.Join(s.stages, ", ") + "\n" + selection(append(ids, own...), s.from) + ";\n"
	if strings.Contains(text, "\x00") {
		return nil, fault.Inputf("SQL cannot express this model: a name, level or class has a NUL byte; remove it from the data and train again, or export as csv")
	}
	if k := slices.IndexFunc(f.features, func(x *feature) bool { return x.kind == element || x.kind == entry }); k >= 0 {
		notices = append(notices, "the query reads each index or vector element from a column of its name, such as "+words.Quote(f.features[k].name))
	}
	_, err = io.WriteString(w, text)
	return notices, err
}

func selection(columns []string, from string) string {
	return "SELECT\n  " + strings.Join(columns, ",\n  ") + "\nFROM " + from
}

// stage adds a subquery with the given columns.
func (s *statement) stage(name string, columns []string, end string) {
	name = "fewpass_" + name
	s.stages = append(s.stages, name+" AS (\n"+selection(slices.Concat(s.ids, columns), s.from)+end+"\n)")
	s.from = name
}

// read adds the stage that makes doubles and text of the table's columns, and fills gaps.
func (s *statement) read(q Query) {
	var columns, ids []string
	add := func(value, prefix string) string {
		alias := fmt.Sprint(prefix, len(columns)+1)
		columns = append(columns, value+" AS "+alias)
		return alias
	}
	for _, id := range q.IDs {
		ids = append(ids, add(s.column(id), "id"))
	}
	for _, c := range s.texts() {
		s.aliases[c] = add(fmt.Sprintf(s.exact, "COALESCE("+fmt.Sprintf(s.asText, s.column(c.name))+", '')"), "t")
	}
	for _, x := range s.features {
		switch {
		case x.kind == level:
			s.values[x] = "CASE WHEN " + s.among(s.aliases[x.text], x.spellings) + " THEN 1 ELSE 0 END"
		case !math.IsNaN(x.fill):
			s.values[x] = add("COALESCE("+s.number(x.name)+", "+literal(x.fill)+")", "x")
		default:
			s.values[x] = add(s.number(x.name), "x")
		}
	}
	if s.offset != "" {
		columns = append(columns, s.number(s.offset)+" AS base")
	}
	if len(columns) == 0 {
		add("1", "x") // an empty model still scores each row
	}
	s.from = quoteAll(strings.Split(cmp.Or(q.Table, "data"), "."), s.name, ".") + " AS d"
	s.stage("features", columns, "")
	s.ids = ids
}

// column qualifies a name, since SQLite takes a bare one that it cannot find for a string.
func (s *statement) column(name string) string { return "d." + s.name(name) }

func (s *statement) among(value string, words []string) string {
	if len(words) == 0 {
		return "1 = 0"
	}
	return value + " IN (" + quoteAll(words, s.text, ", ") + ")"
}

// number returns a column's value, or NULL if it is missing.
func (s *statement) number(name string) string {
	text := fmt.Sprintf(s.asText, s.column(name))
	value := fmt.Sprintf("CASE\n    WHEN %s THEN NULL\n    WHEN LOWER(%s) = 'true' THEN 1 ELSE CAST(%s AS %s) END",
		s.among(text, slices.Concat(gaps, []string{"None", ".", "-"}, s.naValues)), text, s.column(name), s.double)
	for _, v := range s.missingNumbers() {
		value = "NULLIF(" + value + ", " + literal(v) + ")"
	}
	return value
}

// addScores adds the stage of the scores, and returns their columns.
func (s *statement) addScores() (names []string) {
	var columns []string
	for k := range s.scores {
		names = append(names, fmt.Sprint("z", k+1))
		columns = append(columns, join(s.terms(&s.scores[k]), "\n    + ")+" AS "+names[k])
	}
	if len(names) > 1 {
		s.stage("scores", columns, s.fence)
	} else {
		s.stage("scores", columns, "")
	}
	return names
}

func (s *statement) terms(z *score) []string {
	terms := []string{"CAST(" + literal(z.intercept) + " AS " + s.double + ")"}
	if s.offset != "" {
		terms = append(terms, "base")
	}
	for _, x := range s.features {
		if value, ok := z.linear[x]; ok && x.kind != level {
			terms = append(terms, literal(value)+" * "+s.values[x])
		}
	}
	for _, c := range s.texts() {
		var cases []string
		for _, x := range c.used {
			if value, ok := z.linear[x]; ok {
				cases = append(cases, "WHEN "+s.among(s.aliases[c], x.spellings)+" THEN "+literal(value))
			}
		}
		if len(c.refused) > 0 {
			cases = append(cases, "WHEN "+s.among(s.aliases[c], c.refused)+" THEN NULL")
		}
		if len(cases) > 0 {
			terms = append(terms, choice(append(cases, "ELSE 0")))
		}
	}
	for _, p := range z.pairs {
		terms = append(terms, literal(p.value)+" * ("+s.values[p.first]+" * "+s.values[p.second]+")")
	}
	for _, c := range z.curves {
		terms = append(terms, c.cases(s.values[c.of]))
	}
	return terms
}

// cases returns the curve's value at x.
func (c *curve) cases(x string) string {
	var cases []string
	for k, p := range c.pieces {
		t, value := fmt.Sprintf("((%s - %s) / %s)", x, literal(p.from), literal(p.width)), literal(p.cubic[1])
		if p.cubic[2] != 0 || p.cubic[3] != 0 {
			value = fmt.Sprintf("(%s + %s * (%s + %[2]s * %[4]s))", value, t, literal(p.cubic[2]), literal(p.cubic[3]))
		}
		when := "ELSE"
		if k < len(c.Knots) {
			when = "WHEN " + x + " < " + literal(c.Knots[k]) + " THEN"
		}
		cases = append(cases, fmt.Sprintf("%s %s + %s * %s", when, literal(p.cubic[0]), t, value))
	}
	return choice(cases)
}

func choice(cases []string) string {
	return "CASE\n      " + strings.Join(cases, "\n      ") + " END"
}

// join brackets a long chain of operands, since databases limit the depth of an expression.
func join(operands []string, operator string) string {
	const longest = 50
	if len(operands) <= longest {
		return strings.Join(operands, operator)
	}
	var groups []string
	for group := range slices.Chunk(operands, longest) {
		groups = append(groups, "("+strings.Join(group, operator)+")")
	}
	return join(groups, operator)
}
