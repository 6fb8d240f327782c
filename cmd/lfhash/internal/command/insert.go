package command

import (
	"github.com/spf13/cobra"

	"github.com/lfhash/store/lfhash"
)

func newInsert() *cobra.Command {
	return onWrite(&cobra.Command{
		Use:        "insert FILE KEY [VALUE]",
		SuggestFor: []string{"setnx"},
		Short:      "Store a value if the key is absent",
		Long: `Store a value if the key is absent, and otherwise exit with 1. Of processes
that race, one wins. Without VALUE, the value is all of standard input.
A missing FILE is created.`,
		Example: `  lfhash insert app.lfh lock:nightly $$ --ttl 10m && ./nightly`,
	}, func(store *lfhash.Store, w write) error {
		ok, err := store.Insert(w.key, w.value, w.opts...)
		return unless(ok, err, no{"key exists: " + quoteKey(w.key)})
	})
}
