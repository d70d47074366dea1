"""Sriplung's view of a window of calls: a grid of cells by moneyness and by expiry."""

from dataclasses import dataclass, fields, replace
from typing import Annotated, Self

import numpy as np

from engine.core.arrays import Bools, Dates, Floats, Ints
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Model
from engine.models.loss import VOLATILITY_RANGE
from engine.presentation.prose import listed
from engine.pricing import black
from engine.sample.classes import expiry_names, moneyness_names
from engine.sample.contracts import Contracts, Quotes
from engine.sample.rules import check_edges

LEAST_VARIANCE = VOLATILITY_RANGE[0] ** 2


def moneyness(contracts: Contracts) -> Floats:
    """m = S/(K·e^(−rT)) − 1, with S net of dividends."""
    return contracts.forward / contracts.strike - 1


def years_beyond(contracts: Contracts, years: float) -> Floats:
    """Rounded, so that a single maturity is exactly at its own mean."""
    return np.round(contracts.years - years, 13)


def call_value(contracts: Contracts, variance: float | Floats) -> tuple[Floats, Floats]:
    """The Black-Scholes call at a variance, which is floored, and its slope in that variance."""
    volatility = np.sqrt(np.maximum(variance, LEAST_VARIANCE))
    terms = contracts.forward, contracts.strike, contracts.years, contracts.discount, volatility
    slope = black.vega(*terms) / (2 * volatility)
    return black.price(*terms, True), slope * (variance > LEAST_VARIANCE)


def call_less_own(contracts: Contracts) -> Floats:
    """By put-call parity, what a call is worth beyond each option: nothing, if that is a call."""
    return ~contracts.is_call * contracts.discount * (contracts.forward - contracts.strike)


@dataclass(frozen=True, eq=False)
class CellGrid:
    """The classes that have quotes. Cells are numbered by moneyness, and then by expiry."""

    edges: tuple[float, ...]
    classes: Ints
    """Which of the classes between the edges have quotes."""
    expiries: Dates
    columns: int
    """The number of expiry classes. The last also takes every later expiry."""

    @classmethod
    def of(cls, contracts: Contracts, edges: tuple[float, ...], most_expiries: int) -> Self:
        expiries = np.unique(contracts.expiry)
        classes = np.unique(_moneyness_class(contracts, edges))
        return cls(edges, classes, expiries, min(len(expiries), most_expiries))

    def __len__(self) -> int:
        return len(self.classes) * self.columns

    def cells(self, contracts: Contracts) -> Ints:
        """An option of a class or an expiry that the grid lacks goes to the nearest that it has."""
        row = _nearest(self.classes, _moneyness_class(contracts, self.edges))
        column = _nearest(self.expiries.astype(int), contracts.expiry.astype(int))
        return row * self.columns + np.minimum(column, self.columns - 1)

    def effects(self) -> Floats:
        """For each cell, the weights of a mean and of row and column effects that sum to zero."""
        rows, columns = np.divmod(np.arange(len(self)), self.columns)
        by_row, by_column = _contrasts(len(self.classes))[rows], _contrasts(self.columns)[columns]
        return np.column_stack([np.ones(len(self)), by_row, by_column])

    def labels(self, cell: int) -> tuple[str, str]:
        row, column = divmod(cell, self.columns)
        names = moneyness_names("S/K", self.edges)
        return names[self.classes[row]], expiry_names(self.columns)[column]


@dataclass(frozen=True, eq=False)
class Panel:
    """Quotes in order of cell, then time, then strike: the order in which errors are lagged."""

    grid: CellGrid
    quotes: Quotes
    cells: Ints

    @classmethod
    def of(cls, quotes: Quotes, grid: CellGrid) -> Self:
        cells = grid.cells(quotes)
        keys = quotes.is_call, quotes.expiry, quotes.strike, quotes.time, quotes.date, cells
        order = np.lexsort(keys)
        return cls(grid, quotes[order], cells[order])

    def __getitem__(self, rows: Bools) -> Self:
        return type(self)(self.grid, self.quotes[rows], self.cells[rows])

    @property
    def calls(self) -> Floats:
        """The market's prices, with each put turned into its call."""
        return self.quotes.price + call_less_own(self.quotes)

    @property
    def has_lag(self) -> Bools:
        return np.diff(self.cells, prepend=-1) == 0


