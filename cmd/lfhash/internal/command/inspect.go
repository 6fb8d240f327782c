package command

import (
	"github.com/spf13/cobra"

	"github.com/lfhash/store/cmd/lfhash/internal/report"
	"github.com/lfhash/store/lfhash"
)

func newInspect() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Print the algorithm's state: tables, migrations and seats",
		Long: `Print the shared state under the paper's names: currInd and the table of each
shard; H, busy, prot and next of each index in use; unfinished migrations; and
the process in each seat. The last lines say who died, and where.`,
		Example: `  lfhash inspect app.lfh
  lfhash inspect app.lfh --json | jq '.seats[] | select(.alive | not)'`,
	}
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		return withStore(args[0], reading, func(store *lfhash.Store) error {
			state, err := store.Inspect()
			switch {
			case err != nil:
				return err
			case *asJSON:
				return report.WriteStateJSON(cmd.OutOrStdout(), args[0], state)
			}
			return report.WriteState(cmd.OutOrStdout(), args[0], state)
		})
	}
	return cmd
}
