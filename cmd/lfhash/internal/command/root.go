// Package command holds the commands of lfhash, one to a file.
package command

import (
	"fmt"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/lfhash/store/cmd/lfhash/internal/display"
	"github.com/lfhash/store/lfhash"
)

// Run runs a command line and returns the exit status.
func Run(args []string) int {
	// A closed pipe is then an error like any other, and the store still gets closed.
	signal.Ignore(syscall.SIGPIPE)
	root := newRoot()
	root.SetArgs(shieldNegatives(root, args))
	cmd, err := root.ExecuteC()
	return finish(cmd, err)
}

func newRoot() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "lfhash",
		Short: "Use, inspect, watch, load and back up an lfhash store",
		Long: `lfhash works on a store: a hash table in a file that many processes share.
Every command is safe while other processes are using the store.

The exit status is 0 for yes, 1 for no (key absent, insert or cas lost,
damage found) and 2 for an error.`,
		Example: `  lfhash set /dev/shm/app.lfh greeting hello
  lfhash get /dev/shm/app.lfh greeting
  lfhash top /dev/shm/app.lfh`,
		Version:                    version(),
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
		Args:                       unknownCommand,
		RunE:                       func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	root.SetUsageTemplate(strings.NewReplacer(
		"{{.UseLine}}", "{{if .HasParent}}{{.UseLine}}{{else}}lfhash COMMAND FILE [arguments] [flags]{{end}}",
		"\n  {{.CommandPath}} [command]{{end}}", "{{end}}",
	).Replace(root.UsageTemplate()))
	root.SetFlagErrorFunc(flagError)
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Keys:", []*cobra.Command{newGet(), newSet(), newInsert(), newDel(), newIncr(), newCAS(), newExpire(), newTTL(), newList(), newCount()}},
		{"Stores:", []*cobra.Command{newCreate(), newLoad(), newDump(), newCompact(), newClear()}},
		{"Health:", []*cobra.Command{newStat(), newTop(), newInspect(), newCheck()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			cmd.Args = checkArgs
			cmd.ValidArgsFunction = completeArgs
			root.AddCommand(cmd)
		}
	}
	return root
}

func unknownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if similar := root.SuggestionsFor(args[0]); len(similar) > 0 {
		return fmt.Errorf("unknown command %s: did you mean %s?", display.Quote(args[0]), strings.Join(similar, " or "))
	}
	return fmt.Errorf("unknown command %s: the form is lfhash COMMAND FILE, and lfhash --help lists the commands", display.Quote(args[0]))
}

func version() string {
	release := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		release = info.Main.Version
	}
	return fmt.Sprintf("%s, file format %d, %s %s/%s", release, lfhash.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