class CellModel(Model, frozen=True, kw_only=True):
    """A model of calls that is fitted on a grid. It prices puts, and reads them, by parity."""

    family = families.MISPRICING
    arbitrage_free = False

    edges: Annotated[
        tuple[float, ...],
        setting(
            "Moneyness edges",
            "Where one class of S/K ends and the next begins, with S net of dividends.",
            min_length=1,
        ),
    ] = (0.9, 0.975, 1.025, 1.1)
    expiries: Annotated[
        int,
        setting(
            "Expiry classes",
            "The window's nearest expiries each make a class, and later ones join the last.",
            ge=1,
            le=20,
        ),
    ] = 5
    earlier_days: Annotated[
        int,
        setting(
            "Earlier days",
            "A window with too few quotes, such as one day, takes in so many days before it.",
            "days",
            ge=0,
            le=252,
        ),
    ] = 20

    def __post_init__(self) -> None:
        check_edges(self.edges)

    @property
    def estimation(self) -> str:
        """The sentences with which a subclass closes its `methodology`."""
        edges = listed(f"{edge:g}" for edge in self.edges)
        earlier = f" A window with too few quotes takes in the {self.earlier_days} days before it."
        return (
            "The parameters minimise the squares of $η$, with quotes in order of time within "
            "each cell, and prices leave the lagged error out. A cell is a class of $S/K$, "
            f"cut at {edges} with $S$ net of dividends, and one of the first {self.expiries} "
            f"expiries, the last of which takes all later ones."
            + (earlier if self.earlier_days else "")
        )

    @property
    def lookback(self) -> int:
        return self.earlier_days

    def fit(self, known: Known) -> Fit:
        panel = self.panel(known.at_least(1))
        if not (self.shortfall(panel) and known.earlier):
            return self.fit_panel(panel)
        parts = known.earlier, known.quotes
        joined = (
            np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(Quotes)
        )
        fit = self.fit_panel(self.panel(Quotes(*joined)))
        note = f"Too few quotes, so those of {self.earlier_days} earlier days are fitted too"
        return replace(fit, note=". ".join(filter(None, [note, fit.note])))

    def fit_panel(self, panel: Panel) -> Fit:
        if reason := self.shortfall(panel):
            raise NotEnoughDataError(reason)
        return self._estimate(panel)

    def panel(self, quotes: Quotes) -> Panel:
        return Panel.of(quotes, CellGrid.of(quotes, self.edges, self.expiries))

    def shortfall(self, panel: Panel) -> str:
        """Why the panel is too small to fit; empty if it is not."""
        count = self._parameter_count(panel.grid)
        return (
            f"Needs twice as many quotes as its {count} parameters"
            if len(panel.quotes) < 2 * count
            else ""
        )

    def _parameter_count(self, grid: CellGrid) -> int:
        return len(self.parameters)

    def _estimate(self, panel: Panel) -> Fit:
        raise NotImplementedError


def _moneyness_class(contracts: Contracts, edges: tuple[float, ...]) -> Ints:
    return np.searchsorted(edges, contracts.net_spot / contracts.strike, side="right")


def _nearest(rising: Ints, values: Ints) -> Ints:
    return np.searchsorted((rising[:-1] + rising[1:]) / 2, values)


def _contrasts(count: int) -> Floats:
    return np.vstack([np.eye(count - 1), -np.ones(count - 1)])


Grid = CellGrid
"""The name that released model files import."""
