package compat

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

const module = "github.com/fewpass/fewpass/"

func TestTheGoAPIIsKept(t *testing.T) { keepsList(t, "api.txt", listAPI) }

// listAPI has a line for each exported name, field and method under pkg, as the compiler sees it.
func listAPI(t *testing.T) (lines []string) {
	out, err := exec.Command("go", "list", "-export", "-f", "{{if .GoFiles}}{{.ImportPath}} {{.Export}}{{end}}", "../pkg/...").Output()
	must(t, err)
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		open := func(string) (io.ReadCloser, error) { return os.Open(file) }
		p, err := importer.ForCompiler(token.NewFileSet(), "gc", open).Import(path)
		must(t, err)
		for _, name := range p.Scope().Names() {
			if token.IsExported(name) {
				for _, fact := range describe(p.Scope().Lookup(name)) {
					lines = append(lines, strings.TrimPrefix(path, module)+"."+name+fact)
				}
			}
		}
	}
	return lines
}

// describe returns what a program may rely on, each to follow the object's name.
func describe(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		if object.Name() == "Version" || object.Name() == "Format" { // These exist to change.
			return []string{" const " + spell(object.Type())}
		}
		return []string{" const " + spell(object.Type()) + " = " + object.Val().ExactString()}
	case *types.Var:
		return []string{" var " + spell(object.Type())}
	case *types.TypeName:
		return describeType(object.Type())
	}
	return []string{" " + spell(object.Type())}
}

func describeType(t types.Type) (facts []string) {
	switch u := t.Underlying().(type) {
	case *types.Struct:
		facts = append(facts, " struct")
		if types.Comparable(t) {
			facts = append(facts, " is comparable")
		}
		for field := range u.Fields() {
			if field.Exported() {
				facts = append(facts, "."+field.Name()+" field "+spell(field.Type()))
			}
		}
	case *types.Interface:
		// Another method would break the programs that implement it.
		var names []string
		open := true
		for method := range u.Methods() {
			names = append(names, method.Name())
			open = open && method.Exported()
		}
		facts = append(facts, " interface")
		if open {
			facts = append(facts, " is implemented by the methods {"+strings.Join(names, ", ")+"}")
		}
	default:
		facts = append(facts, " type "+spell(u))
	}
	onValue := types.NewMethodSet(t)
	for _, set := range []*types.MethodSet{onValue, types.NewMethodSet(types.NewPointer(t))} {
		for selection := range set.Methods() {
			method, kind := selection.Obj(), " method "
			if onValue.Lookup(method.Pkg(), method.Name()) == nil {
				kind = " pointer method "
			}
			if method.Exported() {
				facts = append(facts, "."+method.Name()+kind+spell(method.Type()))
			}
		}
	}
	return facts
}

var internalType = regexp.MustCompile(regexp.QuoteMeta(module) + `internal/[\w/]+\.\w+`)

// spell writes a type without what no program can depend on: the names of parameters,
// and the names and folders of internal types.
func spell(t types.Type) string {
	f, isFunc := t.(*types.Signature)
	if !isFunc {
		return strings.ReplaceAll(internalType.ReplaceAllString(types.TypeString(t, nil), "internal"), module, "")
	}
	var generic string
	for parameter := range f.TypeParams().TypeParams() {
		generic += fmt.Sprintf("[%s %s]", parameter, spell(parameter.Constraint()))
	}
	parameters := spellAll(f.Params())
	if f.Variadic() {
		parameters += "..."
	}
	return strings.TrimSuffix(fmt.Sprintf("func%s(%s) (%s)", generic, parameters, spellAll(f.Results())), " ()")
}

func spellAll(tuple *types.Tuple) string {
	var all []string
	for v := range tuple.Variables() {
		all = append(all, spell(v.Type()))
	}
	return strings.Join(all, ", ")
}
