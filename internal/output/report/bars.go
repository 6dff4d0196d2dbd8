package report

import (
	"slices"

	"golang.org/x/text/width"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	barPitch   = 20
	widestName = 0.55 * chartWidth
)

// barChart draws a horizontal bar for each name, from the top down.
func barChart(axis string, names []string, values map[string]float64) *chart {
	c := newChart(axis, "")
	c.HideY()
	c.height, c.X.Min, c.X.Max = vg.Length(barPitch*len(names)+50), 0, 0
	labels := barNames{style: c.X.Tick.Label}
	labels.style.XAlign, labels.style.YAlign = draw.XLeft, draw.YCenter
	for k, name := range names {
		name = shorten(labels.style, visible(name))
		labels.names, c.margin = append(labels.names, name), max(c.margin, textWidth(labels.style, name)+6)
		if value := values[names[k]]; drawable(value) {
			bar := &plotter.BarChart{Values: plotter.Values{value}, Width: barPitch * 0.65, Color: blue, Horizontal: true, XMin: float64(-k)}
			if value < 0 {
				bar.Color = orange
			}
			c.Add(bar)
		}
	}
	c.Y.Min, c.Y.Max = 0.5-float64(len(names)), 0.5
	c.Add(labels)
	return c
}

// barNames stand at the chart's left edge, where no error in their width can misplace them.
type barNames struct {
	style text.Style
	names []string
}

// Plot implements plot.Plotter.
func (b barNames) Plot(c draw.Canvas, p *plot.Plot) {
	for k, name := range b.names {
		c.FillText(b.style, vg.Point{X: 1, Y: c.Y(p.Y.Norm(float64(-k))) + 2}, name)
	}
}

// textWidth allows for the browser's own fonts, which draw what Liberation lacks.
func textWidth(style text.Style, s string) (total vg.Length) {
	face := style.Handler.Cache().Lookup(style.Font, style.Font.Size)
	for _, r := range s {
		if glyph, err := face.Face.GlyphIndex(nil, r); err == nil && glyph != 0 {
			total += face.Width(string(r))
		} else if total += style.Font.Size; width.LookupRune(r).Kind() == width.EastAsianWide {
			total += style.Font.Size / 4 // an emoji is wider than it is high
		}
	}
	return total
}

// shorten cuts the middle out of a long name, since names tend to differ at their ends.
func shorten(style text.Style, name string) string {
	const longest = 100 // more than fit, however narrow
	runes := []rune(name)
	if len(runes) <= longest && textWidth(style, name) <= widestName {
		return name
	}
	for keep := min(len(runes)/2, longest/2); ; keep-- {
		name = string(slices.Concat(runes[:keep], []rune{'…'}, runes[len(runes)-keep:]))
		if textWidth(style, name) <= widestName {
			return name
		}
	}
}
