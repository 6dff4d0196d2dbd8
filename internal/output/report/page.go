package report

import (
	_ "embed"
	"fmt"
	"html"
	"slices"
	"strings"
)

//go:embed page.css
var style string

// A section without blocks is left out.
type section struct {
	Title  string
	Blocks []block
}

func (s *section) add(blocks ...block) { s.Blocks = append(s.Blocks, blocks...) }

// A block is one of its fields, or a table with its options. Figures and tables
// stand side by side where there is room.
type block struct {
	Heading, Text, Note, Warning string
	Verdict                      *verdict
	Figure                       *figure
	Facts                        [][2]string
	Stack                        []block // one below the other
	// Table begins with its header. It takes the page's width if it is Wide,
	// and hides behind Fold until that is opened.
	Table [][]string
	Wide  bool
	Fold  string
}

type figure struct {
	Title, Caption string
	Height         float64
	Drawing        markup
	// Legend is set by the browser, which wraps long names and has fonts for them.
	Legend []key
}

type key struct {
	Color rgb
	Name  string
}

// Markup is trusted HTML. Any other string is text.
type markup string

// A page escapes all text that it is given. It stands in for html/template, whose calls by
// reflection make the linker keep every method of every dependency.
type page struct{ strings.Builder }

func (p *page) put(format markup, values ...any) {
	for k, value := range values {
		if text, ok := value.(string); ok {
			values[k] = html.EscapeString(visible(text))
		}
	}
	fmt.Fprintf(p, string(format), values...)
}

// putSome leaves out an element that has no text.
func (p *page) putSome(format markup, text string) {
	if text != "" {
		p.put(format, text)
	}
}

func render(name, lead string, sections []section) string {
	sections = slices.DeleteFunc(sections, func(s section) bool { return len(s.Blocks) == 0 })
	var p page
	p.put(`<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>%[1]s: fewpass report</title>
<style>
%[2]s</style>
<h1>%[1]s</h1>
<p>%[3]s</p>
<nav>`, name, markup(style), lead)
	for _, s := range sections {
		p.put(`<a href="#%s">%s</a> `, strings.ToLower(s.Title), s.Title)
	}
	p.put("</nav>\n")
	for _, s := range sections {
		p.put(`<h2 id="%s">%s</h2><div class="blocks">`, strings.ToLower(s.Title), s.Title)
		p.blocks(s.Blocks)
	}
	p.put("</html>\n")
	return p.String()
}

// blocks fills and closes a div.
func (p *page) blocks(blocks []block) {
	for _, b := range blocks {
		p.putSome("<h3>%s</h3>", b.Heading)
		p.putSome("<p>%s</p>", b.Text)
		p.putSome(`<p class="note">%s</p>`, b.Note)
		p.putSome(`<p class="box">%s</p>`, b.Warning)
		switch {
		case b.Verdict != nil:
			p.verdict(b.Verdict)
		case b.Figure != nil:
			p.figure(b.Figure)
		case b.Stack != nil:
			p.put(`<div class="stack">`)
			p.blocks(b.Stack)
		case b.Facts != nil:
			p.put(`<table class="facts">`)
			for _, fact := range b.Facts {
				p.put("<tr><th>%s<td>%s", fact[0], fact[1])
			}
			p.put("</table>")
		case b.Fold != "":
			p.put("<details><summary>%s</summary>", b.Fold)
			p.table(b)
			p.put("</details>")
		case b.Table != nil:
			p.table(b)
		}
		p.put("\n")
	}
	p.put("</div>\n")
}

func (p *page) verdict(v *verdict) {
	class := "box"
	if v.Proved {
		class += " proved"
	}
	p.put(`<p class="%s"><strong>%s</strong> %s`, class, v.Title, v.Text)
	p.putSome(" For a proof, train with <code>%s</code>.", v.Cure)
	p.put("</p>")
}

func (p *page) figure(f *figure) {
	p.put(`<figure><figcaption>%[1]s</figcaption><svg viewBox="0 0 %[2]d %[3]g" role="img" aria-label="%[1]s">%[4]s</svg>`, f.Title, chartWidth, f.Height, f.Drawing)
	if f.Legend != nil {
		p.put(`<ul class="legend">`)
		for _, k := range f.Legend {
			p.put(`<li><i style="background:#%02x%02x%02x"></i><bdi>%s</bdi>`, k.Color.R, k.Color.G, k.Color.B, k.Name)
		}
		p.put("</ul>")
	}
	p.putSome(`<p class="note">%s</p>`, f.Caption)
	p.put("</figure>")
}

func (p *page) table(b block) {
	class := "scroll"
	if b.Wide {
		class += " wide"
	}
	p.put(`<div class="%s"><table><thead><tr>`, class)
	for _, name := range b.Table[0] {
		p.put("<th>%s", name)
	}
	p.put("<tbody>")
	for _, row := range b.Table[1:] {
		p.put("\n<tr><th>%s", row[0])
		for _, cell := range row[1:] {
			p.put("<td>%s", cell)
		}
	}
	p.put("</table></div>")
}
