package command

import (
	"github.com/spf13/cobra"

	"github.com/lfhash/store/lfhash"
)

func newCount() *cobra.Command {
	return &cobra.Command{
		Use:        "count FILE",
		SuggestFor: []string{"len", "dbsize"},
		Short:      "Print the number of entries",
		Long: `Print the number of entries, from counters and so at once. An expired entry
counts until its shard next migrates; after compact the number is exact.`,
		Example: `  lfhash count app.lfh`,
		RunE: func(cmd *cobra.Command, args []string) error {
			return withStore(args[0], reading, func(store *lfhash.Store) error {
				n, err := store.Len()
				if err != nil {
					return err
				}
				return printLine(cmd, n)
			})
		},
	}
}
