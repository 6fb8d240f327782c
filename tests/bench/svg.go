package main

import (
	"fmt"
	"html"
	"strings"
)

const (
	chartWidth = 900.0
	margin     = 16.0

	colourInk  = "#1f2328"
	colourOurs = "#0b6bcb"
	colourPeer = "#9aa4b0"
	colourLoss = "#d1451b"
	colourBand = "#fbe3c8"
)

// canvas draws an SVG image under a title and a subtitle.
type canvas struct{ body strings.Builder }

// contentTop is where the room below the subtitle begins.
const contentTop = 64.0

func (c *canvas) rect(x, y, width, height float64, colour string) {
	fmt.Fprintf(&c.body, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`+"\n", x, y, width, height, colour)
}

type textStyle string

const (
	plainText   textStyle = ""
	rightText   textStyle = ` text-anchor="end"`
	headingText textStyle = ` font-weight="bold"`
	titleText   textStyle = ` font-weight="bold" font-size="16"`
)

func (c *canvas) text(x, baseline float64, style textStyle, s string) {
	fmt.Fprintf(&c.body, `<text x="%.1f" y="%.1f"%s>%s</text>`+"\n", x, baseline, style, html.EscapeString(s))
}

// finish returns the image. Its background is opaque, so that it reads on a dark page too.
func (c *canvas) finish(file, title, subtitle string, height float64) chart {
	c.text(margin, 26, titleText, title)
	c.text(margin, 46, plainText, subtitle)
	const frame = `<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" ` +
		`font-family="Helvetica, Arial, sans-serif" font-size="12" fill="%[3]s">
<title>%[4]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
%[5]s</svg>
`
	return chart{file, title, fmt.Sprintf(frame, chartWidth, height, colourInk, html.EscapeString(title), c.body.String())}
}

// bar is as long as its median, with a whisker over its range. One that was not measured is left out.
type bar struct {
	summary
	colour string
}

// panel is a column of bars, one for each label of its chart.
type panel struct {
	heading string
	bars    []bar
}

// barPanels draws panels side by side on one scale, with a rule at mark unless that is 0.
// It returns the height of the image.
func (c *canvas) barPanels(labelWidth float64, labels []string, panels []panel, mark float64) float64 {
	const pitch, thickness, valueWidth, top = 20.0, 14.0, 48.0, contentTop + 20
	longest := mark
	for _, p := range panels {
		for _, b := range p.bars {
			if b.high > longest {
				longest = b.high
			}
		}
	}
	width := (chartWidth - labelWidth - margin) / float64(len(panels))
	unit := (width - valueWidth) / max(longest, 1e-9)
	height := pitch * float64(len(labels))
	for i, label := range labels {
		c.text(labelWidth-8, top+pitch*float64(i)+11, rightText, label)
	}
	for column, p := range panels {
		left := labelWidth + width*float64(column)
		c.text(left, top-9, headingText, p.heading)
		for i, b := range p.bars {
			if !b.measured() {
				continue
			}
			y := top + pitch*float64(i)
			c.rect(left, y, max(b.median*unit, 1), thickness, b.colour)
			if b.high > b.low {
				c.rect(left+b.low*unit, y+thickness/2-0.5, (b.high-b.low)*unit, 1, colourInk)
			}
			c.text(left+max(b.high, mark)*unit+4, y+11, plainText, number(b.median))
		}
		if mark > 0 {
			c.rect(left+mark*unit-0.5, top-3, 1, height, colourInk)
		}
	}
	return top + height + margin/2
}
