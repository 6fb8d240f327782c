package command

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lfhash/store/cmd/lfhash/internal/display"
	"github.com/lfhash/store/lfhash"
)

func newCheck() *cobra.Command {
	return &cobra.Command{
		Use:        "check FILE",
		SuggestFor: []string{"verify", "fsck"},
		Short:      "Verify every table and record",
		Long: `Verify every table and the checksum of every record, and change nothing. Print
each finding, then a verdict. Exit with 1 if the store is damaged.`,
		Example: `  lfhash check app.lfh || lfhash dump app.lfh --salvage -o rescued.jsonl`,
		RunE: func(cmd *cobra.Command, args []string) error {
			err := openAndRun(args[0], reading, func(store *lfhash.Store) error {
				return withBar(cmd.ErrOrStderr(), "checking", store.CheckWithProgress)
			})
			if err == nil {
				return printLine(cmd, "ok: no damage found")
			}
			if errors.Is(err, lfhash.ErrNotStore) {
				return fmt.Errorf("%w; check the path, or try lfhash dump --salvage if it once was one", err)
			}
			if !errors.Is(err, lfhash.ErrCorrupt) {
				return withWayOut(err)
			}
			findings := []string{err.Error()}
			if damage, ok := errors.AsType[*lfhash.CheckError](err); ok {
				findings = damage.Findings
			}
			// The exit status carries the verdict even if nobody reads these lines.
			for _, finding := range findings {
				_ = printLine(cmd, display.OneLine(finding))
			}
			_ = printLine(cmd, fmt.Sprintf("damaged: %s; lfhash dump --salvage saves what still verifies", display.Count(len(findings), "finding", "findings")))
			return no{}
		},
	}
}
