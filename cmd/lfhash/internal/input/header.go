package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// searchedLines is how far down a header may stand, and how many rows vote on a delimiter.
const searchedLines = 50

// layout says where in a table the keys and values are.
type layout struct {
	dialect
	key, value int
	// A row has at least minCells, and nothing but blanks after maxCells.
	minCells, maxCells int
	// titleLines come before the header, which itself is one row.
	titleLines int
}

// survey works out a table's layout from its first lines.
type survey struct {
	opts Options
	// lines holds the sample from the start of each line on, and firstLine the number of lines[0].
	lines     [][]byte
	firstLine int
}

func newSurvey(sample []byte, firstLine int, opts Options) survey {
	s := survey{opts: opts, firstLine: firstLine}
	for len(sample) > 0 && len(s.lines) < searchedLines {
		s.lines = append(s.lines, sample)
		end := bytes.IndexAny(sample, "\r\n")
		if end < 0 {
			break
		}
		if bytes.HasPrefix(sample[end:], []byte("\r\n")) {
			end++
		}
		sample = sample[end+1:]
	}
	return s
}

// dialects lists the dialects that the options leave possible, the likeliest first.
func (s survey) dialects() (all []dialect) {
	delimiters := "\t,;|"
	if s.opts.Delimiter != 0 {
		delimiters = string([]byte{s.opts.Delimiter})
	}
	for _, d := range []byte(delimiters) {
		all = append(all, dialect{delimiter: d, noQuotes: s.opts.NoQuotes, trim: s.opts.Trim})
	}
	return all
}

// row returns the cells of the row that starts on line i, or nil if it is malformed.
func (s survey) row(i int, d dialect) []string {
	if rows := splitRows(s.lines[i], d, 1); len(rows) == 1 {
		return rows[0]
	}
	return nil
}

// header returns the names on line i, and d with the padding that they show.
func (s survey) header(i int, d dialect) ([]string, dialect) {
	d.padded = isPadded(s.row(i, d))
	return trimAll(s.row(i, d)), d
}

// withHeader finds the first line that names both columns.
func (s survey) withHeader() (layout, error) {
	keyName, valueName := cmp.Or(s.opts.Key, "key"), cmp.Or(s.opts.Value, "value")
	for i := range s.lines {
		for _, d := range s.dialects() {
			names, d := s.header(i, d)
			keys, values := columnsNamed(names, keyName), columnsNamed(names, valueName)
			switch {
			case len(keys) == 0 || len(values) == 0:
				continue
			case len(keys) > 1 || len(values) > 1:
				return layout{}, atLine(s.firstLine+i, fmt.Errorf("the header is ambiguous: a name is repeated among the columns %s: rename one, or give --skip %d --no-header and column numbers to --key and --value", quoteAll(names), s.firstLine+i))
			case i > 0 && s.looksLikeRow(i-1, d, width(names)):
				return layout{}, atLine(s.firstLine+i, fmt.Errorf("the header is ambiguous: this line looks like one, but the line above has the columns %s: give --skip %d to start here, or --key and --value, or --no-header", quoteAll(s.row(i-1, d)), s.firstLine+i-1))
			}
			return layout{dialect: d, key: keys[0], value: values[0], minCells: width(names), maxCells: width(names), titleLines: i}, nil
		}
	}
	// Report the first of the widest lines, since a title has fewer cells than its table.
	var widest []string
	line := 0
	for i := range s.lines {
		for _, d := range s.dialects() {
			if names, _ := s.header(i, d); width(names) > len(widest) && (len(widest) < 2 || i == line || s.blank(i-1)) {
				widest, line = names[:width(names)], i
			}
		}
	}
	return layout{}, atLine(s.firstLine+line, fmt.Errorf("the header is ambiguous: want columns %q and %q, found %s: choose with --key and --value, or give --no-header", keyName, valueName, quoteAll(widest)))
}

func (s survey) blank(i int) bool {
	return len(bytes.Trim(s.lines[i][:len(s.lines[i])-len(s.lines[i+1])], " \t,;|\r\n")) == 0
}

// looksLikeRow reports whether line i could be a row of the table, and so is not safely a title.
// A space after each delimiter, in a table that has none, is the punctuation of a sentence.
func (s survey) looksLikeRow(i int, d dialect, columns int) bool {
	cells := s.row(i, d)
	return width(cells) == columns && !slices.Contains(trimAll(cells[:columns]), "") && !isPadded(cells)
}

// withoutHeader picks the delimiter that splits the first rows alike.
func (s survey) withoutHeader() (layout, error) {
	key, err := columnNumber("--key", cmp.Or(s.opts.Key, "1"))
	if err != nil {
		return layout{}, err
	}
	value, err := columnNumber("--value", cmp.Or(s.opts.Value, "2"))
	if err != nil {
		return layout{}, err
	}
	needed := max(key, value) + 1
	var splitting, even []layout
	for _, d := range s.dialects() {
		rows := slices.DeleteFunc(splitRows(s.lines[0], d, searchedLines), func(row []string) bool { return width(row) == 0 })
		if len(rows) == 0 || len(rows[0]) < 2 {
			continue
		}
		l := layout{dialect: d, key: key, value: value, minCells: needed, maxCells: max(len(rows[0]), needed)}
		splitting = append(splitting, l)
		if len(s.lines[0]) == sampleSize {
			rows = rows[:max(len(rows)-1, 1)] // The last row may be cut short.
		}
		if !slices.ContainsFunc(rows, func(row []string) bool { return len(row) != len(rows[0]) }) {
			even = append(even, l)
		}
	}
	if len(even) == 0 {
		even = splitting
	}
	switch {
	case len(even) == 0:
		// Reading on names the line at fault.
		d := s.dialects()[0]
		d.delimiter = cmp.Or(s.opts.Delimiter, ',')
		return layout{dialect: d, key: key, value: value, minCells: needed, maxCells: needed}, nil
	case len(even) > 1 && even[0].delimiter != '\t':
		return layout{}, fmt.Errorf("the delimiter is ambiguous: both %q and %q split the rows: choose with --delimiter", even[0].delimiter, even[1].delimiter)
	}
	return even[0], nil
}

func columnNumber(flag, text string) (int, error) {
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil || n == 0 {
		return 0, errors.New("with --no-header, " + flag + " takes a column number from 1")
	}
	return int(n) - 1, nil
}

// columnsNamed returns the columns spelled exactly as name, or else those in another letter case.
func columnsNamed(names []string, name string) []int {
	var same, folded []int
	for i, n := range names {
		if n == name {
			same = append(same, i)
		} else if strings.EqualFold(n, name) {
			folded = append(folded, i)
		}
	}
	if len(same) > 0 {
		return same
	}
	return folded
}

// width counts cells, less the blank ones at the end.
func width(cells []string) int {
	n := len(cells)
	for n > 0 && strings.TrimSpace(cells[n-1]) == "" {
		n--
	}
	return n
}

func isPadded(cells []string) bool {
	n := width(cells)
	return n > 1 && !slices.ContainsFunc(cells[1:n], func(c string) bool { return !strings.HasPrefix(c, " ") })
}

func trimAll(cells []string) []string {
	trimmed := make([]string, len(cells))
	for i, c := range cells {
		trimmed[i] = strings.TrimSpace(c)
	}
	return trimmed
}
