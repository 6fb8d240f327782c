package command

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/lfhash/store/lfhash"
)

func newDel() *cobra.Command {
	cmd := &cobra.Command{
		Use:        "del FILE KEY...",
		Aliases:    []string{"delete"},
		SuggestFor: []string{"rm", "remove"},
		Short:      "Delete keys",
		Long:       "Delete each key, one after the other. Exit with 1 if any was absent.",
		Example: `  lfhash del app.lfh greeting
  lfhash list app.lfh --prefix tmp: | xargs -rd '\n' lfhash del -e app.lfh --`,
	}
	in := addByteArgs(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		keys := make([][]byte, len(args)-1)
		for i := range keys {
			if keys[i], err = in.key(args[1+i]); err != nil {
				return err
			}
		}
		return withStore(args[0], updating, func(store *lfhash.Store) error {
			var missing []string
			for _, key := range keys {
				if ok, err := store.Delete(key); err != nil {
					return err
				} else if !ok {
					missing = append(missing, quoteKey(key))
				}
			}
			return unless(len(missing) == 0, nil, no{"no such key: " + strings.Join(missing, ", ")})
		})
	}
	return cmd
}
