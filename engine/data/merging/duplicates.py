"""Keep files that overlap from doubling their rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Ints
from engine.data.merging.ledger import Ledger
from engine.data.source import CLASHING, DUPLICATE
from engine.runtime.progress import checkpoint

_MANY, _OFTEN = 10, 0.05
_CLASH = "{count} rows, from line {line}, repeat an earlier row with other values."


def drop_duplicates(
    ledger: Ledger, identity: Sequence[str], values: Sequence[str], one_each: bool
) -> None:
    """Rows with the same `identity` are the same observation, and the first loaded stands.

    Trades are the exception: a file may list many alike in one second, so its nth such trade
    matches only the nth of another file. Unless `one_each`, one file's rows that differ in their
    `values` are treated in that way too, as contracts that the file does not tell apart.
    """
    is_trade = ~np.isnat(ledger["time"]) if "time" in ledger else np.zeros(len(ledger), bool)
    if not len(ledger) or (len(ledger.parts) == 1 and is_trade.all()):
        return
    key = _key([ledger[name] for name in identity if name in ledger], len(ledger))
    if _all_differ(key):
        return
    rows = np.flatnonzero(pd.Index(key).duplicated(keep=False))
    key, file, is_trade = key[rows], ledger.file[rows], is_trade[rows]
    content = _key([key, *(ledger[name][rows] for name in values if name in ledger)], len(rows))
    may_repeat = is_trade if one_each else is_trade | _is_muddled(ledger, key, content, file)
    copy = repeats(content) & ~may_repeat
    turn = _turn(key, file, counted=may_repeat | ~repeats(content, file))
    turn[~is_trade & one_each] = 0
    again = repeats(key, turn)
    copy |= again & repeats(content)
    state = np.zeros(len(ledger), np.int8)
    state[rows] = np.select([copy, again, (turn > 0) & ~is_trade], [1, 2, 3])
    ledger.warn(state == 3, f"{_CLASH} The file does not tell them apart, so all were kept.")
    ledger.drop(state == 1, "duplicate", id=DUPLICATE)
    ledger.drop(
        state[state != 1] == 2,
        "differs from an earlier row",
        f"{_CLASH} The first stands.",
        id=CLASHING,
    )


def _is_muddled(ledger: Ledger, key: Ints, content: Ints, file: Array) -> Bools:
    """In a file whose rows often clash, even two that are alike may be different contracts."""
    clashes = repeats(key, file) & ~repeats(content, file)
    sizes = np.bincount(ledger.file)
    return (np.bincount(file, clashes, len(sizes)) > np.maximum(_MANY, sizes * _OFTEN))[file]


def _key(columns: Sequence[Array | pd.Categorical], rows: int) -> Ints:
    """One number for each distinct combination of the columns' values."""
    key, combinations = np.zeros(rows, np.int64), 1
    for column in columns:
        checkpoint()
        codes, count = _codes(column)
        if count == 1:
            continue
        if combinations * count >= 2**62:
            key, seen = pd.factorize(key)
            combinations = len(seen)
        key *= count
        key += codes
        combinations *= count
    return key


def _codes(column: Array | pd.Categorical) -> tuple[Array, int]:
    """For each row a number below a count, the same for the same value."""
    if isinstance(column, pd.Categorical):
        return column.codes, len(column.categories)
    if column.dtype.kind == "b":
        return column, 2
    if (
        column.dtype == "datetime64[s]" and not np.isnat(column).any()
    ):  # dates are whole days already
        days = column.view(np.int64) // 86_400
        days -= days.min()
        return days, int(days.max()) + 1
    codes, distinct = pd.factorize(column, size_hint=1024)
    return codes + 1, len(distinct) + 1


def repeats(*columns: Array) -> Bools:
    """The rows whose values in all these columns an earlier row has too."""
    key = _key(columns, len(columns[0]))
    return np.zeros(len(key), bool) if _all_differ(key) else pd.Index(key).duplicated()


def _all_differ(key: Ints) -> bool:
    """The usual case. Files are mostly in order, which a stable sort is quickest to exploit."""
    ordered = np.sort(key, kind="stable")
    return bool((ordered[1:] != ordered[:-1]).all())


def _turn(key: Ints, file: Array, counted: Bools) -> Ints:
    """How many counted rows with the same key come before each in its own file."""
    return np.maximum(pd.Series(counted).groupby([key, file]).cumsum().to_numpy() - 1, 0)
