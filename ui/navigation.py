"""What leads to what: from a cell, a point or a quote, to the dock that explains it."""

from dataclasses import dataclass

import numpy as np

from ui.docks.fit import FitDock
from ui.docks.quotes import QuotesDock
from ui.docks.smile import SmileDock
from ui.state import State
from widgets.tables.view import TableView


@dataclass(frozen=True)
class Navigation:
    state: State
    smile: SmileDock
    quotes: QuotesDock
    fit: FitDock

    def open_cell(self, grid: TableView, row: int, column: int) -> None:
        where = grid.where(row, column)
        if where is None:
            self.state.note("That row does not stand for a set of quotes.")
        elif "fit" in where:
            self.open_fit(grid, row, column)
        elif where.keys() - {"compared"} == {"date"}:
            date, stage = np.datetime64(where["date"], "D"), where.get("compared", "")
            self.smile.show_date(date, self._model(grid, row, column), stage)
        else:
            parts = [
                f"compared {text}" if key == "compared" else text for key, text in where.items()
            ]
            origin = ", ".join([grid.table.title, *parts])
            self.quotes.show_quotes(where, origin, self._model(grid, row, column))

    def open_fit(self, grid: TableView, row: int, column: int) -> None:
        """Open the fit of the cell's model and date. What the cell does not name stays as it is."""
        where = grid.where(row, column) or {}
        dates = [c.values[row] for c in grid.table.columns if c.kind == "date"]
        date = np.datetime64(where.get("date") or next(iter(dates), "NaT"), "D")
        model = where.get("fit") or self._model(grid, row, column)
        self.fit.show_fit(model, None if np.isnat(date) else date)

    def _model(self, grid: TableView, row: int, column: int) -> str:
        from engine.analyses.views.misses import model_of_cell

        assert self.state.shown
        return model_of_cell(self.state.shown.priced, grid.table, row, column)
