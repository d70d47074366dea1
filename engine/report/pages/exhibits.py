"""Tables and figures with their numbers, each after the paragraph that introduces it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.core.ids import unused_id
from engine.core.values import Figure, Series, Table
from engine.report.pages.blocks import (
    Block,
    Label,
    NumberedFigure,
    NumberedTable,
    Paragraph,
    label_key,
)
from engine.report.pages.journal import journal_table, named
from engine.report.pages.panels import lay_out
from engine.report.symbols import parameter_in_print
from engine.runtime.progress import checkpoint
from engine.study.results import Results

_ITSELF = re.compile(r"\b[Tt]his (?:table|figure)\b")


class Exhibits:
    def __init__(self, results: Results, in_order: Sequence[Table | Figure]) -> None:
        self._results, self.names = results, printed_names(results)
        self._labels: dict[Table | Figure, Label] = {}
        counts = Counter[bool]()
        for item in in_order:
            counts[is_table := isinstance(item, Table)] += 1
            key = unused_id(label_key(item), [label.key for label in self._labels.values()])
            self._labels[item] = Label("Table" if is_table else "Figure", counts[is_table], key)

    def label(self, item: Table | Figure) -> Label:
        return self._labels[item]

    def title(self, item: Table | Figure) -> str:
        return f"“{named(item.title, self.names)}”"

    def has_said(self, text: str) -> bool:
        return any(text in item.intro or text in item.notes for item in self._labels)

    def placed(self, items: Sequence[Table | Figure], *, may_turn: bool = True) -> Iterator[Block]:
        for item in items:
            checkpoint()
            yield self._introduction(item)
            if isinstance(item, Figure):
                yield NumberedFigure(self.label(item), for_print(self._results, item))
            else:
                table = journal_table(item, self.names)
                yield NumberedTable(self.label(item), lay_out(table, may_turn=may_turn))

    def _introduction(self, item: Table | Figure) -> Paragraph:
        """One that does not point to its subject, or is missing, gets a sentence that does."""
        text = with_minus_signs(item.intro)
        before, *after = _ITSELF.split(text, maxsplit=1)
        if not after:
            before, after = "", [f" shows {self.title(item)}. {text}".rstrip()]
        return Paragraph([*filter(None, [before]), self.label(item), *after])


def for_print(results: Results, figure: Figure) -> Figure:
    """With models by name. A figure that is pasted elsewhere must say that its data is made up."""
    names = printed_names(results)

    def spelt_out(series: Series) -> Series:
        is_named = series.x.dtype.kind in "OU"
        x = np.array([named(str(x), names) for x in series.x], object) if is_named else series.x
        return replace(series, name=named(series.name, names), x=x)

    notes = [*figure.notes, *(["The data is simulated."] if results.simulated else [])]
    return replace(
        figure,
        title=named(figure.title, names),
        y_axis=replace(figure.y_axis, label=named(figure.y_axis.label, names)),
        series=list(map(spelt_out, figure.series)),
        notes=notes,
    )


def with_minus_signs(text: str) -> str:
    """A line may break after a hyphen, which would part a figure from its sign."""
    return re.sub(r"(?<=[ (])-(?=\d)", "−", text)


def printed_names(results: Results) -> dict[str, str]:
    """How print shows each parameter's name and each model's id."""
    parameters = results.priced.parameters["parameter"].unique()
    models = {model.id: model.name for model in results.priced.models}
    return {name: parameter_in_print(name) for name in parameters} | models
