"""The files that are loaded, and the Market that they make for each underlying."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from engine.core.arrays import Bools
from engine.core.errors import InputError
from engine.data.files.documents import find_document, find_documents
from engine.data.market import ALWAYS, Market, Predictions, constant_rate, constant_yield
from engine.data.merging.assemble import TABLES, assemble
from engine.data.merging.markets import names_for, with_symbol
from engine.data.options import ImportOptions, Question
from engine.data.predictions import read_predictions
from engine.data.products import clean_symbol, underlying_of
from engine.data.reading.part import Part, symbols_in
from engine.data.reading.reader import Request, read_all
from engine.data.source import Origin, Role, Source
from engine.data.underlyings import TICKER, Ownership, names_several, symbols_named
from engine.presentation.prose import abridged
from engine.runtime.progress import CancelToken, Progress, cancellable, portion, silent

AnyPath: TypeAlias = str | PathLike[str]
Paths: TypeAlias = AnyPath | Iterable[AnyPath]

_NO_OPTIONS = ImportOptions()
_READING_SHARE = 0.9
_LARGEST_PERCENT = 1_000


@dataclass(frozen=True, eq=False)
class Library:
    """Never changed: each method returns another, so a failed import leaves this one whole."""

    market: Market = field(default_factory=Market)
    rate: float | None = None
    """A constant in percent, which stands in for any rate files."""
    dividend_yield: float | None = None
    _symbol: str = ""
    _parts: tuple[Part, ...] = ()
    _stored: Market = field(default_factory=Market)
    """Data that came without its files."""
    _others: tuple[Market, ...] = ()
    """The same, of other underlyings."""
    several: str = ""
    """The symbols to study, as in "BTC,ETH" or "all", where not `market`'s alone."""
    predictions: tuple[Predictions, ...] = ()
    """Every underlying's market gets them."""

    @classmethod
    def of(cls, market: Market, others: Iterable[Market] = (), several: str = "") -> "Library":
        """Carry on from markets whose files may be gone."""
        rate, dividend_yield = _constant(market.rates, "rate"), _constant(market.dividends, "yield")
        stored, *rest = (
            replace(
                _with_predictions(each, ()),
                rates=each.rates if rate is None else each.rates[:0],
                dividends=each.dividends if dividend_yield is None else each.dividends[:0],
            )
            for each in (market, *others)
        )
        symbol = next(iter(symbols_in(_stored_parts(stored))), market.symbol)
        library = cls(market, rate, dividend_yield, symbol, (), stored, tuple(rest), several)
        return replace(library, predictions=market.predictions)

    @property
    def sources(self) -> tuple[Source, ...]:
        """Every file. `market` has the account of those that it draws on."""
        stored = (source for market in self._others for source in market.sources)
        own = {(*_file(source), source.role) for source in self.market.sources}
        every = (*self._stored.sources, *stored, *(part.source for part in self._parts))
        others = {key: s for s in every if (key := (*_file(s), s.role)) not in own}
        return (*self.market.sources, *others.values())

    @property
    def markets(self) -> "Markets":
        return Markets(self)

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        """Every symbol that has quotes, the one with most first."""
        return symbols_in(self._all_parts)

    def add(
        self,
        paths: Paths,
        options: ImportOptions = _NO_OPTIONS,
        *,
        role: Role | None = None,
        progress: Progress = silent,
        cancel: CancelToken | None = None,
    ) -> "Library":
        """With these files, folders or archives too. A file that was loaded is read afresh."""
        return self.add_by_role({role: paths}, options, progress=progress, cancel=cancel)

    def add_by_role(
        self,
        paths: Mapping[Role | None, Paths],
        options: ImportOptions = _NO_OPTIONS,
        *,
        progress: Progress = silent,
        cancel: CancelToken | None = None,
    ) -> "Library":
        """The files under None have their role recognised."""
        library = Library() if self.market.simulated else self
        options = replace(options, symbol=options.symbol or library.several)
        with cancellable(cancel):
            requests = [
                (document, role)
                for role, given in paths.items()
                for path in listed(given)
                for document in find_documents(path)
            ]
            new: Sequence[Part] = _read(requests, options, progress)
            library = library._without([part.source for part in new])
            with _asking_about(new):
                names = names_for(library._all_parts, new, library._symbol, options)
                library, new = library._renamed(names), _renamed(new, names)
                return library._with(new, options.symbol, symbols_in(new), progress)

    def with_predictions(self, paths: Paths) -> "Library":
        """A file of the same name as an earlier one takes its place."""
        files = (*self.predictions, *map(read_predictions, listed(paths)))
        latest = {file.source.name: file for file in files}
        return replace(self, predictions=tuple(latest.values()))._rebuilt(from_parts=False)

    def reread(
        self, origins: Sequence[Origin], options: ImportOptions, progress: Progress = silent
    ) -> "Library":
        """With these loaded files read afresh, in place of what they gave before."""
        requests = [(find_document(Path(o.path), o.document), None) for o in origins]
        options = replace(options, symbol=self.several or options.symbol)
        new = _read(requests, options, progress)
        given = {origin.document: origin.symbol for origin in origins if origin.symbol}
        of_sheet = {s.name: s.origin.symbol for s in self.market.sources if s.origin}
        names = {
            part: of_sheet.get(part.source.name) or given[origin.document]
            for part in new
            if (origin := part.source.origin) and origin.document in given
            if part.source.role == "quotes" and not symbols_in([part])
        }
        paths = {part.source.name: part.source.origin.path for part in new if part.source.origin}
        earlier = [s for s in self.market.sources if s.name in paths and _is_at(s, paths[s.name])]
        return self._without(earlier)._with(_renamed(new, names), options.symbol, (), progress)

    def remove(self, source: Source) -> "Library":
        """Without the file behind one of the market's sources."""
        if source.role == "predictions":
            others = tuple(file for file in self.predictions if file.source != source)
            return replace(self, predictions=others)._rebuilt(from_parts=False)
        library = self._without([source])
        if underlying_of(self._symbol) not in library.symbols and self._symbol in self.symbols:
            library = replace(library, _symbol=next(iter(library.symbols), ""))
        return library._rebuilt()

    def with_symbol(self, symbol: str) -> "Library":
        """One, or several as in "BTC,ETH" or "all"."""
        return self._with((), symbol, (), silent)

    def market_of(self, symbol: str) -> Market:
        """It is made afresh, so that only those in use take up memory."""
        is_shared = self.several or self._others or any(TICKER in p.table for p in self._parts)
        stored, parts = self._stored, list(self._parts)
        if is_shared:
            stored = self._stored_by_symbol.get(underlying_of(symbol), Market())
            parts = self._ownership.parts_of(symbol)
        market = assemble([*_stored_parts(stored), *parts], symbol)
        market = replace(market, sources=(*stored.sources, *(s for s in market.sources if s.name)))
        if stored.simulated:
            market = replace(market, symbol=stored.symbol, simulated=True)
        return self._with_constants(market)

    def with_rate(self, percent: float | None) -> "Library":
        """None returns to the rate files."""
        return replace(self, rate=_checked(percent, "rate"))._rebuilt(percent is None)

    def with_yield(self, percent: float | None) -> "Library":
        library = replace(self, dividend_yield=_checked(percent, "dividend yield"))
        return library._rebuilt(percent is None)

    @cached_property
    def _all_parts(self) -> list[Part]:
        stored = (self._stored, *self._others)
        return [*(part for market in stored for part in _stored_parts(market)), *self._parts]

    @cached_property
    def _stored_by_symbol(self) -> dict[str, Market]:
        stored = (self._stored, *self._others)
        return {symbol: each for each in stored for symbol in symbols_in(_stored_parts(each))}

    @cached_property
    def _ownership(self) -> Ownership:
        return Ownership(self._parts, self.symbols)

    def _with(
        self, new: Sequence[Part], wanted: str, arriving: Sequence[str], progress: Progress
    ) -> "Library":
        several = wanted if names_several(wanted) else ""
        library = replace(self, _parts=(*self._parts, *new), several=several)
        if several:
            named = symbols_named(several, library.symbols)
            present = [name for name in named if underlying_of(name) in library.symbols]
            wanted = self._symbol if self._symbol in present else next(iter([*present, *named]), "")
        symbol = library._choose_symbol(clean_symbol(wanted), arriving)
        library = replace(library, _symbol=symbol)._rebuilt()
        progress(1, "Loaded")
        return library

    def _renamed(self, names: Mapping[Part, str]) -> "Library":
        stored = self._stored
        for part, symbol in names.items():
            if not part.source.name:
                stored = replace(stored, quotes=with_symbol(part, symbol).table)
        return replace(self, _parts=_renamed(self._parts, names), _stored=stored)

    def _choose_symbol(self, wanted: str, arriving: Sequence[str]) -> str:
        symbols = self.symbols
        if wanted:
            if not symbols or underlying_of(wanted) in symbols:
                return wanted
            prompt = f"The files hold no quotes for {wanted}. Which symbol do you want?"
            raise Question("symbol", prompt, symbols)
        current = underlying_of(self._symbol)
        if not symbols or (current in symbols and (not arriving or current in arriving)):
            return self._symbol
        if len(symbols) == 1:
            return symbols[0]
        prompt = f"The files hold quotes for {len(symbols)} symbols. Which one do you want?"
        raise Question("symbol", prompt, symbols)

    def _without(self, sources: Sequence[Source]) -> "Library":
        files = set(map(_file, sources))
        parts = tuple(part for part in self._parts if _file(part.source) not in files)
        stored = [self._stored, *self._others]
        for place, market in enumerate(stored):
            for source in market.sources:
                if _file(source) in files:
                    stored[place] = _without_stored(stored[place], source)
        return replace(self, _parts=parts, _stored=stored[0], _others=tuple(stored[1:]))

    def _rebuilt(self, from_parts: bool = True) -> "Library":
        market = self.market_of(self._symbol) if from_parts else self._with_constants(self.market)
        return replace(self, market=market)

    def _with_constants(self, market: Market) -> Market:
        if self.rate is not None:
            market = replace(market, rates=constant_rate(self.rate / 100))
        if self.dividend_yield is not None:
            market = replace(market, dividends=constant_yield(self.dividend_yield / 100))
        return _with_predictions(market, self.predictions)


