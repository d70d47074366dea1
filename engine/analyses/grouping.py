"""Split quotes by their labels, for tables with a row for each group."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from engine.analyses.priced import Priced
from engine.core.arrays import Bools, Ints
from engine.core.settings import setting
from engine.core.values import Column, Where
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage

Dimension: TypeAlias = Literal["period", "type", "moneyness", "maturity"]
BySetting: TypeAlias = Annotated[
    tuple[Dimension, ...], setting("By", "The labels that make the rows, outermost first.")
]

ALL = "All"
LABEL_COLUMNS = {
    "period": "period",
    "type": "type",
    "moneyness": "moneyness_class",
    "maturity": "maturity_class",
}


@dataclass(frozen=True, eq=False)
class Group:
    labels: tuple[str, ...]
    rows: Ints
    where: Where


def split(
    priced: Priced,
    by: Sequence[Dimension],
    stage: Stage | None,
    *,
    totals: bool = True,
    among: Bools | None = None,
) -> list[Group]:
    """The groups that have quotes, each total ahead of its parts.

    With a stage, only the quotes compared in it count, and `among` narrows them further.
    A total of one part is left out.
    """

    def descend(group: Group) -> list[Group]:
        checkpoint()
        depth = len(group.labels)
        if depth == len(by):
            return [group]
        name = LABEL_COLUMNS[by[depth]]
        labels = priced.quotes[name].array
        codes = labels.codes[group.rows]
        parts = [
            Group((*group.labels, label), group.rows[codes == code], {**group.where, name: label})
            for code in range(len(labels.categories))
            if (codes == code).any()
            for label in [str(labels.categories[code])]
        ]
        total = Group(group.labels + (ALL,) * (len(by) - depth), group.rows, group.where)
        return ([total] if totals and len(parts) > 1 else []) + [
            g for part in parts for g in descend(part)
        ]

    where = {"compared": stage} if stage else {}
    rows = priced.select(where)
    return descend(Group((), rows if among is None else rows[among[rows]], where))


def label_columns(by: Sequence[Dimension], groups: Sequence[Group]) -> list[Column]:
    """The columns that name each group and count its quotes."""
    names = [
        Column.of(dimension.capitalize(), [group.labels[i] for group in groups], "text")
        for i, dimension in enumerate(by)
    ]
    return [*names, Column.of("Quotes", [len(group.rows) for group in groups], "integer")]
