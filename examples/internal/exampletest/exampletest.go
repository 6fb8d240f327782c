// Package exampletest lets the test binary of an example run as the example itself.
package exampletest

import (
	"os"
	"os/exec"
	"testing"
)

// asProgram is set in the environment of the example, whose workers inherit it.
const asProgram = "LFHASH_EXAMPLE_MAIN"

// Main is a TestMain that calls main, instead of the tests, in a process started by [Command].
func Main(m *testing.M, main func()) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	m.Run()
}

// Command prepares to run the example. The test fails if that leaves a temporary file behind.
func Command(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	temp := t.TempDir()
	t.Cleanup(func() {
		if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
			t.Errorf("the example left %v behind (%v)", left, err)
		}
	})
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), asProgram+"=1", "TMPDIR="+temp)
	return cmd
}
