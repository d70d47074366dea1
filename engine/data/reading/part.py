"""What one file gives in one role, before it is set beside the other files."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from engine.core.arrays import Ints
from engine.data.source import Source


@dataclass(frozen=True, eq=False)
class Part:
    source: Source
    """Its warnings so far. The rest is filled in when it is set beside the other files."""
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Some columns of its role's schema, for every symbol in the file, and each row's `line`.

    Where contracts have a TAIFEX month, `nominal` is the day that it names. Their `expiry` is then
    NaT unless the file states it, because it depends on the trading days of the other files.
    """
    lost: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """For each reason, the `line` of the rows left out, and their `symbol` if the file has one."""
    fallback: bool = False
    """Rates or yields that came beside quotes, and give way to a file of their own."""
    causes: Mapping[str, Ints] = field(default_factory=dict)
    """The lines of the lost quotes by cause: a field that failed, "clutter" or "session"."""


def symbols_in(parts: Iterable[Part], role: str = "quotes") -> tuple[str, ...]:
    """The one with most rows first."""
    rows: Counter[str] = Counter()
    for part in parts:
        if part.source.role == role and "symbol" in part.table:
            names = part.table["symbol"].astype("category").cat
            if len(names.categories) == 1:
                rows[names.categories[0]] += len(part.table)
            else:
                rows.update(part.table["symbol"].value_counts().to_dict())
    return tuple(sorted((name for name in +rows if name), key=lambda name: (-rows[name], name)))
