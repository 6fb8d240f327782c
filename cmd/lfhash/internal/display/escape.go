// Package display turns stored bytes, numbers and progress into text that is safe on a terminal.
package display

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Escape returns s as one line of visible text. [Unescape] reverses it.
func Escape(s string) string {
	return OneLine(strings.ReplaceAll(s, `\`, `\\`))
}

// OneLine escapes control characters and bytes that are not UTF-8. Unlike [Escape] it leaves
// backslashes alone, so it suits a message in which some parts are escaped already.
func OneLine(s string) string {
	var out strings.Builder
	copied := 0
	for i := 0; i < len(s); {
		r, n := utf8.DecodeRuneInString(s[i:])
		if invalid := r == utf8.RuneError && n == 1; invalid || hidden(r) {
			quoted := strconv.QuoteToASCII(s[i : i+n])
			out.WriteString(s[copied:i])
			out.WriteString(quoted[1 : len(quoted)-1])
			copied = i + n
		}
		i += n
	}
	if copied == 0 {
		return s
	}
	return out.String() + s[copied:]
}

// hidden reports whether r would steer the terminal or reorder the text around it.
func hidden(r rune) bool {
	switch {
	case r < 0xa0:
		return unicode.IsControl(r)
	case r == '\u200c', r == '\u200d':
		return false // The joiners are part of emoji and of Persian and Indic words.
	}
	return unicode.In(r, unicode.Cf, unicode.Zl, unicode.Zp)
}

// Unescape returns the bytes that [Escape] wrote as s.
func Unescape(s string) ([]byte, error) {
	var out []byte
	for {
		i := strings.IndexByte(s, '\\')
		if i < 0 {
			return append(out, s...), nil
		}
		out = append(out, s[:i]...)
		r, multibyte, rest, err := strconv.UnquoteChar(s[i:], 0)
		switch {
		case err != nil:
			return nil, fmt.Errorf(`bad escape at %s: write \\, \n, \t, \xNN or \uNNNN`, Quote(s[i:]))
		case multibyte:
			out = utf8.AppendRune(out, r)
		default:
			out = append(out, byte(r))
		}
		s = rest
	}
}

// Quote returns s in quotes for a message, cut short if it is long.
func Quote(s string) string {
	const most = 60
	runes := 0
	for i := range s {
		if runes++; runes > most {
			return strconv.Quote(s[:i] + "…")
		}
	}
	return strconv.Quote(s)
}
