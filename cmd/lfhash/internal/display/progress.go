package display

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

const (
	redrawInterval = 100 * time.Millisecond
	widestBar      = 40
	eraseLine      = "\r\x1b[K"
)

// IsTerminal reports whether a stream is a terminal.
func IsTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Bar is a one-line progress bar. A nil Bar draws nothing.
type Bar struct {
	terminal *os.File
	label    string
	drawn    time.Time
}

// NewBar returns a bar on w, or nil unless w is a terminal that can redraw a line.
func NewBar(w io.Writer, label string) *Bar {
	f, ok := w.(*os.File)
	if !ok || !IsTerminal(f) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	return &Bar{terminal: f, label: label}
}

// Update shows that done of total units are finished. A total of 0 is unknown.
func (b *Bar) Update(done, total int) {
	if b == nil || time.Since(b.drawn) < redrawInterval {
		return
	}
	b.drawn = time.Now()
	columns, _, err := term.GetSize(int(b.terminal.Fd()))
	if err != nil || columns == 0 {
		columns = 80
	}
	fmt.Fprint(b.terminal, eraseLine, barLine(b.label, done, total, columns))
}

// Close erases the bar.
func (b *Bar) Close() {
	if b != nil && !b.drawn.IsZero() {
		fmt.Fprint(b.terminal, eraseLine)
	}
}

func barLine(label string, done, total, columns int) string {
	if total <= 0 {
		return label + " " + Number(done)
	}
	share := min(float64(done)/float64(total), 1)
	width := max(min(columns-len(label)-len("  100% "), widestBar), 0)
	filled := int(share * float64(width))
	return fmt.Sprintf("%s %s%s %4s", label, strings.Repeat("█", filled), strings.Repeat("░", width-filled), Percent(share))
}
