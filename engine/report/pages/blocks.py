"""The parts that a report is made of. Every string among them is plain text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from engine.core.values import Figure, Table
from engine.presentation.method import Reference
from engine.report.formula import Row
from engine.report.pages.panels import TableLayout
from engine.report.symbols import slug


@dataclass(frozen=True)
class Heading:
    text: str
    level: Literal[1, 2, 3] = 1
    is_numbered: bool = True
    is_turned: bool = False


@dataclass(frozen=True)
class Label:
    """What a table or a figure is referred to by. In a paragraph, it is a live reference."""

    kind: Literal["Table", "Figure"]
    number: int
    key: str
    """As in "tab:ranking": in ASCII, and unique in its report."""


@dataclass(frozen=True)
class Paragraph:
    pieces: Sequence[str | Row | Label]
    """Prose, formulas and references."""
    is_turned: bool = False


@dataclass(frozen=True)
class Points:
    """A list with bullets."""

    texts: Sequence[str]


@dataclass(frozen=True)
class Caution:
    """It stands in a frame."""

    text: str


@dataclass(frozen=True)
class Equation:
    number: int
    formula: Row


@dataclass(frozen=True)
class NumberedTable:
    label: Label
    layout: TableLayout


@dataclass(frozen=True)
class NumberedFigure:
    label: Label
    figure: Figure


@dataclass(frozen=True)
class References:
    works: Sequence[Reference]


Block: TypeAlias = (
    Heading | Paragraph | Points | Caution | Equation | NumberedTable | NumberedFigure | References
)


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    creator: str
    blocks: Sequence[Block]


def label_key(item: Table | Figure) -> str:
    """By id and not by number, so that a thesis keeps finding it as others come and go."""
    prefix = "tab" if isinstance(item, Table) else "fig"
    return f"{prefix}:{slug(item.id) or 'untitled'}"


def is_turned(block: Block) -> bool:
    if isinstance(block, Heading | Paragraph):
        return block.is_turned
    return isinstance(block, NumberedTable) and block.layout.is_turned


def turned_together(blocks: Sequence[Block]) -> list[Block]:
    """A turned table takes its paragraph and heading along, which would fill a page alone."""
    found = list(blocks)
    for place in reversed(range(len(found) - 1)):
        block, following = found[place : place + 2]
        leads = isinstance(block, Heading) or isinstance(following, NumberedTable)
        if isinstance(block, Heading | Paragraph) and leads and is_turned(following):
            found[place] = replace(block, is_turned=True)
    return found


def prose(*sentences: str) -> list[Block]:
    """A paragraph, unless there is nothing to say."""
    text = " ".join(" ".join(sentences).split())
    return [Paragraph([text])] if text else []


def points(texts: Sequence[str]) -> list[Block]:
    return [Points(texts)] if texts else []
