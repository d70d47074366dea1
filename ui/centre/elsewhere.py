"""What a search of the results finds besides their tables: figures, and analyses to add."""

from collections.abc import Callable
from functools import partial

from engine.core.ids import id_from
from engine.presentation.search import words_for
from ui.docks.series import SeriesDock
from ui.docks.tables import TablesDock
from ui.state import State
from widgets.finder import Entry


def found_elsewhere(
    state: State, series: SeriesDock, tables: TablesDock
) -> list[tuple[Entry, Callable[[], None]]]:
    """Each with what choosing it does."""
    if not (state.run and state.catalogue):
        return []
    found: list[tuple[Entry, Callable[[], None]]] = []
    for figure in state.run.shown.views.series:
        words = words_for(figure.id, figure.title, "figure plot")
        entry = Entry(figure.title, words, "Figures", only_if_sought=True)
        found.append((entry, partial(series.show_figure, figure.title)))
    present = {choice.id for choice in state.run.results.study.analyses}
    for id, analysis in state.catalogue.analyses.items():
        if id not in present:
            words = words_for(id_from(analysis.name), analysis.name, analysis.summary)
            group = "Add to the study"
            entry = Entry(analysis.name, words, group, analysis.summary, only_if_sought=True)
            found.append((entry, partial(tables.show_analysis, id)))
    return found
