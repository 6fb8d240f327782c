package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A run with worker processes and every section, on a machine without Redis.
func TestRunSkipsAMissingPeerAndCleansUp(t *testing.T) {
	t.Setenv("PATH", "")
	dir, profile := t.TempDir(), filepath.Join(t.TempDir(), "cpu.pprof")
	args := "-quick -sections throughput,load,growth,stop,memory -contenders xsync,redis,floor,getmany " +
		"-rows ^(1k/.*(zipf/r100|r50|mix)|counter)/w2$ -dir " + dir + " -cpuprofile " + profile
	var out strings.Builder
	must(t, run(t.Context(), strings.Fields(args), &out, io.Discard))
	wantAll(t, out.String(), "**Skipped** Redis: redis-server is not installed.",
		"| Work | Workers | lfhash | xsync | lfhash ÷ xsync |", "| insert, delete, find | 2 |", "| increment | 2 |",
		"### Batched reads", "### A writer beside", "| xsync | 50k |", "| adds keys |", "| lfhash | after churn |")

	data, err := os.ReadFile(profile)
	must(t, err)
	must(t, new(profiles).add(data))
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind %v (error %v)", left, err)
	}
}
