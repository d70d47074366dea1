"""Results, tables and figures as a notebook shows them."""

from collections.abc import Iterable
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING

from engine.core.values import Column, Figure, Table
from engine.presentation.prose import counted
from engine.report.significance import stars
from engine.report.text import shown

if TYPE_CHECKING:
    from engine.study.results import Results

_MOST_ROWS = 60


def table_as_html(table: Table) -> str:
    title = f"<p><b>{escape(table.title)}</b></p>"
    if not table.columns:
        return title + _paragraphs([f"Not available. {table.unavailable}"])
    columns, lines = table.columns, []
    if any(column.group for column in columns):
        spans = [(group, len(list(run))) for group, run in groupby(c.group for c in columns)]
        style = 'style="text-align:center"'
        lines.append(
            [f'<th colspan="{span}" {style}>{escape(group)}</th>' for group, span in spans]
        )
    lines.append([f"<th>{escape(column.label or column.title)}</th>" for column in columns])
    lines += [
        [_cell(column, row) for column in columns] for row in range(min(table.rows, _MOST_ROWS))
    ]
    rest = [f"The first {_MOST_ROWS} of {table.rows:,} rows. to_frame() gives them all."]
    notes = [*(rest if table.rows > _MOST_ROWS else ()), *table.notes]
    body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
    return f"{title}<table>{body}</table><small>{_paragraphs([' '.join(notes)])}</small>"


def figure_as_png(figure: Figure) -> tuple[bytes, dict[str, int]] | None:
    """With the width at which to show it."""
    from engine.report.drawing import drawn

    return (drawn(figure, ["png"])["png"], {"width": 720}) if figure.series else None


def results_as_html(results: "Results") -> str:
    """The first page, and what else there is to ask for."""
    heading = f"<h3>{escape(results.title)}: {escape(results.market_name)}</h3>"
    serious = "".join(f"<p><b>{escape(notice.with_flag)}</b></p>" for notice in results.serious)
    ranking = table_as_html(results.ranking) if results.tables else ""
    lists = {
        "warning": [n.with_flag for n in results.notices if n.severity == "warning"],
        "other finding": results.findings[len(results.verdict) :],
        "table": [table.title for table in results.tables],
        "figure": [figure.title for figure in results.figures],
    }
    details = "".join(
        f"<details><summary>{counted(len(texts), noun)}</summary>{_points(texts)}</details>"
        for noun, texts in lists.items()
        if texts
    )
    return f"{heading}{serious}{_points(results.verdict)}{ranking}{details}"


def _cell(column: Column, row: int) -> str:
    text = escape(shown(column, row) + stars(column, row))
    if column.best is not None and column.best[row]:
        text = f"<b>{text}</b>"
    return f'<td style="text-align:{"left" if column.kind == "text" else "right"}">{text}</td>'


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def _points(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"
