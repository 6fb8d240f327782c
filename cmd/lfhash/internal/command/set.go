package command

import (
	"github.com/spf13/cobra"

	"github.com/lfhash/store/lfhash"
)

func newSet() *cobra.Command {
	return onWrite(&cobra.Command{
		Use:        "set FILE KEY [VALUE]",
		Aliases:    []string{"assign"},
		SuggestFor: []string{"put"},
		Short:      "Store a value",
		Long: `Store a value, replacing the key's old value and expiry. Without VALUE, the
value is all of standard input. A missing FILE is created.`,
		Example: `  lfhash set app.lfh greeting hello
  lfhash set app.lfh session:42 alice --ttl 30m
  lfhash set app.lfh logo < logo.png`,
	}, func(store *lfhash.Store, w write) error {
		return store.Set(w.key, w.value, w.opts...)
	})
}
