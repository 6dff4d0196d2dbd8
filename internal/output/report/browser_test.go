//go:build browser

package report

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// inspector runs beside the reports, which allow no script of their own. Each is in a frame of some screen's width.
const inspector = `<pre id="found"></pre><script>
onload = () => found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
	const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)], faults = [];
	all("details").forEach(e => e.open = true);
	all("script, img, link, iframe, object, [src], [href]:not([href^='#'])").forEach(e => faults.push("an element " + e.tagName));
	all("a").forEach(e => page.querySelector(e.getAttribute("href")) || faults.push("a dead link " + e.textContent));
	if (page.documentElement.scrollWidth > page.documentElement.clientWidth) faults.push("the page scrolls sideways");
	for (const svg of all("svg")) {
		const frame = svg.getBoundingClientRect(), texts = [...svg.querySelectorAll("text")].map(e => [e.textContent, e.getBoundingClientRect()]);
		texts.forEach(([text, a], k) => {
			if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1) faults.push("cut off: " + text);
			if (Math.min(a.width, a.height) < 4 || Math.max(a.width, a.height) < 9) faults.push("too small: " + text);
			for (const [other, b] of texts.slice(k + 1))
				if (a.left + 1 < b.right && b.left + 1 < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom) faults.push(text + " overlaps " + other);
		});
	}
	const text = selector => all(selector).map(e => e.textContent);
	return {Name: frame.name, Faults: faults, Drawn: text("svg text"), Listed: text("tbody th")};
}));
</script>`

func TestInChromium(t *testing.T) {
	long := append(slices.Clone(awkward), strings.Repeat("Wide", 60), strings.Repeat("額", 60))
	reports := map[string]*Report{
		"two classes":    full(t, long, long[6:8]),
		"many classes":   full(t, long, long),
		"1,000 features": full(t, slices.Concat(awkward, numbered("x", 1000)), nil),
	}
	document := `<!DOCTYPE html><meta charset="utf-8">` + inspector
	for name, r := range reports {
		for _, width := range []int{360, 1200} {
			document += fmt.Sprintf(`<iframe name="%s" width="%d" srcdoc="%s"></iframe>`, name, width, html.EscapeString(r.page()))
		}
	}
	var found []struct {
		Name                  string
		Faults, Drawn, Listed []string
	}
	if err := json.Unmarshal(inspect(t, document), &found); err != nil || len(found) != 2*len(reports) {
		t.Fatalf("%d pages were inspected: %v", len(found), err)
	}
	for _, page := range found {
		if len(page.Faults) > 0 {
			t.Errorf("%s: %q", page.Name, page.Faults)
		}
		for _, name := range awkward {
			if !slices.Contains(page.Listed, name) || page.Name != "1,000 features" && !slices.Contains(page.Drawn, name) {
				t.Errorf("%s: %s is not text in both a chart and a table", page.Name, name)
			}
		}
	}
}

// inspect opens a document, and returns what its inspector found.
func inspect(t *testing.T, document string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "frames.html")
	if err := os.WriteFile(path, []byte(document), 0o644); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	// Chromium's sandbox does not start as root, which containers often are.
	dom, err := exec.CommandContext(ctx, "chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
		"--hide-scrollbars", "--dump-dom", "file://"+path).Output()
	match := regexp.MustCompile(`(?s)<pre id="found">(.*?)</pre>`).FindSubmatch(dom)
	if err != nil || match == nil {
		t.Fatalf("chromium returned %d bytes: %v", len(dom), err)
	}
	return []byte(html.UnescapeString(string(match[1])))
}
