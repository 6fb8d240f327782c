package command

import (
	"testing"
	"time"
)

func TestParseDuration(t *testing.T) {
	const refused = 0
	for text, want := range map[string]time.Duration{
		"30": 30 * time.Second, "0.5": 500 * time.Millisecond, "1h30m": 90 * time.Minute, "1ns": 1,
		"7d": 168 * time.Hour, "1d12h": 36 * time.Hour, "106751d": 106751 * 24 * time.Hour,
		"": refused, "0": refused, "0d": refused, "-1s": refused, "1d-1h": refused, "1.5d": refused,
		"d": refused, ".": refused, "5 m": refused, "106752d": refused, "106751d24h": refused,
	} {
		if got, err := parseDuration(text); got != want || (err != nil) != (want == refused) {
			t.Errorf("parseDuration(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
}
