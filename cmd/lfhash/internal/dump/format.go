// Package dump writes entries as JSON Lines or as Redis commands, and files that appear whole.
package dump

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"strconv"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/lfhash/store/lfhash"
)

// An Encoder writes one entry. The encoders lean on the error of a bufio.Writer being sticky:
// the last write reports the failure of any.
type Encoder func(*bufio.Writer, lfhash.Entry) error

// JSONLine writes e as one JSON object on a line, without copying its value.
func JSONLine(w *bufio.Writer, e lfhash.Entry) error {
	writeField(w, `{"key`, e.Key)
	writeField(w, `,"value`, e.Value)
	if !e.Expires.IsZero() {
		_, _ = w.WriteString(`,"expires":"`)
		_, _ = w.Write(append(e.Expires.UTC().AppendFormat(w.AvailableBuffer(), time.RFC3339Nano), '"'))
	}
	_, err := w.WriteString("}\n")
	return err
}

func writeField(w *bufio.Writer, opening string, data []byte) {
	_, _ = w.WriteString(opening)
	if utf8.Valid(data) {
		_, _ = w.WriteString(`":"`)
		writeText(w, data)
	} else {
		_, _ = w.WriteString(`_base64":"`)
		// Only the last piece may need padding, so the others are multiples of three bytes.
		const piece = 3 << 10
		for ; len(data) > 0; data = data[min(piece, len(data)):] {
			_, _ = w.Write(base64.StdEncoding.AppendEncode(w.AvailableBuffer(), data[:min(piece, len(data))]))
		}
	}
	_ = w.WriteByte('"')
}

// writeText writes the content of a JSON string. Beyond what JSON demands, it escapes the other
// characters that a terminal obeys or that some programs take for the end of a line.
func writeText(w *bufio.Writer, text []byte) {
	written := 0
	for i := 0; i < len(text); {
		r, n := utf8.DecodeRune(text[i:])
		if r == '"' || r == '\\' || unicode.IsControl(r) || r == '\u2028' || r == '\u2029' {
			_, _ = w.Write(text[written:i])
			_, _ = w.Write(appendEscape(w.AvailableBuffer(), r))
			written = i + n
		}
		i += n
	}
	_, _ = w.Write(text[written:])
}

func appendEscape(dst []byte, r rune) []byte {
	const hex = "0123456789abcdef"
	switch r {
	case '"', '\\':
		return append(dst, '\\', byte(r))
	case '\n':
		return append(dst, `\n`...)
	case '\r':
		return append(dst, `\r`...)
	case '\t':
		return append(dst, `\t`...)
	}
	return append(dst, '\\', 'u', hex[r>>12], hex[r>>8&15], hex[r>>4&15], hex[r&15])
}

// RESP writes e as a SET command in the Redis protocol. Redis counts milliseconds, so the expiry
// is rounded up: no entry expires sooner than it would have.
func RESP(w *bufio.Writer, e lfhash.Entry) (err error) {
	args := [][]byte{[]byte("SET"), e.Key, e.Value}
	if !e.Expires.IsZero() {
		millis := e.Expires.Add(time.Millisecond - 1).UnixMilli()
		args = append(args, []byte("PXAT"), strconv.AppendInt(nil, max(millis, 1), 10))
	}
	fmt.Fprintf(w, "*%d\r\n", len(args))
	for _, arg := range args {
		fmt.Fprintf(w, "$%d\r\n", len(arg))
		_, _ = w.Write(arg)
		_, err = w.WriteString("\r\n")
	}
	return err
}