class Markets(Mapping[str, Market]):
    """The market of each symbol to study. One that the files lack raises `InputError`."""

    def __init__(self, library: Library) -> None:
        self.library = library
        named = symbols_named(library.several, library.symbols)
        self._symbols = named or (library.market.symbol,)

    def __iter__(self) -> Iterator[str]:
        return iter(self._symbols)

    def __len__(self) -> int:
        return len(self._symbols)

    def __contains__(self, symbol: object) -> bool:
        return symbol in self._symbols

    def __getitem__(self, symbol: str) -> Market:
        if symbol not in self:
            raise KeyError(symbol)
        if not self.library.several or symbol == self.library._symbol:
            return self.library.market
        if underlying_of(symbol) not in self.library.symbols:
            raise InputError(f"The files hold no quotes for {symbol}.")
        return self.library.market_of(symbol)

    def __repr__(self) -> str:
        return f"<Markets: {abridged(self._symbols, 6)}>"


def listed(paths: Paths) -> list[Path]:
    given = [paths] if isinstance(paths, str | PathLike) else paths
    return [Path(path).expanduser() for path in given]


def _with_predictions(market: Market, files: tuple[Predictions, ...]) -> Market:
    if files == market.predictions:
        return market
    others = (source for source in market.sources if source.role != "predictions")
    return replace(market, predictions=files, sources=(*others, *(file.source for file in files)))


