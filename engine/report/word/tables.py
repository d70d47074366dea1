"""A table in three rules."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from engine.report.pages.blocks import Label
from engine.report.pages.journal import Cell, groups_of
from engine.report.pages.panels import GUTTER, TableLayout, TablePart, text_points
from engine.report.word.markup import caption, paragraph, run, twips

_STYLES = {9: "TableText", 8: "SmallTableText"}
_HEAVY, _LIGHT = 'w:val="single" w:sz="8"', 'w:val="single" w:sz="4"'
_KEEP = "<w:keepNext/>"
_LINES_KEPT = 3
"""At each end of a long table, so that neither its caption nor its notes stand alone."""


def table_parts(label: Label, layout: TableLayout) -> Iterator[str]:
    for place, panel in enumerate(layout.panels):
        yield paragraph(caption(label, layout.title, is_continued=place > 0), "Caption")
        has_notes = bool(layout.notes) and panel is layout.panels[-1]
        yield _WordTable(panel, layout, has_notes).xml()
    yield paragraph(run(layout.notes), "Notes")


class _WordTable:
    def __init__(self, panel: TablePart, layout: TableLayout, has_notes: bool) -> None:
        self._panel, self._points, self._has_notes = panel, layout.points, has_notes
        # A gutter belongs to the column on its right, where a heading may take some of it.
        self._lefts = [0.0] + [
            panel.gutter if s.is_text else min(GUTTER, panel.gutter) for s in panel.strips[1:]
        ]
        ems = [width + panel.gutter * bool(i) for i, width in enumerate(panel.widths)]
        scale = layout.share_of_line(panel) * text_points(layout.is_turned) / panel.ems
        self._widths = [twips(each * scale) for each in ems]

    def xml(self) -> str:
        margins = "".join(f'<w:{side} w:w="0" w:type="dxa"/>' for side in ("left", "right"))
        properties = (
            f'<w:tblW w:w="{sum(self._widths)}" w:type="dxa"/>'
            f"<w:tblBorders><w:top {_HEAVY}/><w:bottom {_HEAVY}/></w:tblBorders>"
            f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar>'
        )
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in self._widths)
        rows = "".join([*self._headings(), *self._body()])
        return f"<w:tbl><w:tblPr>{properties}</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{rows}</w:tbl>"

    def _headings(self) -> Iterator[str]:
        strips = self._panel.strips
        if groups := groups_of(strips):
            starts = accumulate([0, *(span for _, span in groups)])
            yield _row(
                [self._group(*each, at) for each, at in zip(groups, starts, strict=False)], True
            )
        under = f'<w:tcBorders><w:bottom {_LIGHT}/></w:tcBorders><w:vAlign w:val="bottom"/>'
        space = '<w:spacing w:before="40" w:after="40"/>'
        cells = [
            self._cell(i, run(strip.label), _KEEP + space + self._aligned(i, 0), under)
            for i, strip in enumerate(strips)
        ]
        yield _row(cells, True)

    def _group(self, group: str, span: int, start: int) -> str:
        """A group's heading. Its rule is the paragraph's, which stops short of the next group's."""
        rule = f'<w:pBdr><w:bottom {_LIGHT} w:space="1"/></w:pBdr>' if group else ""
        inset = twips(min(self._panel.gutter, 1.5) * self._points)
        form = f'{_KEEP}{rule}<w:spacing w:before="40"/>'
        form += f'<w:ind w:left="{inset}"/><w:jc w:val="center"/>'
        return self._cell(start, run(group), form, '<w:vAlign w:val="bottom"/>', span)

    def _body(self) -> Iterator[str]:
        lines, indents = self._panel.lines, [strip.indents() for strip in self._panel.strips]
        for place, line in enumerate(lines):
            after = len(lines) - 1 - place
            is_free = self._panel.is_long and min(place, after) >= _LINES_KEPT
            is_held = (not is_free or lines[place + 1].is_beneath) if after else self._has_notes
            form = (_KEEP if is_held else "") + (
                '<w:spacing w:after="50"/>' if line.is_beneath else ""
            )
            yield _row(
                [
                    self._cell(i, _runs(cell), form + self._aligned(i, indents[i].get(cell, 0)))
                    for i, cell in enumerate(line.cells)
                ]
            )

    def _aligned(self, position: int, indent: float) -> str:
        left, right = (twips(ems * self._points) for ems in (self._lefts[position], indent))
        side = "left" if self._panel.strips[position].is_text else "right"
        return f'<w:ind w:left="{left}" w:right="{right}"/><w:jc w:val="{side}"/>'

    def _cell(
        self, position: int, runs: str, form: str, properties: str = "", span: int = 1
    ) -> str:
        width = f'<w:tcW w:w="{sum(self._widths[position : position + span])}" w:type="dxa"/>'
        if span > 1:
            width += f'<w:gridSpan w:val="{span}"/>'
        contents = paragraph(runs, _STYLES[self._points], form)
        return f"<w:tc><w:tcPr>{width}{properties}</w:tcPr>{contents}</w:tc>"


def _runs(cell: Cell) -> str:
    return run(cell.text, "<w:b/>" if cell.is_best else "") + run(
        cell.stars, '<w:vertAlign w:val="superscript"/>'
    )


def _row(cells: Sequence[str], is_heading: bool = False) -> str:
    properties = "<w:cantSplit/>" + ("<w:tblHeader/>" if is_heading else "")
    return f"<w:tr><w:trPr>{properties}</w:trPr>{''.join(cells)}</w:tr>"
