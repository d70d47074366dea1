"""Run every variant of a study on every underlying, one underlying at a time."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from engine.core.errors import CancelledError, InputError
from engine.core.values import Table
from engine.data.market import Market
from engine.models.attempt import explain
from engine.presentation.prose import abridged, counted
from engine.runtime.progress import CancelToken, Progress, cancellable, portion, silent
from engine.runtime.store import store_at_hand
from engine.study.collection.overview import collection_of
from engine.study.collection.shelf import Shelf
from engine.study.collection.values import Member, RunCollection
from engine.study.executors import Borrowed
from engine.study.results import Results
from engine.study.runner import Runner, check_study
from engine.study.spec import BASE, Study
from engine.study.variants import studies_of

AnyMarkets: TypeAlias = Market | Mapping[str, Market] | Iterable[Market]

_RUNNING_SHARE = 0.95
_log = logging.getLogger(__name__)


def run_studies(
    markets: AnyMarkets,
    study: Study,
    *,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> RunCollection:
    """Run the study and each of its variants on each market. The options are `run_study`'s.

    An underlying or a variant that fails costs only itself, unless every underlying fails.
    """
    doers = workers if executor is None else Borrowed(executor)
    with Runner(doers, join_in=True) as runner, cancellable(cancel), _sharing_fits(study):
        members = list(_members(runner, markets, study, None, progress))
        return collection_of(study, members, portion(progress, _RUNNING_SHARE, 1))


def run_all(
    runner: Runner,
    markets: Mapping[str, Market],
    study: Study,
    *,
    on_partial: Callable[[Table], object] | None = None,
    progress: Progress = silent,
) -> Results:
    """A plain run where there is one market and no variant, and otherwise their collection."""
    if len(markets) == 1 and not study.variants:
        (market,) = markets.values()
        return runner.run(market, study, on_partial=on_partial, progress=progress)
    with _sharing_fits(study):
        members = list(_members(runner, markets, study, on_partial, progress))
    return collection_of(study, members, portion(progress, _RUNNING_SHARE, 1))


def checked_studies(study: Study) -> dict[str, Study]:
    """By variant. A bad setting in any is an InputError, before anything has run."""
    studies = studies_of(study)
    for name, each in studies.items():
        try:
            check_study(each)
        except InputError as error:
            if name == BASE:
                raise
            raise InputError(f"In the variant '{name}': {error}") from None
    return studies


@dataclass(frozen=True)
class Cost:
    runs: int
    fits: int
    """In all the runs together."""
    new_fits: int
    """Those that neither the store nor an earlier run of the collection provides."""

    def __str__(self) -> str:
        reused = self.fits - self.new_fits
        rest = f", and {reused:,} to reuse" if reused else ""
        return f"{counted(self.runs, 'run')}: {counted(self.new_fits, 'fit')} to make{rest}."


def cost_of(
    runner: Runner, markets: Mapping[str, Market], study: Study, progress: Progress = silent
) -> Cost:
    """What running would take, without fitting anything. A run that cannot start takes no fits."""
    studies, fits = checked_studies(study), 0
    new: dict[object, int] = {}
    for done, symbol in enumerate(markets):
        progress(done / len(markets), "Counting the fits")
        with suppress(InputError), _sharing_fits(study):
            market = markets[symbol]
            for each in _by_pricing(studies).values():
                with suppress(InputError):
                    needed, lacking = runner.count_fits(market, each)
                    fits, new = fits + needed, new | lacking
    return Cost(len(markets) * len(studies), fits, sum(new.values()))


def _sharing_fits(study: Study) -> AbstractContextManager[None]:
    return store_at_hand() if study.variants else nullcontext()


def _by_pricing(studies: Mapping[str, Study]) -> dict[str, Study]:
    """The variants, with those first that value the quotes as the study does and so share that."""
    pricing = studies[BASE].pricing
    return dict(sorted(studies.items(), key=lambda entry: entry[1].pricing != pricing))


def _members(
    runner: Runner,
    markets: AnyMarkets,
    study: Study,
    on_partial: Callable[[Table], object] | None,
    progress: Progress,
) -> Iterator[Member]:
    openers = _openers(markets)
    if len(openers) > 1:  # one name cannot serve them all
        study = study.replace(market=study.market.replace(name=""))
    studies, shelf = checked_studies(study), Shelf()
    total, failures = len(openers) * len(studies), {}
    for place, (symbol, opener) in enumerate(openers.items()):
        market, made = None, dict[str, Member]()
        for done, (name, each) in enumerate(_by_pricing(studies).items(), place * len(studies)):
            label = ", ".join([symbol] if len(studies) == 1 else [symbol, name])
            shares = (_RUNNING_SHARE * count / total for count in (done, done + 1))
            report = _labelled(portion(progress, *shares), f"{label} ({done + 1} of {total})")
            try:
                market = market or opener()
                so_far = on_partial if len(openers) == 1 and name == BASE else None
                results = runner.run(market, each, on_partial=so_far, progress=report)
                made[name] = Member(symbol, name, shelf.put(results))
                del results
            except CancelledError:
                raise
            except Exception as error:
                if name == BASE and len(openers) == 1:
                    raise
                made[name] = Member(symbol, name, failure=_failure(error, label))
                if name == BASE:  # then its variants have nothing to be compared with
                    failures[symbol] = made[name].failure
                    break
        yield from (made[name] for name in studies if name in made)
    if len(failures) == len(openers):
        symbol, failure = next(iter(failures.items()))
        raise InputError(f"The study failed on {abridged(list(failures), 4)}. {symbol}: {failure}")


def _openers(markets: AnyMarkets) -> dict[str, Callable[[], Market]]:
    """By symbol. Markets that come one by one are put on a shelf until their turn."""
    if isinstance(markets, Mapping):
        openers: dict[str, Callable[[], Market]] = {
            symbol or "Unnamed market": partial(markets.__getitem__, symbol) for symbol in markets
        }
    else:
        openers, shelf = {}, Shelf() if isinstance(markets, Iterator) else None
        for market in [markets] if isinstance(markets, Market) else markets:
            if not isinstance(market, Market):
                raise InputError(f"{market!r} is not a market. Load it with load_market first.")
            name = symbol = market.symbol or "Unnamed market"
            copies = 1
            while name in openers:
                name = f"{symbol} ({(copies := copies + 1)})"
            openers[name] = shelf.put(market) if shelf else partial(_itself, market)
    if not openers:
        raise InputError("There are no markets. Give one or more.")
    return openers


def _itself(market: Market) -> Market:
    return market


def _labelled(progress: Progress, label: str) -> Progress:
    return lambda share, activity: progress(share, f"{label}: {activity}")


def _failure(error: Exception, label: str) -> str:
    if isinstance(error, InputError):
        return error.notice.text
    _log.exception("The run of %s failed", label)
    return f"Unexpected error. {explain(error)}"
