// Package report renders a store's figures and state as text, JSON and Prometheus metrics.
//
// The JSON types are apart from the library's, so that the names which scripts rely on stay put.
package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

// writeJSON writes v indented, with no control character left unescaped.
func writeJSON(w io.Writer, v any) error {
	text, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	var out bytes.Buffer
	for _, r := range string(text) {
		// encoding/json leaves DEL and the C1 controls as they are.
		if r > '~' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	_, err = fmt.Fprintf(w, "%s\n", &out)
	return err
}

// page collects lines, and aligns the columns of adjacent rows.
type page struct{ text strings.Builder }

func (p *page) linef(format string, args ...any) { fmt.Fprintf(&p.text, format+"\n", args...) }

func (p *page) row(cells ...any) {
	for i, c := range cells {
		if i > 0 {
			p.text.WriteByte('\t')
		}
		fmt.Fprint(&p.text, c)
	}
	p.text.WriteByte('\n')
}

func (p *page) writeTo(w io.Writer) error {
	var aligned bytes.Buffer
	columns := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	_, _ = io.WriteString(columns, p.text.String()) // A bytes.Buffer takes every write.
	_ = columns.Flush()
	_, err := aligned.WriteTo(w)
	return err
}

// list joins numbers with commas, or is a dash if there are none.
func list(numbers []int) string {
	if len(numbers) == 0 {
		return "-"
	}
	texts := make([]string, len(numbers))
	for i, n := range numbers {
		texts[i] = strconv.Itoa(n)
	}
	return strings.Join(texts, ",")
}

// orDash shows the zero that means "none" as a dash.
func orDash(n int) string {
	if n == 0 {
		return "-"
	}
	return strconv.Itoa(n)
}
