"""A table as other programs take it from the clipboard."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from engine.core.values import Table
from engine.report.pages.journal import Cell, Strip, groups_of, journal_table, lines_of
from engine.report.text import exact, inert, printable

_HEAVY, _LIGHT = "1pt solid black", "0.5pt solid black"
_TYPE = "font-family:'Times New Roman';mso-fareast-font-family:DFKai-SB;font-size:10pt"
_POINTS = 10
_AS_TEXT = r"x:str sdnum='1033;0;@' style='mso-number-format:\@;"


def as_text(table: Table, *, headed: bool) -> str:
    """Separated by tabs, with every digit."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    if headed:
        writer.writerow(inert(column.title) for column in table.columns)
    writer.writerows([exact(column, row) for column in table.columns] for row in range(table.rows))
    return text.getvalue()


def as_html(table: Table, names: Mapping[str, str], *, headed: bool) -> str:
    """Word takes the rules and the rounded text. A spreadsheet takes each cell's full number."""
    journal = journal_table(table, names)
    strips = journal.strips
    lines, indents = list(lines_of(strips)), [strip.indents() for strip in strips]
    rows = list(_headings(strips)) if headed else []
    for line in lines:
        rule = f"border-bottom:{_HEAVY};" if headed and line is lines[-1] else ""
        cells = zip(line.cells, strips, indents, strict=True)
        rows.append("".join(_cell(cell, strip, of.get(cell, 0), rule) for cell, strip, of in cells))
    if headed and journal.notes:
        rows.append(_text(journal.notes, "font-size:9pt;", len(strips)))
    return (
        '<html xmlns:x="urn:schemas-microsoft-com:office:excel">'
        '<head><meta http-equiv="Content-Type" content="text/html; charset=utf-8"></head><body>'
        f'<table cellspacing="0" cellpadding="3" style="border-collapse:collapse;{_TYPE}">'
        + "".join(f"<tr>{row}</tr>\n" for row in rows)
        + "</table></body></html>"
    )


def _headings(strips: Sequence[Strip]) -> Iterator[str]:
    top, under = f"border-top:{_HEAVY};", f"border-bottom:{_LIGHT};"
    if groups := groups_of(strips):
        yield "".join(
            _text(group, f"{top}{under if group else ''}text-align:center;", span)
            for group, span in groups
        )
    form = f"{'' if groups else top}{under}vertical-align:bottom;"
    yield "".join(_text(strip.label, form + _side(strip)) for strip in strips)


def _side(strip: Strip) -> str:
    return f"text-align:{'left' if strip.is_text else 'right'};"


def _text(text: str, form: str, span: int = 1) -> str:
    """Marked as text, so that a spreadsheet takes it neither for a formula nor for a date."""
    shown = inert(text) if text.lstrip().startswith(("=", "@")) else text
    return f"<td colspan='{span}' {_AS_TEXT}{form}'>{escape(printable(shown))}</td>"


def _cell(cell: Cell, strip: Strip, indent: float, form: str) -> str:
    if cell.number is None or abs(cell.number) == float("inf"):
        return _text(cell.text, form + _side(strip))
    code = cell.number_format + r"\*" * len(cell.stars)
    in_css = code.replace("\\", "\\\\")
    form += f'{_side(strip)}padding-right:{2 + indent * _POINTS:.1f}pt;mso-number-format:"{in_css}"'
    text = cell.text.replace("−", "-")
    text = f"<b>{text}</b>" if cell.is_best else text
    stars = f"<sup>{cell.stars}</sup>" if cell.stars else ""
    numbers = f"x:num='{cell.number!r}' sdval='{cell.number!r}' sdnum='1033;0;{code}'"
    return f"<td {numbers} style='{form}'>{text}{stars}</td>"
