package lfhash

import (
	"math"
	"strconv"
)

// maxDigits is the length of the longest counter, -9223372036854775808.
const maxDigits = 20

func appendCounter(b []byte, n int64) []byte { return strconv.AppendInt(b, n, 10) }

// parseCounter accepts exactly what appendCounter writes, as Redis does: no plus sign, spaces or
// leading zeros.
func parseCounter(text []byte) (n int64, ok bool) {
	digits, limit := text, uint64(math.MaxInt64)
	if len(text) > 0 && text[0] == '-' {
		digits, limit = text[1:], limit+1
	}
	if len(digits) == 0 || len(digits) >= maxDigits || digits[0] == '0' && len(text) > 1 {
		return 0, false
	}
	var magnitude uint64 // 19 digits cannot overflow it
	for _, c := range digits {
		if c -= '0'; c > 9 {
			return 0, false
		}
		magnitude = magnitude*10 + uint64(c)
	}
	if len(digits) < len(text) {
		return int64(-magnitude), magnitude <= limit
	}
	return int64(magnitude), magnitude <= limit
}

func addToCounter(text []byte, delta int64) (int64, error) {
	n, ok := parseCounter(text)
	if !ok {
		return 0, ErrNotInteger
	}
	sum := n + delta
	if (sum > n) != (delta > 0) {
		return 0, ErrOverflow
	}
	return sum, nil
}
