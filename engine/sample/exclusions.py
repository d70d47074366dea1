"""Quotes that the user has set aside by name."""

import datetime as dt
from typing import Annotated

from engine.core.settings import Settings, setting


class ExcludedQuote(Settings, frozen=True, kw_only=True):
    date: Annotated[dt.date, setting("Date", "The date of the quote.")]
    expiry: Annotated[dt.date, setting("Expiry", "Its contract's expiry.")]
    strike: Annotated[float, setting("Strike", "Its contract's strike.", gt=0)]
    type: Annotated[str, setting("Type", "C for a call, or P for a put.", pattern="^[CP]$")]
    time: Annotated[
        dt.time | None, setting("Time", "One trade's time. With none, all of that date.")
    ] = None
