package top

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lfhash/store/cmd/lfhash/internal/report"
	"github.com/lfhash/store/lfhash"
)

// gutter is the width of the shard number that starts each row of the map.
const gutter = 5

// phase is where a shard stands with migration, the most noteworthy last.
type phase int

const (
	steady phase = iota
	migrated
	migrating
	stalled
)

func (p phase) mark() string {
	switch p {
	case migrated:
		return active.Render("+")
	case migrating:
		return active.Bold(true).Render("M")
	case stalled:
		return alarm.Render("!")
	default:
		return " "
	}
}

// grid is the shape of the map.
type grid struct{ columns, cellWidth, shardsPerCell int }

// fitGrid returns the grid with the largest cells that shows all shards. Its measures are powers
// of two, as the number of shards is, so every row is full.
func fitGrid(shards, width, rows int) grid {
	const widestCell, narrowestCell = 8, 2
	g := grid{cellWidth: widestCell, shardsPerCell: 1}
	for {
		g.columns = 1
		for 2*g.columns*g.cellWidth <= width-gutter {
			g.columns *= 2
		}
		switch {
		case g.columns*rows*g.shardsPerCell >= shards:
			return g
		case g.cellWidth > narrowestCell:
			g.cellWidth /= 2
		default:
			g.shardsPerCell *= 2
		}
	}
}

// shardMap returns a heading and at most rows lines of cells.
func (m *model) shardMap(rows int) []string {
	shards := m.now.state.Shards
	// Half the rows are enough if they show each shard, which leaves more for the processes.
	g := fitGrid(len(shards), m.width, max(rows/2, 1))
	if g.shardsPerCell > 1 {
		g = fitGrid(len(shards), m.width, rows)
	}
	heading := bold.Render("Shards")
	if g.shardsPerCell > 1 {
		heading += fmt.Sprintf(" (%d a cell)", g.shardsPerCell)
	}
	legend := fmt.Sprintf("%s fill  %s migrated  %s migrating  %s stalled", calm.Render("▁▄▇"), migrated.mark(), migrating.mark(), stalled.mark())
	lines := []string{heading + "   " + legend}
	for row := range slices.Chunk(shards, g.columns*g.shardsPerCell) {
		var line strings.Builder
		line.WriteString(faint.Render(fmt.Sprintf("%*d ", gutter-1, row[0].Shard)))
		for group := range slices.Chunk(row, g.shardsPerCell) {
			line.WriteString(m.cell(group, g.cellWidth))
		}
		lines = append(lines, line.String())
	}
	return lines
}

// cell draws the fullest of some shards, and the most noteworthy of their phases.
func (m *model) cell(shards []lfhash.ShardState, width int) string {
	fullest, worst := 0.0, steady
	for _, shard := range shards {
		fullest, worst = max(fullest, fill(shard.Table)), max(worst, m.phase(shard))
	}
	return calm.Render(strings.Repeat(block(fullest), width-1)) + worst.mark()
}

func (m *model) phase(shard lfhash.ShardState) phase {
	switch {
	case report.Stalled(m.now.state, shard):
		return stalled
	case shard.Migration != nil:
		return migrating
	case shard.Generation != m.before.state.Shards[shard.Shard].Generation:
		return migrated
	}
	return steady
}

// fill is how near a table is to its next migration, by slots or by arena.
func fill(t lfhash.TableState) float64 {
	return max(float64(t.Occ)/float64(max(t.Bound, 1)), float64(t.UsedBytes)/float64(max(t.ArenaBytes, 1)))
}
