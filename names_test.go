package fewpass

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/objective"
)

// isName reports whether an expression spells out the name of a loss or a penalty.
func isName(e ast.Expr) bool {
	literal, ok := e.(*ast.BasicLit)
	if !ok {
		return false
	}
	text, _ := strconv.Unquote(literal.Value)
	return slices.Contains(objective.LossNames(), text) || slices.Contains(objective.PenaltyNames(), text)
}

// holdsName reports whether an expression is a field that holds such a name.
func holdsName(e ast.Expr) bool {
	field, ok := e.(*ast.SelectorExpr)
	return ok && (field.Sel.Name == "Loss" || field.Sel.Name == "Penalty")
}

// aboutNames tells the constant for a penalty from one that is spelled "group" by chance.
var aboutNames = regexp.MustCompile(`(?i)loss|penalt`)

// comparesName reports whether a node branches on a name, or declares one to branch on.
func comparesName(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.BinaryExpr:
		return (n.Op == token.EQL || n.Op == token.NEQ) && (isName(n.X) || isName(n.Y))
	case *ast.CaseClause:
		return slices.ContainsFunc(n.List, isName)
	case *ast.ValueSpec:
		return aboutNames.MatchString(n.Names[0].Name) && slices.ContainsFunc(n.Values, isName)
	case *ast.IndexExpr:
		return holdsName(n.Index)
	case *ast.CallExpr:
		function, ok := n.Fun.(*ast.SelectorExpr)
		if !ok {
			return false
		}
		from, ok := function.X.(*ast.Ident)
		return ok && (from.Name == "strings" || from.Name == "slices") && slices.ContainsFunc(n.Args, holdsName)
	}
	return false
}

// A comparison of names is a place that the next loss would have to find and change.
func TestOnlyPackageObjectiveComparesNames(t *testing.T) {
	for _, root := range []string{"cmd", "internal", "pkg"} {
		for dir := range importsUnder(t, root) {
			// A package that only serves tests has formulas of its own, to check ours against.
			if dir == "pkg/objective" || strings.HasSuffix(dir, "test") {
				continue
			}
			paths, _ := filepath.Glob(filepath.Join(dir, "*.go")) // the pattern is sound
			for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
				files := token.NewFileSet()
				file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
				if err != nil {
					t.Fatal(err)
				}
				for node := range ast.Preorder(file) {
					if comparesName(node) {
						t.Errorf("%s tells a loss or a penalty by its name; ask its objective.LossSpec or PenaltySpec", files.Position(node.Pos()))
					}
				}
			}
		}
	}
}

func TestComparisonsOfNamesAreRecognized(t *testing.T) {
	for code, want := range map[string]bool{
		`m.Loss == "poisson"`:                      true,
		`"l0" != name`:                             true,
		`func() { switch name { case "hinge": } }`: true,
		`func() { const penaltyL0 = "l0" }`:        true,
		`strings.HasPrefix(o.Penalty, "gr")`:       true,
		`links[m.Loss]`:                            true,
		`o.Loss == ""`:                             false,
		`o.Loss == m.Loss`:                         false,
		`flags.Lookup("l0")`:                       false,
	} {
		expression, err := parser.ParseExpr(code)
		if err != nil {
			t.Fatal(err)
		}
		if got := slices.ContainsFunc(slices.Collect(ast.Preorder(expression)), comparesName); got != want {
			t.Errorf("%s: got %v", code, got)
		}
	}
}
