"""A paper's figures beside ours, when a study runs on that paper's dates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd

from engine.core.ids import id_from
from engine.core.values import Column, Table
from engine.study.publication import Publication, PublishedTable
from engine.study.spec import Study

_MOST_DECIMALS, _FEWEST_DIGITS = 5, 3
_NEAR = 0.1


def published_tables(
    study: Study, tables: Sequence[Table], quotes: pd.DataFrame
) -> Iterator[Table]:
    """A published figure appears only in a table that has some of ours to set beside it."""
    if not (study.publication and study.dates.paper_dates):
        return
    by_id = {id_from(table.title): table for table in tables}
    by_id |= {table.id: table for table in reversed(tables)}
    periods = list(quotes["period"].unique())
    # A table of a sample that lies in one period bears no period's name, and is that period's.
    of_period = {p.table: p for p in study.publication.tables if periods == [p.period]}
    for printed in study.publication.tables:
        wanted = id_from(f"{printed.table} {printed.period}")
        if printed.table not in of_period:
            ours, period = by_id.get(wanted), ""
        elif printed is of_period[printed.table]:
            ours, period = by_id.get(id_from(printed.table)), printed.period
        else:
            continue
        if ours and (columns := _side_by_side(printed, ours)):
            notes = _notes(study.publication, printed, quotes)
            title = ", ".join(filter(None, (ours.title, period)))
            yield Table(
                f"Published and ours: {title}",
                columns,
                notes,
                id=f"published-and-ours-{wanted}",
                section=ours.section,
                appendix=ours.appendix,
                intro=_agreement(study.publication, printed, columns),
            )


def _agreement(publication: Publication, printed: PublishedTable, columns: Sequence[Column]) -> str:
    figures = np.array([column.values for column in columns[len(printed.labels) :]])
    theirs, ours = figures[::2], figures[1::2]
    both = np.isfinite(theirs + ours)
    near = np.abs(ours - theirs)[both] <= _NEAR * np.abs(theirs)[both]
    return (
        f"This table sets our figures beside those in {printed.source} of "
        f"{publication.work.cited}. Of the {both.sum():,} that both give, {near.sum():,} of ours "
        f"lie within {_NEAR:.0%} of the paper's."
    )


def _side_by_side(printed: PublishedTable, ours: Table) -> list[Column]:
    own = {c.id: c for c in reversed(ours.columns)} | {c.title: c for c in ours.columns}
    if not own.keys() >= set(printed.labels):
        return []
    naming = [own[name] for name in printed.labels]
    places = {key: row for row, key in enumerate(zip(*(c.values for c in naming), strict=True))}
    keys = [row[: len(printed.labels)] for row in printed.rows]
    rows = [places.get(key, ours.rows) for key in keys]
    pairs = []
    for name, column in ((name, own[name]) for name in printed.columns if name in own):
        if column.kind in ("text", "date", "time"):
            continue
        values = np.append(column.values, np.nan)[rows]
        if np.isfinite(values).any():
            group = (
                f"{column.group}, {column.label}" if column.group and column.label else column.title
            )
            mine = Column(f"{column.title}, ours", values, column.kind, column.decimals)
            mine = replace(mine, group=group, label="Ours")
            pairs += [_as_printed(column.title, mine, printed.figures(name)), mine]
    labels = [Column.of(c.title, [key[i] for key in keys], "text") for i, c in enumerate(naming)]
    return [*labels, *pairs] if pairs else []


def _as_printed(title: str, ours: Column, figures: Sequence[Decimal | None]) -> Column:
    """With the paper's decimals. Where those vary, rounded to as few digits as all can give."""
    given = [figure.as_tuple() for figure in figures if figure is not None]
    places = {-int(figure.exponent) - 2 * (ours.kind == "percent") for figure in given}
    kind, decimals = ours.kind, max([0, *places])
    if kind == "significant" and len(places) == 1 and decimals <= _MOST_DECIMALS:
        kind = "number"
    elif kind == "significant":
        decimals = max(min((len(figure.digits) for figure in given), default=0), _FEWEST_DIGITS)
    values = np.array([np.nan if figure is None else float(figure) for figure in figures])
    return replace(
        ours,
        title=f"{title}, published",
        id="",
        label="Published",
        values=values,
        kind=kind,
        decimals=decimals,
    )


def _notes(publication: Publication, printed: PublishedTable, quotes: pd.DataFrame) -> list[str]:
    first, last = quotes["date"].min(), quotes["date"].max()
    notes = [
        f"Published figures are copied from {printed.source} of {publication.work.in_full}",
        "They are not results of this run.",
        f"The paper uses {publication.data}." if publication.data else "",
        f"Our quotes run from {first:%Y-%m-%d} to {last:%Y-%m-%d}.",
        printed.note,
    ]
    return list(filter(None, notes))
