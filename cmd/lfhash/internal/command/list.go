package command

import (
	"bufio"
	"bytes"
	"math"

	"github.com/spf13/cobra"

	"github.com/lfhash/store/cmd/lfhash/internal/display"
	"github.com/lfhash/store/lfhash"
)

func newList() *cobra.Command {
	cmd := &cobra.Command{
		Use:        "list FILE",
		SuggestFor: []string{"keys", "scan", "ls"},
		Short:      "Print the keys",
		Long: `Print the keys, one to a line and in no order. Backslashes, control characters
and bytes that are not UTF-8 are escaped; other commands read that form with -e.`,
		Example: `  lfhash list app.lfh --limit 10
  lfhash list app.lfh --prefix user: --values | sort`,
	}
	in := addByteArgs(cmd)
	prefixArg := cmd.Flags().String("prefix", "", "only the keys that start with this `text`")
	values := cmd.Flags().Bool("values", false, "print a tab and the value after each key")
	left := math.MaxInt
	addFlag(cmd, &left, "limit", "n", parseInt(0, math.MaxInt), "stop after this many keys")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		prefix, err := in.bytes(*prefixArg)
		if err != nil {
			return err
		}
		return withStore(args[0], reading, func(store *lfhash.Store) error {
			out := bufio.NewWriter(cmd.OutOrStdout())
			err := store.Range(func(key, value []byte) bool {
				if left == 0 || !bytes.HasPrefix(key, prefix) {
					return left > 0
				}
				left--
				line := display.Escape(string(key))
				if *values {
					line += "\t" + display.Escape(string(value))
				}
				_, _ = out.WriteString(line) // The error is sticky.
				return out.WriteByte('\n') == nil && left > 0
			})
			if flushErr := out.Flush(); err == nil {
				err = flushErr
			}
			return err
		})
	}
	return cmd
}
