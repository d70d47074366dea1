"""Load a market, or one for each of several symbols, from files in one call."""

import datetime
from collections.abc import Iterable
from numbers import Real
from typing import Any, get_args

from engine.core.errors import InputError
from engine.data.library import Library, Markets, Paths, listed
from engine.data.mapping import load_mapping
from engine.data.market import Market
from engine.data.options import ImportOptions
from engine.data.source import Role
from engine.data.underlyings import ALL_SYMBOLS, names_several
from engine.runtime.progress import CancelToken, Progress, silent


def load_market(
    *paths: Paths,
    quotes: Paths = (),
    underlying: Paths = (),
    futures: Paths = (),
    rates: Paths | float | None = None,
    dividends: Paths | float | None = None,
    volatility: Paths = (),
    predictions: Paths = (),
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
    state none, and `mapping` names saved mappings. `predictions` are prices from outside models.

    What a file leaves open raises an `InputError` that names a command-line flag. Give the answer
    here under the same name: `date_order="dmy"` for `--date-order dmy`.
    """
    if names_several(symbol or ""):
        raise InputError(f"'{symbol}' names several symbols, and a market has one. Choose one.")
    files = {"quotes": quotes, "underlying": underlying, "futures": futures, "rates": rates}
    files |= {"dividends": dividends, "volatility": volatility, "mapping": mapping}
    files["predictions"] = predictions
    given: dict[str, Any] = {**files, **answers, "progress": progress, "cancel": cancel}
    return added_to(Library(), *paths, symbol=symbol, date=date, **given).market


def load_markets(*paths: Paths, symbol: str | Iterable[str] = ALL_SYMBOLS, **given: Any) -> Markets:
    """As `load_market`, but a market for each of these symbols, by symbol. Files are read once."""
    symbols = symbol if isinstance(symbol, str) else ",".join(symbol)
    return added_to(Library(), *paths, symbol=symbols, **given).markets


def added_to(
    library: Library,
    *paths: Paths,
    rates: Paths | float | None = None,
    dividends: Paths | float | None = None,
    mapping: Paths = (),
    predictions: Paths = (),
    progress: Progress = silent,
    cancel: CancelToken | None = None,
    **answers: Any,
) -> Library:
    """The library with more data, which is given as to `load_market`."""
    files: dict[Role | None, Paths] = {None: [path for given in paths for path in listed(given)]}
    constants = {"rates": _files(rates), "dividends": _files(dividends)}
    for role in get_args(Role):
        files[role] = answers.pop(role, constants.get(role, ()))
    options = ImportOptions.from_answers(
        answers,
        tuple(load_mapping(path) for path in listed(mapping)),
    )
    library = library.add_by_role(files, options, progress=progress, cancel=cancel)
    used = {source.layout for source in library.sources}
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
    return library.with_predictions(predictions) if listed(predictions) else library


def _files(given: Paths | float | None) -> Paths:
    return () if given is None or isinstance(given, Real | float | int) else given
