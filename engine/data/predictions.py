"""Read a file of prices that models outside Smilebench predicted."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Ints
from engine.core.errors import InputError
from engine.data.cells.column import Cells, is_missing
from engine.data.cells.contracts import read_right
from engine.data.cells.dates import date_readings, in_order, possible_orders
from engine.data.cells.numbers import read_numbers, weigh_marks
from engine.data.files.documents import Document, find_document
from engine.data.files.formats import open_grids
from engine.data.files.grid import Grid
from engine.data.mapping import header_key
from engine.data.market import Predictions
from engine.data.reading.layouts import vocabulary, words_of
from engine.data.source import Origin, Source
from engine.presentation.prose import listed
from engine.runtime.progress import silent

KEYS = ("date", "expiry", "strike", "type")
_LABELS = ("symbol", "root")
"""A file may have these too, to tell apart contracts that share the keys."""
_EXPORTED = {
    *("known_on", "train_from", "train_to", "underlying", "forward", "rate", "years", "days"),
    *("moneyness", "log_years", "walk_volatility", "atm_volatility", "log_return", "scaled_return"),
    *("smile_less_walk", "days_elapsed", "target", "weight", "implied_volatility", "price"),
}
"""The columns of features.csv and quotes.csv, to which a user may simply add their own."""
_QUOTED = {"bid", "ask", "close", "last", "settle", "settlement", "volume"}
_QUICK_FORMATS, _SMALL_BYTES = (".csv", ".tsv", ".txt", ".parquet"), 5 << 20
_SHAPE = f"It needs the columns {listed(KEYS)}, and a column of prices for each model."


def read_predictions(path: Path) -> Predictions:
    """Every column but the keys is a model. An empty cell is no prediction."""
    document = find_document(path)
    grid, name = _grid(document), document.name
    header = grid.header(1)
    lower = [title.lower() for title in header]
    if lacking := [key for key in KEYS if key not in lower]:
        raise InputError(f"{name} has no column called {listed(lacking, 'or')}. {_SHAPE}")
    if twice := next((title for title in lower if title and lower.count(title) > 1), ""):
        raise InputError(f"{name} has two columns called '{twice}'. Rename one.")
    models = {header[i]: i for i in _model_columns(lower)}
    if not models and "price" in lower:
        models = {path.name.partition(".")[0]: lower.index("price")}
    if not models:
        raise InputError(f"{name} has no column of predictions. {_SHAPE}")
    keys = {key: lower.index(key) for key in (*KEYS, *_LABELS) if key in lower}
    body = grid.body(1, dict.fromkeys([*keys.values(), *models.values()], False), silent)
    if len(body.overlong):
        raise InputError(f"{name}, line {body.overlong[0]}: It has more cells than the header.")
    rows = np.flatnonzero(~np.all([cells.blank for cells in body.columns.values()], axis=0))
    if not len(rows):
        raise InputError(f"{name} has no rows below its header. {_SHAPE}")
    cells = {title: body.columns[i].take(rows) for title, i in (keys | models).items()}
    table = _table(name, cells, list(models), body.lines[rows])
    first, last = (day.date() for day in (table["date"].min(), table["date"].max()))
    source = Source(
        name=name,
        role="predictions",
        layout=listed(models),
        exchange="",
        rows=len(table),
        first=first,
        last=last,
        sha256=document.sha256(),
        origin=Origin(path=str(path.absolute()), document=name),
    )
    return Predictions(source, table.drop(columns=list(models)), table[list(models)])


def holds_predictions(path: Path) -> bool:
    """Whether its header has the keys and a model's column, and nothing that marks it as quotes."""
    with suppress(InputError, OSError):
        if path.is_file() and (path.suffix in _QUICK_FORMATS or path.stat().st_size < _SMALL_BYTES):
            lower = [title.lower() for title in _grid(find_document(path)).header(1)]
            others = set(lower) - {*KEYS, *_LABELS}
            is_quotes = "train_to" not in others and any(map(_names_market_data, others))
            return set(KEYS) <= set(lower) and bool(_model_columns(lower)) and not is_quotes
    return False


def _names_market_data(title: str) -> bool:
    return header_key(title) in vocabulary() or not _QUOTED.isdisjoint(words_of(title))


def _grid(document: Document) -> Grid:
    grids = open_grids(document, "", lambda text: sum(key in text.lower() for key in KEYS))
    return next((g for g in grids if "strike" in map(str.lower, g.header(1))), grids[0])


def _model_columns(lower: Sequence[str]) -> list[int]:
    """R and pandas write their row numbers under no title."""
    others = {*KEYS, *_LABELS, *_EXPORTED, "", "unnamed: 0", "__index_level_0__"}
    return [i for i, title in enumerate(lower) if title not in others]


def _table(name: str, cells: dict[str, Cells], models: list[str], lines: Ints) -> pd.DataFrame:
    def check(title: str, is_wrong: Bools, noun: str) -> None:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise InputError(
                f"{name}, line {lines[row]}: '{cells[title][row]}' under {title} is not {noun}. "
                "Correct it, and load the file again."
            )

    table: dict[str, Array] = dict(_dates(name, {key: cells[key] for key in KEYS[:2]}))
    for key in KEYS[:2]:
        check(key, np.isnat(table[key]), "a date")
    proven = weigh_marks([cells[title] for title in ("strike", *models)]).proven
    for title in ("strike", *models):
        table[title] = read_numbers(cells[title], "comma" if proven == ["comma"] else "point")
        is_blank = title != "strike" and cells[title].parsed(_is_no_prediction, bool)
        check(title, np.isnan(table[title]) & ~np.asarray(is_blank), "a number")
    rights = cells["type"].parsed(read_right, float)
    check("type", np.isnan(rights), "C or P")
    labels = {key: cells[key].tolist() for key in _LABELS if key in cells}
    return pd.DataFrame({**table, "type": rights == 1, **labels})


def _is_no_prediction(text: str) -> bool:
    return is_missing(text) or text.lower().lstrip("+-") in ("", "na", "nan", "inf")


def _dates(name: str, columns: dict[str, Cells]) -> dict[str, Array]:
    readings = {
        text: date_readings(text, 30) for c in columns.values() for text in c.texts.tolist()
    }
    orders = possible_orders(readings.values())
    ways = {tuple(in_order(each, order) for each in readings.values()) for order in orders}
    if len(ways) != 1:
        raise InputError(f"The dates of {name} have no one reading. Write them as in 2024-01-31.")
    dates = dict(zip(readings, ways.pop(), strict=True))
    return {key: cells.parsed(dates.get, "M8[D]").astype("M8[s]") for key, cells in columns.items()}
