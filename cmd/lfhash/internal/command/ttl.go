package command

import (
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/lfhash/store/lfhash"
)

func newTTL() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ttl FILE KEY",
		Short: "Print how long a key has left",
		Long: `Print the time until a key expires, as in 29m58.5s, or "never".
Exit with 1 if the key is absent.`,
		Example: `  lfhash ttl app.lfh session:42
  lfhash ttl app.lfh session:42 --seconds`,
	}
	seconds := cmd.Flags().Bool("seconds", false, "print whole seconds, rounded up, or -1 for never")
	return onKey(cmd, reading, func(store *lfhash.Store, key []byte) error {
		ttl, ok, err := store.TTL(key)
		if err := unless(ok, err, absent(key)); err != nil {
			return err
		}
		return printLine(cmd, formatTTL(ttl, *seconds))
	})
}

func formatTTL(ttl time.Duration, inSeconds bool) string {
	switch {
	case ttl == 0 && inSeconds:
		return "-1"
	case ttl == 0:
		return never
	case inSeconds:
		return strconv.FormatInt(int64((ttl-1)/time.Second)+1, 10)
	}
	return max(ttl.Truncate(time.Millisecond), time.Millisecond).String()
}
