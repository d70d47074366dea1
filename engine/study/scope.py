"""How much a run covers."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.priced import Priced
from engine.core.arrays import Dates


@dataclass(frozen=True, eq=False)
class Scope:
    dates: Dates
    """Those with quotes, in order."""
    quotes: int
    is_american: bool
    """Whether some quotes were valued as American."""

    @classmethod
    def of(cls, priced: Priced) -> "Scope":
        return cls(priced.dates, len(priced.quotes), priced.is_american)

    @property
    def span(self) -> str:
        """As in "2024-01-02 to 2024-03-28", one date, or nothing."""
        return " to ".join(dict.fromkeys(map(str, (*self.dates[:1], *self.dates[-1:]))))

    def __or__(self, other: "Scope") -> "Scope":
        dates = np.union1d(self.dates, other.dates)
        return Scope(dates, self.quotes + other.quotes, self.is_american or other.is_american)
