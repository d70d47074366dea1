"""Load a market from files in one call."""

import datetime
from numbers import Real

from engine.core.errors import InputError
from engine.data.library import Library, Paths, listed
from engine.data.mapping import load_mapping
from engine.data.market import Market
from engine.data.options import ImportOptions
from engine.runtime.progress import CancelToken, Progress, silent


def load_market(
    *paths: Paths,
    quotes: Paths = (),
    underlying: Paths = (),
    futures: Paths = (),
    rates: Paths | float | None = None,
    dividends: Paths | float | None = None,
    volatility: Paths = (),
    symbol: str | None = None,
    date: datetime.date | str | None = None,
    mapping: Paths = (),
    progress: Progress = silent,
    cancel: CancelToken | None = None,
    **answers: str,
) -> Market:
    """Read files, folders or archives into the Market of one symbol.

    `paths` have their role recognised. `rates` and `dividends` may be a constant, in percent a
    year. `volatility` is a published index such as the VIX. `date` is the quote date of files that
    state none, and `mapping` names saved mappings.

    What a file leaves open raises an `InputError` that names a command-line flag. Give the answer
    here under the same name: `date_order="dmy"` for `--date-order dmy`.
    """
    options = ImportOptions.from_answers(
        {"symbol": symbol or "", "date": str(date or ""), **answers},
        tuple(load_mapping(path) for path in listed(mapping)),
    )
    library = Library().add_by_role(
        {
            None: [path for given in paths for path in listed(given)],
            "quotes": quotes,
            "underlying": underlying,
            "futures": futures,
            "rates": _files(rates),
            "dividends": _files(dividends),
            "volatility": volatility,
        },
        options,
        progress=progress,
        cancel=cancel,
    )
    used = {source.layout for source in library.market.sources}
    if unused := [each.name for each in options.mappings if each.name not in used]:
        raise InputError(
            f"The mapping '{unused[0]}' fits none of the files, as their headers differ from its. "
            "Leave it out, or make a new one in the import dialog."
        )
    if isinstance(rates, Real):
        library = library.with_rate(float(rates))
    if isinstance(dividends, Real):
        library = library.with_yield(float(dividends))
    if not library.market.sources:
        raise InputError("No files were given. Name at least one file of option quotes.")
    return library.market


def _files(given: Paths | float | None) -> Paths:
    return () if given is None or isinstance(given, Real | float | int) else given
