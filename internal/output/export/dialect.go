package export

import (
	"fmt"
	"strings"
)

// A dialect holds what databases cannot agree on.
type dialect struct {
	name, text func(string) string // quote an identifier and a string
	double     string
	// asText makes text of any value, and exact makes that compare byte by byte.
	asText, exact string
	// fence ends a subquery whose expressions must not be copied to each of their uses.
	fence string
}

const noLimit = "\nLIMIT 9223372036854775807 OFFSET 0"

var dialects = map[string]dialect{
	"standard": {doubling(`"`), doubling("'"), "DOUBLE PRECISION", "CAST(%s AS VARCHAR)", "%s", noLimit},
	"mysql":    {doubling("`"), mysqlText, "DOUBLE", "CAST(%s AS CHAR CHARACTER SET utf8mb4)", "%s COLLATE utf8mb4_bin", noLimit},
	// A limit would have BigQuery pass all rows through one worker.
	"bigquery": {escaping("`"), escaping("'"), "FLOAT64", "CAST(%s AS STRING)", "%s", ""},
}

func doubling(quote string) func(string) string {
	return func(s string) string { return quote + strings.ReplaceAll(s, quote, quote+quote) + quote }
}

func escaping(quote string) func(string) string {
	escapes := strings.NewReplacer(`\`, `\\`, quote, `\`+quote, "\n", `\n`, "\r", `\r`)
	return func(s string) string { return quote + escapes.Replace(s) + quote }
}

// mysqlText avoids backslashes, whose meaning depends on the server's sql_mode.
func mysqlText(s string) string {
	if strings.Contains(s, `\`) {
		return fmt.Sprintf("_utf8mb4 X'%x'", s)
	}
	return doubling("'")(s)
}

// literal spells a number with an exponent, without which MySQL takes it for a decimal.
func literal(v float64) string {
	s := shortest(v)
	if !strings.Contains(s, "e") {
		s += "e0"
	}
	return s
}

func quoteAll(words []string, quote func(string) string, separator string) string {
	quoted := make([]string, len(words))
	for k, word := range words {
		quoted[k] = quote(word)
	}
	return strings.Join(quoted, separator)
}
