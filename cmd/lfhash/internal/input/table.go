package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/lfhash/store/cmd/lfhash/internal/display"
	"github.com/lfhash/store/lfhash"
)

// excelSeparator matches a first line that tells a spreadsheet the delimiter.
const excelSeparator = `^(?i)"?sep=([[:punct:]\t])"?[\r\n]`

// tableReader reads CSV and TSV.
type tableReader struct {
	scan   cellScanner
	layout layout
	done   bool

	key, value, other cell
	// spaced counts the rows whose key or value has a space at either end, from firstSpaced on.
	spaced, firstSpaced int
}

func newTableReader(src *source, opts Options) (*tableReader, error) {
	if opts.Delimiter == 0 && opts.Format == TSV && opts.NoHeader {
		opts.Delimiter = '\t'
	}
	sample, _ := src.sample()
	if m := regexp.MustCompile(excelSeparator).FindSubmatch(sample); m != nil {
		if opts.Delimiter == 0 {
			opts.Delimiter = m[1][0]
		}
		if err := src.skipLines(1); err != nil {
			return nil, err
		}
	}
	sample, cut := src.sample()
	if errors.Is(cut, io.EOF) && len(bytes.TrimSpace(sample)) == 0 {
		return &tableReader{done: true}, nil
	}
	s := newSurvey(sample, src.line, opts)
	find := s.withHeader
	if opts.NoHeader {
		find = s.withoutHeader
	}
	var l layout
	err := cut
	if len(sample) > 0 {
		l, err = find()
	}
	if err != nil && cut != nil && !errors.Is(cut, io.EOF) {
		// The header may well lie beyond the bytes that could not be read.
		err = src.skipLines(len(sample) + 1)
		return nil, atLine(src.line, err)
	}
	if err != nil {
		return nil, err
	}
	r := &tableReader{scan: newCellScanner(src, l.dialect), layout: l}
	if !opts.NoHeader {
		if err = src.skipLines(l.titleLines); err == nil {
			_, err = r.row()
		}
		if err != nil {
			return nil, atLine(src.line, err)
		}
	}
	return r, nil
}

func (r *tableReader) Notes() (notes []string) {
	if n := r.layout.titleLines; n > 0 {
		notes = append(notes, "skipped "+display.Count(n, "line", "lines")+" above the header")
	}
	if r.spaced > 0 {
		notes = append(notes, fmt.Sprintf("kept the spaces around a key or value in %s, first on line %d (--trim drops them)", display.Count(r.spaced, "row", "rows"), r.firstSpaced))
	}
	return notes
}

func (r *tableReader) Next() (lfhash.Entry, error) {
	for !r.done {
		line := r.scan.line
		blank, err := r.row()
		switch {
		case errors.As(err, new(encodingError)):
			return lfhash.Entry{}, atLine(r.scan.line, err)
		case err != nil:
			return lfhash.Entry{}, atLine(line, err)
		case blank:
			continue
		case len(r.key.text) == 0 && !r.key.quoted:
			return lfhash.Entry{}, atLine(line, errors.New(`the key is missing: fill it in, or write "" for the empty key`))
		}
		if hasOuterSpace(r.key) || hasOuterSpace(r.value) {
			if r.spaced++; r.spaced == 1 {
				r.firstSpaced = line
			}
		}
		return lfhash.Entry{Key: r.key.text, Value: r.value.text}, nil
	}
	return lfhash.Entry{}, io.EOF
}

// row reads one row into r.key and r.value.
func (r *tableReader) row() (blank bool, err error) {
	blank = true
	for column := 0; ; column++ {
		c, lim := &r.other, otherLimit
		switch column {
		case r.layout.key:
			c, lim = &r.key, keyLimit
		case r.layout.value:
			c, lim = &r.value, valueLimit
		}
		if *c, err = r.scan.cell(c.text, column, lim); err != nil {
			return false, err
		}
		if !c.blank() {
			if blank = false; column >= r.layout.maxCells {
				return false, fmt.Errorf("the row has more than %s: put quotes around text that contains %q", columns(r.layout.maxCells), r.layout.delimiter)
			}
		}
		if !c.last {
			continue
		}
		if r.done = c.atEOF; !blank && column+1 < r.layout.minCells {
			return false, fmt.Errorf("the row has %s, not %d, and ends with %s: complete or remove it", columns(column+1), r.layout.minCells, display.Quote(string(c.text[:min(len(c.text), 256)])))
		}
		if r.layout.key == r.layout.value {
			r.value = r.key
		}
		return blank, nil
	}
}

func columns(n int) string { return display.Count(n, "column", "columns") }

func hasOuterSpace(c cell) bool {
	return !c.quoted && len(c.text) > 0 && (c.text[0] == ' ' || c.text[len(c.text)-1] == ' ')
}
