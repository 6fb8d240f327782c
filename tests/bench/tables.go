package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const absent = "–"

// number prints three significant digits, or a whole number.
func number(x float64) string {
	switch {
	case math.IsNaN(x):
		return absent
	case math.IsInf(x, 0):
		return "∞"
	case x == 0:
		return "0"
	}
	decimals := 2 - int(math.Floor(math.Log10(x*1.0005))) // 9.996 is 10.0
	return strconv.FormatFloat(x, 'f', min(max(decimals, 0), 4), 64)
}

func (s summary) String() string {
	if !s.measured() || s.median == 0 || s.low == s.high {
		return number(s.median)
	}
	return fmt.Sprintf("%s ±%.0f%%", number(s.median), 100*s.spread())
}

// page builds Markdown.
type page struct {
	strings.Builder
	*results
	// charts are those to link to.
	charts []chart
}

func (p *page) paragraph(format string, args ...any) { fmt.Fprintf(p, format+"\n\n", args...) }

// table aligns its first columns, so many as labels, to the left and the rest to the right.
func (p *page) table(labels int, header []string, lines [][]string) {
	rule := slices.Concat(slices.Repeat([]string{"---"}, labels), slices.Repeat([]string{"--:"}, len(header)-labels))
	for _, cells := range slices.Concat([][]string{header, rule}, lines) {
		fmt.Fprintf(p, "| %s |\n", strings.Join(cells, " | "))
	}
	p.WriteString("\n")
}

func (p *page) image(file string) {
	for _, c := range p.charts {
		if c.file == file {
			p.paragraph("![%s](%s/%s)", c.title, imageDir, file)
		}
	}
}

// markdown renders the tables of all that was measured.
func (r *results) markdown(charts []chart) string {
	p := &page{results: r, charts: charts}
	p.paragraph("Measured by `%s` on %s. Versions: %s.", r.Command, r.Machine, strings.Join(r.Versions, ", "))
	p.paragraph("A figure is the median of its interleaved rounds (%d), ± half their range. Ratios are of medians.", r.Rounds)
	if r.Quick {
		p.paragraph("**This was a quick run. It checks answers; its timings mean nothing.**")
	}
	for _, reason := range r.Skipped {
		p.paragraph("**Skipped** %s.", reason)
	}
	p.targetTables()
	p.throughputTables()
	p.readTable()
	p.stopTable()
	p.loadTable()
	p.growthTable()
	p.memoryTable()
	return strings.TrimSuffix(p.String(), "\n")
}

func (p *page) targetTables() {
	var lines, misses [][]string
	for _, t := range p.targets() {
		var values []float64
		for _, f := range t.measured() {
			values = append(values, f.value)
		}
		s := summarize(values)
		measured := t.show(s.low)
		if len(values) > 1 {
			measured += " to " + t.show(s.high)
		}
		lines = append(lines, []string{t.work, t.goal(), t.verdict(), measured})
		for _, f := range t.missed() {
			misses = append(misses, []string{"`" + f.row + "`", t.goal(), t.show(f.value)})
		}
	}
	p.paragraph("### Targets")
	p.table(3, []string{"Work", "Target", "Result", "Measured"}, lines)
	if len(misses) > 0 {
		p.paragraph("Every miss:")
		p.table(2, []string{"Row", "Target", "Measured"}, misses)
	}
}

func names(some []contender) []string {
	var list []string
	for _, c := range some {
		list = append(list, c.name)
	}
	return list
}

// versus prints a speedup of lfhash, and spells out a loss.
func versus(speedup float64) string {
	if speedup < 1 {
		return number(speedup) + " (slower)"
	}
	return number(speedup)
}

func (p *page) throughputTables() {
	for i, rows := range byDataset(p.rows()) {
		if i == 0 {
			p.paragraph("### Throughput")
			p.paragraph("Millions of operations a second, all workers together. The fastest of each row is in bold.")
			p.image(throughputFile)
			p.image(versusFile)
		}
		columns := p.present(stores, rows)
		bases := p.present([]contender{xsyncPeer, fixedPeer}, rows)
		header := append([]string{"Work", "Workers"}, names(columns)...)
		for _, base := range bases {
			header = append(header, "lfhash ÷ "+base.name)
		}
		var lines [][]string
		for _, at := range rows {
			cells := append([]string{at.label(), strconv.Itoa(at.workers)}, p.rateCells(at, columns)...)
			for _, base := range bases {
				cells = append(cells, versus(p.speedup(at, ours, base)))
			}
			lines = append(lines, cells)
		}
		p.paragraph("#### %v", rows[0].dataset)
		p.table(1, header, lines)
	}
}

