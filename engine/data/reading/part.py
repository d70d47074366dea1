"""What one file gives in one role, before it is set beside the other files."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from engine.data.source import Source


@dataclass(frozen=True, eq=False)
class Part:
    source: Source
    """Its warnings so far. Its rows, dates and dropped rows are filled in beside the other files."""
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Some columns of its role's schema, for every symbol in the file, and each row's `line`.

    Where contracts have a TAIFEX month, `nominal` is the day that it names. Their `expiry` is then
    NaT unless the file states it, because it depends on the trading days of the other files.
    """
    lost: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """For each reason, the `line` of the rows left out, and their `symbol` if the file has one."""
    fallback: bool = False
    """Rates or yields that came beside quotes, and give way to a file of their own."""
