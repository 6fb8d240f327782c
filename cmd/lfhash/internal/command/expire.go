package command

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lfhash/store/cmd/lfhash/internal/display"
	"github.com/lfhash/store/lfhash"
)

// never is how expire and ttl spell the absence of an expiry.
const never = "never"

func newExpire() *cobra.Command {
	cmd := &cobra.Command{
		Use:        "expire FILE KEY DURATION",
		SuggestFor: []string{"persist"},
		Short:      "Set or remove the expiry of a key",
		Long: `Have a key expire after DURATION, such as 30s, 1h30m or 7d. A bare number is
seconds, and "never" removes the expiry. Exit with 1 if the key is absent.`,
		Example: `  lfhash expire app.lfh session:42 30m
  lfhash expire app.lfh session:42 never`,
	}
	return onKey(cmd, updating, func(store *lfhash.Store, key []byte) error {
		duration := cmd.Flags().Arg(2)
		if duration == never {
			ok, err := store.Persist(key)
			if err == nil && !ok { // The key is absent, or had no expiry.
				_, ok, err = store.TTL(key)
			}
			return unless(ok, err, absent(key))
		}
		ttl, err := parseDuration(duration)
		if err != nil {
			return fmt.Errorf("DURATION is %s: %w, or %s", display.Quote(duration), err, never)
		}
		ok, err := store.Expire(key, ttl)
		return unless(ok, err, absent(key))
	})
}