def _read(requests: Sequence[Request], options: ImportOptions, progress: Progress) -> list[Part]:
    read = read_all(requests, options, portion(progress, 0, _READING_SHARE))
    progress(_READING_SHARE, "Combining the files")
    return list({(*_file(part.source), part.source.role): part for part in read}.values())


@contextmanager
def _asking_about(parts: Sequence[Part]) -> Iterator[None]:
    """Let a question about several files lead to the columns of the one that it most concerns."""
    try:
        yield
    except Question as question:
        origins = (p.source.origin for p in parts if p.source.role == "quotes" and p.source.origin)
        if origin := next((o for o in origins if question.file in ("", o.document)), None):
            question.path, question.file = Path(origin.path), origin.document
        raise


def _renamed(parts: Sequence[Part], names: Mapping[Part, str]) -> tuple[Part, ...]:
    of_file = {_file(part.source): symbol for part, symbol in names.items()}
    return tuple(
        with_symbol(part, of_file[file]) if (file := _file(part.source)) in of_file else part
        for part in parts
    )


def _is_at(source: Source, path: str) -> bool:
    """Or may have moved there. Another folder's file of the same name has not."""
    return not source.origin or source.origin.path == path or not Path(source.origin.path).exists()


def _file(source: Source) -> tuple[str, str]:
    return source.name, source.sha256


def _checked(percent: float | None, noun: str) -> float | None:
    if percent is not None and not (math.isfinite(percent) and abs(percent) < _LARGEST_PERCENT):
        raise InputError(f"{percent:g} is not a {noun}. Give it in percent a year, such as 1.5.")
    return percent


def _constant(table: pd.DataFrame, column: str) -> float | None:
    is_constant = len(table) == 1 and table["date"].iloc[0] == ALWAYS
    return round(100 * float(table[column].iloc[0]), 12) if is_constant else None


def _stored_parts(stored: Market) -> list[Part]:
    """The parts of a stored market. Their sources have no name: it has its own account of them."""
    tables = {role: getattr(stored, name) for role, name in TABLES.items()}
    if len(stored.futures):
        symbol = stored.quotes["symbol"][:1] if len(stored.quotes) else [stored.symbol]
        names = pd.Categorical(symbol).repeat(len(stored.futures))
        tables["futures"] = stored.futures.assign(symbol=names)
    return [
        Part(Source(name="", role=role, layout="", rows=len(table)), table)
        for role, table in tables.items()
        if len(table)
    ]


def _without_stored(stored: Market, source: Source) -> Market:
    """A stored row does not know its file, so drop the dates that only this file spans."""
    assert source.role != "predictions"
    others = tuple(other for other in stored.sources if other is not source)
    table = getattr(stored, TABLES[source.role])

    def spans(file: Source) -> Bools:
        if file.role != source.role or file.first is None or file.last is None:
            return np.zeros(len(table), bool)
        return table["date"].between(pd.Timestamp(file.first), pd.Timestamp(file.last)).to_numpy()

    kept = np.logical_or.reduce([~spans(source), *map(spans, others)])
    return replace(stored, sources=others, **{TABLES[source.role]: table[kept]})