func (p *page) rateCells(at row, columns []contender) []string {
	cells := make([]string, len(columns))
	fastest := 0
	for i, c := range columns {
		cells[i] = p.rate(at, c).String()
		if p.speedup(at, c, columns[fastest]) > 1 {
			fastest = i
		}
	}
	cells[fastest] = "**" + cells[fastest] + "**"
	return cells
}

func (p *page) readTable() {
	var lines [][]string
	for _, at := range p.rows() {
		if len(p.present([]contender{oursGetMany, floorPeer}, []row{at})) > 0 {
			lines = append(lines, []string{
				fmt.Sprint(at.dataset), at.label(), strconv.Itoa(at.workers),
				p.rate(at, ours).String(), p.rate(at, oursGetMany).String(), p.rate(at, floorPeer).String(),
				number(p.speedup(at, oursGetMany, ours)), number(p.speedup(at, floorPeer, ours)),
			})
		}
	}
	if len(lines) > 0 {
		p.paragraph("### Batched reads and the floor")
		p.paragraph("Millions of keys read a second, all workers together.")
		p.table(2, []string{
			"Data", "Work", "Workers", "`AppendGet`", "`GetMany` of 32", "floor", "`GetMany` ÷ `AppendGet`", "floor ÷ `AppendGet`",
		}, lines)
	}
}

// cells prints some metrics of one row and contender.
func (p *page) cells(row string, c contender, metrics ...metric) []string {
	var cells []string
	for _, m := range metrics {
		cells = append(cells, p.get(row, c, m).String())
	}
	return cells
}

func (p *page) stopTable() {
	var lines [][]string
	for _, c := range stores {
		if pause := p.get(rowStopped, c, metricLongest); pause.measured() {
			lines = append(lines, slices.Concat([]string{c.name}, p.cells(rowUndisturbed, c, metricMops, metricLongest),
				p.cells(rowStopped, c, metricMops, metricLongest), []string{number(pause.high)}))
		}
	}
	if len(lines) == 0 {
		return
	}
	p.paragraph("### A writer beside one that is stopped")
	p.paragraph("Two processes overwrite %s keys. One is stopped and resumed at random, and is stopped half of the time. "+
		"The figures are the other's: millions of writes a second, and its longest call in a round, in ms.", count(p.Scale.Medium))
	p.image(stopFile)
	p.table(1, []string{
		"Contender", "Writes, no stops", "Longest, no stops", "Writes, with stops", "Longest, with stops", "Longest of all rounds",
	}, lines)
}

func (p *page) loadTable() {
	var lines [][]string
	for _, keys := range []int{p.Scale.Medium, p.Scale.Large} {
		for _, c := range stores {
			if p.get(loadRow(keys), c, metricLoad).measured() {
				lines = append(lines, append([]string{c.name, count(keys)},
					p.cells(loadRow(keys), c, metricLoad, metricLongest, metricRange, metricCheck)...))
			}
		}
	}
	if len(lines) > 0 {
		p.paragraph("### Loading an empty table")
		p.paragraph("One worker, and no hint of the final size. The time to load includes one clock reading a write.")
		p.table(1, []string{"Contender", "Keys", "Load, ns an entry", "Worst write, ms", "`Range`, ns an entry", "`Check`, ns an entry"}, lines)
	}
}

func (p *page) growthTable() {
	if !p.get(rowGrowing, ours, metricP999).measured() {
		return
	}
	line := func(label, row string) []string {
		return append([]string{label}, p.cells(row, ours, metricAdded, metricMedian, metricP999, metricLongest, metricFaults)...)
	}
	p.paragraph("### A reader while the table grows")
	p.paragraph("One process reads %s keys of lfhash at random. Each time includes one clock reading.", count(p.Scale.Medium))
	p.table(1, []string{"Another process", "Keys added, millions", "Median, ns", "p99.9, ns", "Longest, ms", "Page faults in 1,000 reads"},
		[][]string{line("is idle", rowQuiet), line("adds keys", rowGrowing)})
}

func (p *page) memoryTable() {
	var lines [][]string
	for _, c := range stores {
		for _, state := range []struct{ label, row string }{{"loaded", rowLoaded}, {"after churn", rowChurned}} {
			if s := p.get(state.row, c, metricBytes); s.measured() {
				lines = append(lines, []string{c.name, state.label, number(s.mean), number(s.low), number(s.high)})
			}
		}
	}
	if len(lines) > 0 {
		p.paragraph("### Memory")
		p.paragraph("Bytes an entry, %d of them payload, at %d sizes from %s to %s keys. Files count as `du` does, Redis by "+
			"`used_memory`, and Go maps by their live heap, which leaves out the garbage collector's headroom.",
			keySize+smallValue, memorySteps+1, count(p.Scale.Medium), count(2*p.Scale.Medium))
		p.table(2, []string{"Contender", "State", "Mean", "Least", "Most"}, lines)
	}
}
