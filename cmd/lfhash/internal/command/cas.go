package command

import (
	"github.com/spf13/cobra"

	"github.com/lfhash/store/lfhash"
)

func newCAS() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cas FILE KEY OLD [NEW]",
		Short: "Replace a value if it is as expected",
		Long: `Replace a key's value with NEW if it is OLD, atomically. Exit with 1 if the key
is absent or has another value. Without NEW, that is all of standard input.
The key keeps its expiry, unless --ttl gives another.`,
		Example: `  lfhash cas app.lfh job:7 queued running`,
	}
	in, ttl := addByteArgs(cmd), addTTL(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		key, err := in.key(args[1])
		if err != nil {
			return err
		}
		old, err := in.bytes(args[2])
		if err != nil {
			return err
		}
		value, err := in.value(cmd, args[3:])
		if err != nil {
			return err
		}
		return withStore(args[0], updating, func(store *lfhash.Store) error {
			ok, err := store.CompareAndSwap(key, old, value, ttl.options()...)
			return unless(ok, err, no{"not swapped: " + quoteKey(key) + " is absent or has another value"})
		})
	}
	return cmd
}
