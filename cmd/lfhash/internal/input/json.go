package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/lfhash/store/cmd/lfhash/internal/display"
	"github.com/lfhash/store/lfhash"
)

var (
	nameLimit   = limit{part: "a field name", bytes: 64 << 10}
	expiryLimit = limit{part: "the expiry", bytes: 64}
	// A store keeps an expiry as nanoseconds since 1970.
	latestExpiry = time.Unix(0, math.MaxInt64).UTC()
)

// match ranks how well a field's name fits the one wanted.
type match int

const (
	noMatch match = iota
	otherCase
	exact
)

// field collects one wanted field of the current object.
type field struct {
	name string
	// base64Name is the name under which the field may come in base64, if any.
	base64Name string
	limit      limit

	found    match
	isString bool
	data     []byte
}

func (f *field) match(name []byte) (m match, inBase64 bool) {
	switch {
	case f.name == "":
		return noMatch, false
	case string(name) == f.name:
		return exact, false
	case f.base64Name != "" && string(name) == f.base64Name:
		return exact, true
	case bytes.EqualFold(name, []byte(f.name)):
		return otherCase, false
	}
	return noMatch, false
}

// jsonReader reads a series of objects, or one array of them. An object may span lines.
type jsonReader struct {
	scan                jsonScanner
	key, value, expires field
	started, inArray    bool

	scratch []byte
	// names holds the first field names of the current object, each ended by a NUL.
	names []byte
}

func newJSONReader(src *source, opts Options) *jsonReader {
	r := &jsonReader{
		scan:  jsonScanner{src},
		key:   field{name: cmp.Or(opts.Key, "key"), limit: keyLimit},
		value: field{name: cmp.Or(opts.Value, "value"), limit: valueLimit},
	}
	r.key.base64Name, r.value.base64Name = r.key.name+"_base64", r.value.name+"_base64"
	if opts.Key == "" && opts.Value == "" {
		// In objects of another shape, a field of this name need not mean the entry's expiry.
		r.expires = field{name: "expires", limit: expiryLimit}
	}
	return r
}

func (*jsonReader) Notes() []string { return nil }

func (r *jsonReader) Next() (lfhash.Entry, error) {
	more, err := r.seekObject()
	if err == nil && !more {
		return lfhash.Entry{}, io.EOF
	}
	line := r.scan.line
	var entry lfhash.Entry
	if err == nil {
		entry, err = r.object()
	}
	switch {
	case err == nil:
		return entry, nil
	case errors.Is(err, io.EOF):
		err = errors.New("invalid JSON: the input ends in mid-row: it may have been cut short")
	case errors.As(err, new(encodingError)):
		line = r.scan.line
	}
	return lfhash.Entry{}, atLine(line, err)
}

// seekObject moves to where the next object should start, and reports whether there is one.
func (r *jsonReader) seekObject() (bool, error) {
	first := !r.started
	r.started = true
	if r.inArray {
		c, err := r.scan.expect(",]", "a comma or ]")
		if err != nil {
			return false, err
		}
		r.inArray = c == ','
	}
	for {
		c, err := r.scan.peek()
		switch {
		case errors.Is(err, io.EOF) && !r.inArray:
			return false, nil
		case err != nil:
			return false, err
		case c == '{':
			return true, nil
		case first && !r.inArray && r.scan.accept("["):
			r.inArray = true
		case first && r.inArray && r.scan.accept("]"):
			first, r.inArray = false, false
		case !r.scan.accept(byteOrderMark): // Files joined by cat keep their marks.
			return true, nil
		}
	}
}

func (r *jsonReader) object() (lfhash.Entry, error) {
	r.key.found, r.value.found, r.expires.found = noMatch, noMatch, noMatch
	r.names = r.names[:0]
	if _, err := r.scan.expect("{", `an object such as {"key":"k","value":"v"}`); err != nil {
		return lfhash.Entry{}, err
	}
	for want := `"}`; ; want = `"` {
		c, err := r.scan.expect(want, "a field name in double quotes")
		if err == nil && c != '}' {
			if err = r.member(); err == nil {
				c, err = r.scan.expect(",}", "a comma or }")
			}
		}
		if err != nil {
			return lfhash.Entry{}, err
		}
		if c == '}' {
			return r.entry()
		}
	}
}

// member reads a name, whose opening quote is consumed, and its value.
func (r *jsonReader) member() (err error) {
	if r.scratch, err = r.scan.restOfString(r.scratch[:0], nameLimit); err != nil {
		return err
	}
	if len(r.names) < nameLimit.bytes {
		r.names = append(append(r.names, r.scratch...), 0)
	}
	if _, err := r.scan.expect(":", "a colon"); err != nil {
		return err
	}
	var filled *field
	var ranks [3]match
	var inBase64 bool
	fields := [...]*field{&r.key, &r.value, &r.expires}
	for i, f := range fields {
		m, encoded := f.match(r.scratch)
		if m != noMatch && m == f.found {
			return fmt.Errorf("%s is given twice: keep one of the fields", f.limit.part)
		}
		if m > f.found {
			ranks[i], inBase64 = m, encoded
		}
	}
	for i, f := range fields {
		switch {
		case ranks[i] == noMatch:
			continue
		case filled != nil: // --key and --value name the same field.
			f.data, f.isString = append(f.data[:0], filled.data...), filled.isString
		case inBase64:
			f.data, err = r.scan.base64(f.data[:0], f.limit)
			f.isString = true
		default:
			f.data, f.isString, err = r.scan.value(f.data[:0], f.limit)
		}
		if err != nil {
			return err
		}
		f.found, filled = ranks[i], f
	}
	if filled == nil {
		r.scratch, _, err = r.scan.value(r.scratch[:0], otherLimit)
	}
	return err
}

func (r *jsonReader) entry() (lfhash.Entry, error) {
	for _, f := range [...]*field{&r.key, &r.value} {
		if f.found != noMatch {
			continue
		}
		if len(r.names) == 0 {
			return lfhash.Entry{}, errors.New(`the object is empty: it needs a key and a value`)
		}
		names := strings.Split(string(r.names[:len(r.names)-1]), "\x00")
		return lfhash.Entry{}, fmt.Errorf("no field %q among %s: choose fields with --key and --value", f.name, quoteAll(names))
	}
	if !r.key.isString && strings.IndexByte("-0123456789", r.key.data[0]) < 0 {
		return lfhash.Entry{}, fmt.Errorf("the key is %s: it must be a string or a number", display.Quote(string(r.key.data)))
	}
	expires, err := r.expiry()
	return lfhash.Entry{Key: r.key.data, Value: r.value.data, Expires: expires}, err
}

func (r *jsonReader) expiry() (time.Time, error) {
	if r.expires.found == noMatch || !r.expires.isString && string(r.expires.data) == "null" {
		return time.Time{}, nil
	}
	t, err := time.Parse(time.RFC3339Nano, string(r.expires.data))
	switch {
	case err != nil:
		return t, fmt.Errorf("expires is %s, not a time such as 2030-01-31T12:00:00Z: correct it, or ignore the field with --key key --value value", display.Quote(string(r.expires.data)))
	case t.After(latestExpiry):
		return t, fmt.Errorf("expires is later than %s: leave it out for an entry that never expires", latestExpiry.Format(time.RFC3339Nano))
	}
	return t, nil
}
