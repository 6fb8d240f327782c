// Command lfhash uses, inspects, watches, loads and backs up an lfhash store,
// while other processes are using it. See docs/cli.md, or run lfhash --help.
package main

import (
	"os"

	"github.com/lfhash/store/cmd/lfhash/internal/command"
)

func main() {
	os.Exit(command.Run(os.Args[1:]))
}
