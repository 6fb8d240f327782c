package main

import (
	"bytes"
	"errors"
	"os"
	"sync"

	"github.com/google/pprof/profile"
)

// profiles gathers the CPU profiles of lfhash's measured jobs.
type profiles struct {
	mu  sync.Mutex
	all []*profile.Profile
}

func (p *profiles) add(data []byte) error {
	parsed, err := profile.ParseData(data)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.all = append(p.all, parsed)
	return nil
}

// write merges them into one file.
func (p *profiles) write(path string) error {
	if len(p.all) == 0 {
		return errors.New("-cpuprofile: the chosen sections time nothing")
	}
	merged, err := profile.Merge(p.all)
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := merged.Write(&out); err != nil {
		return err
	}
	return os.WriteFile(path, out.Bytes(), 0o644)
}
