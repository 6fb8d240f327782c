package display

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestEscape(t *testing.T) {
	for in, want := range map[string]string{
		`plain "zoë" 👩` + "\u200d🔬\ufffd": `plain "zoë" 👩` + "\u200d🔬\ufffd",
		"a\tb\r\n\\":                      `a\tb\r\n\\`,
		"\x1b[2J\x7f\x00":                 `\x1b[2J\x7f\x00`,
		"\xff\xc3":                        `\xff\xc3`,
		"\u009b\u202e\u2028\ufeff":        `\u009b\u202e\u2028\ufeff`,
	} {
		if got := Escape(in); got != want {
			t.Errorf("Escape(%q) = %s, want %s", in, got, want)
		}
	}
}

func FuzzEscape(f *testing.F) {
	f.Add("a\\x00\x00\xff\u0085é\U000e0001\\")
	f.Fuzz(func(t *testing.T, in string) {
		escaped := Escape(in)
		if !utf8.ValidString(escaped) || strings.ContainsFunc(escaped, unicode.IsControl) {
			t.Errorf("Escape(%q) = %q is not plain text", in, escaped)
		}
		if back, err := Unescape(escaped); err != nil || string(back) != in {
			t.Errorf("Unescape(%s) = %q, %v; want %q", escaped, back, err, in)
		}
	})
}

func TestBarLine(t *testing.T) {
	for _, c := range []struct {
		done, total, columns int
		want                 string
	}{
		{1, 2, 21, "load █████░░░░░  50%"},
		{3, 2, 21, "load ██████████ 100%"},
		{1, 2, 3, "load   50%"},
		{1500, 0, 80, "load 1,500"},
	} {
		if got := barLine("load", c.done, c.total, c.columns); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
