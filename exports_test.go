package fewpass

import (
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

// A program cannot name a type of an internal package, and so could not use a signature with one.
// Deprecated names are left out: they were released that way, and must stay.
func TestTheLibraryExportsNoInternalType(t *testing.T) {
	for _, dir := range []string{"pkg/train", "pkg/model", "pkg/shard", "pkg/reduce", "pkg/newton", "pkg/colgen", "pkg/proto"} {
		p, err := build.ImportDir(dir, 0)
		if err != nil {
			t.Fatal(err)
		}
		internal := map[string]bool{}
		for _, imported := range p.Imports {
			internal[path.Base(imported)] = strings.Contains(imported, "/internal/")
		}
		for _, name := range p.GoFiles {
			files := token.NewFileSet()
			file, err := parser.ParseFile(files, filepath.Join(dir, name), nil, parser.ParseComments|parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			ast.FileExports(file)
			ast.Inspect(file, func(node ast.Node) bool {
				switch n := node.(type) {
				case *ast.GenDecl:
					return !deprecated(n.Doc)
				case *ast.FuncDecl:
					n.Body = nil
					return !deprecated(n.Doc) && (n.Recv == nil || exportedReceiver(n.Recv.List[0].Type))
				case *ast.ValueSpec:
					n.Values = nil
				case *ast.SelectorExpr:
					if from, ok := n.X.(*ast.Ident); ok && internal[from.Name] {
						t.Errorf("%s exports %s.%s", files.Position(n.Pos()), from.Name, n.Sel.Name)
					}
				}
				return true
			})
		}
	}
}

func deprecated(doc *ast.CommentGroup) bool { return strings.Contains(doc.Text(), "\nDeprecated: ") }

func exportedReceiver(receiver ast.Expr) bool {
	if pointer, ok := receiver.(*ast.StarExpr); ok {
		receiver = pointer.X
	}
	name, ok := receiver.(*ast.Ident)
	return ok && name.IsExported()
}
