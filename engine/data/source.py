"""What is remembered of each file that went into a Market."""

from datetime import date
from typing import Literal, TypeAlias

import msgspec
from msgspec.structs import force_setattr, replace

from engine.core.ids import id_from
from engine.core.notices import Notice

Role: TypeAlias = Literal["quotes", "underlying", "futures", "rates", "dividends", "volatility"]

DUPLICATE, CLASHING = "duplicate", "differs-from-an-earlier-row"
"""The ids of the reasons to drop a row that repeats another."""


def exchange_named_in(name: str) -> str:
    """The exchange of a project or mapping of format 1 or 2, which was a word of a name."""
    return next((word for word in ("TAIFEX", "NSE", "KRX", "Deribit") if word in name.split()), "")


class Dropped(msgspec.Struct, frozen=True):
    """The rows of a file that were left out for one reason."""

    reason: str
    lines: tuple[tuple[int, int], ...]
    """Runs of line numbers, counted from 1, both ends included."""
    id: str = ""
    """The reason's id. By default it is made from the reason's words."""

    def __post_init__(self) -> None:
        if not self.id:
            force_setattr(self, "id", id_from(self.reason))

    @property
    def count(self) -> int:
        return sum(last - first + 1 for first, last in self.lines)


class Origin(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What it takes to read a file again."""

    path: str
    document: str
    """Its name among the files of its folder or archive."""
    answers: tuple[tuple[str, str], ...] = ()
    mapping: str = ""
    """The user's own, as TOML."""
    sheet: str = ""
    symbol: str = ""
    """The one that was given to quotes that name none."""


class Source(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    role: Role | Literal["predictions"]
    layout: str
    """The name of the layout or of the user's mapping, which is only shown."""
    layout_id: str = ""
    """The known layout that the file has, with or without a mapping."""
    exchange: str | None = None
    """Empty if unknown. Left out, as in a project of format 1 or 2, it is read from `layout`."""
    rows: int
    """How many quotes or observations were kept."""
    first: date | None = None
    last: date | None = None
    sha256: str = ""
    dropped: tuple[Dropped, ...] = ()
    warnings: tuple[str, ...] = ()
    """The notices as text. Given alone, as in a project of format 1, they become the notices."""
    notices: tuple[Notice, ...] = ()
    origin: Origin | None = None

    def __post_init__(self) -> None:
        if self.exchange is None:
            force_setattr(self, "exchange", exchange_named_in(self.layout))
        if self.notices:
            force_setattr(self, "warnings", tuple(notice.with_flag for notice in self.notices))
        else:
            force_setattr(self, "notices", tuple(map(Notice, self.warnings)))

    def with_notices(self, *notices: Notice) -> "Source":
        """With these in place of its own."""
        notices = tuple(dict.fromkeys(notices))
        return replace(self, notices=notices, warnings=tuple(n.with_flag for n in notices))
