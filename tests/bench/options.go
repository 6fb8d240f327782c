package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"
)

type options struct {
	// What to measure.
	sections   []section
	rows       []row
	contenders []contender
	scale      scale
	rounds     int
	window     time.Duration
	shards     int
	quick      bool
	dir        string
	// command repeats the measurement.
	command string

	// What to do with it.
	list                         bool
	save, from, docs, cpuProfile string
}

// outputFlags do not change what is measured.
var outputFlags = []string{"save", "from", "docs", "cpuprofile", "dir"}

func parseOptions(args []string, usage io.Writer) (o options, err error) {
	var sectionNames []string
	for _, s := range sections {
		sectionNames = append(sectionNames, s.name)
	}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(usage)
	sectionList := flags.String("sections", strings.Join(sectionNames, ","), "`list` of sections to run")
	rowPattern := flags.String("rows", "", "run the throughput rows that match `regexp`, and no other section unless -sections says so")
	contenderList := flags.String("contenders", strings.Join(names(contenders), ","), "`list` of contenders; lfhash always runs")
	flags.BoolVar(&o.list, "list", false, "print the names of the throughput rows and exit")
	flags.IntVar(&o.rounds, "rounds", 5, "rounds of each measurement")
	flags.DurationVar(&o.window, "window", 100*time.Millisecond, "basic length of a timed window; all others scale with it")
	flags.IntVar(&o.shards, "shards", 0, "shards of lfhash (default: the library's)")
	flags.BoolVar(&o.quick, "quick", false, "check every answer on tiny data sets, in one round of 5ms windows")
	flags.StringVar(&o.dir, "dir", "/dev/shm", "`directory` for the data files")
	flags.StringVar(&o.save, "save", "", "write the raw results to `file` as JSON")
	flags.StringVar(&o.from, "from", "", "measure nothing: render the `file` that -save wrote")
	flags.StringVar(&o.docs, "docs", "", "write the tables into performance.md and the charts into img/ under `directory`")
	flags.StringVar(&o.cpuProfile, "cpuprofile", "", "write one CPU profile of lfhash's timed work to `file`")
	if err := flags.Parse(args); err != nil {
		return o, err
	}

	given := map[string]bool{}
	o.command = "go run -C tests/bench ."
	flags.Visit(func(f *flag.Flag) {
		given[f.Name] = true
		if !slices.Contains(outputFlags, f.Name) {
			o.command += " -" + f.Name + "=" + shellWord(f.Value.String())
		}
	})
	o.scale = fullScale
	if o.quick {
		o.scale = quickScale
		if !given["rounds"] {
			o.rounds = 1
		}
		if !given["window"] {
			o.window = 5 * time.Millisecond
		}
	}
	if given["rows"] && !given["sections"] {
		*sectionList = "throughput"
	}
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case o.rounds < 1:
		return o, errors.New("-rounds must be at least 1")
	case o.window < time.Millisecond:
		return o, errors.New("-window must be at least 1ms")
	}

	if o.sections, err = choose(sections, sectionNames, *sectionList); err != nil {
		return o, fmt.Errorf("-sections: %w", err)
	}
	if o.contenders, err = choose(contenders, names(contenders), ours.name+","+*contenderList); err != nil {
		return o, fmt.Errorf("-contenders: %w", err)
	}
	pattern, err := regexp.Compile(*rowPattern)
	if err != nil {
		return o, fmt.Errorf("-rows: %w", err)
	}
	if o.rows = filter(o.scale.rows(), func(r row) bool { return pattern.MatchString(r.name()) }); len(o.rows) == 0 {
		return o, errors.New("-rows matches no row; -list names them")
	}
	return o, nil
}

// choose returns the items that a comma-separated list names, in the order of items.
func choose[T any](items []T, itemNames []string, list string) ([]T, error) {
	wanted := make([]bool, len(items))
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(itemNames, func(known string) bool { return strings.EqualFold(known, name) })
		if i < 0 {
			return nil, fmt.Errorf("%q is not one of %s", name, strings.Join(itemNames, ", "))
		}
		wanted[i] = true
	}
	var chosen []T
	for i, item := range items {
		if wanted[i] {
			chosen = append(chosen, item)
		}
	}
	return chosen, nil
}

func shellWord(s string) string {
	if regexp.MustCompile(`^[\w.,/-]+$`).MatchString(s) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
