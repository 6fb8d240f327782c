package command

import (
	"github.com/spf13/cobra"

	"github.com/lfhash/store/lfhash"
)

func newGet() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "get FILE KEY",
		Aliases: []string{"find"},
		Short:   "Print the value of a key",
		Long:    "Print the value of a key, and a newline. Exit with 1 if the key is absent.",
		Example: `  lfhash get app.lfh greeting
  lfhash get app.lfh logo --raw > logo.png`,
	}
	raw := cmd.Flags().Bool("raw", false, "print exactly the stored bytes, with no newline")
	return onKey(cmd, reading, func(store *lfhash.Store, key []byte) error {
		value, ok, err := store.Get(key)
		if err := unless(ok, err, absent(key)); err != nil {
			return err
		}
		if _, err := cmd.OutOrStdout().Write(value); err != nil || *raw {
			return err
		}
		return printLine(cmd, "")
	})
}
