"""The hedge test of Black and Scholes (1972) and Galai (1977): can a model's view be traded?"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs, StageSetting
from engine.analyses.estimates import estimate_with_t
from engine.analyses.mispricing.overnight import Overnight, overnights
from engine.analyses.priced import CONTRACT_DAY
from engine.core.arrays import Dates, Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import listed
from engine.presentation.references import NEWEY_WEST
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage
from engine.stats.regression import FEWEST_FOR_NEWEY_WEST, LEVEL, Coefficient, mean_test

_DELAYS = ("At the signal's price", "A day later")
_KNOWN, _HINDSIGHT, _EARLIER = "Known that day", "Hindsight", "Previous window"
_BLACK_SCHOLES = Reference(
    "Black, F.; Scholes, M.",
    1972,
    "The valuation of option contracts and a test of market efficiency",
    "Journal of Finance",
    "27, 399–417",
)
_GALAI = Reference(
    "Galai, D.",
    1977,
    "Tests of market efficiency of the Chicago Board Options Exchange",
    "Journal of Business",
    "50, 167–197",
)


class _View(NamedTuple):
    prices: Floats
    deltas: Floats


_Views: TypeAlias = Mapping[str, _View]


@dataclass(frozen=True)
class _Result:
    fit: str
    delay: int
    model: str
    trades: int
    unpriced: int
    days: int
    bought: float
    gross: Coefficient
    net: Coefficient


class HedgeTest(Analysis, frozen=True, kw_only=True):
    id = "hedge-test"
    name = "Hedge test"
    summary = "Buy what a model calls cheap, sell what it calls dear, and hedge with its delta."

    option_cost: Annotated[
        float, setting("Option cost", "Paid on the premium at each trade.", "%", ge=0, le=100)
    ] = 1.0
    underlying_cost: Annotated[
        float, setting("Underlying cost", "Paid on the hedge at each trade.", "%", ge=0, le=100)
    ] = 0.01
    least_mispricing: Annotated[
        float,
        setting("Minimum mispricing", "Trade only beyond this share of the price.", "%", ge=0),
    ] = 0.0
    stage: StageSetting = "judged"

    def methodology(self) -> Method:
        beyond = f" by over {self.least_mispricing:g}%" if self.least_mispricing else ""
        return Method.of(
            "In the hedge test of Black and Scholes (1972), each option that a model calls "
            f"cheap{beyond} is bought and each dear one is sold, hedged in the underlying with "
            "the model's delta, and closed on the next trading day. After Galai (1977), the "
            "trade is also made a day after its signal. Each opening and closing costs "
            f"{self.option_cost:g}% of the premium and {self.underlying_cost:g}% of the hedge. "
            "The mean of the daily mean returns is tested with the standard errors of Newey "
            "and West (1987).",
            _BLACK_SCHOLES,
            _GALAI,
            NEWEY_WEST,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        stage, dates = inputs.stage(self.stage), inputs.priced.contracts.date
        if dates[0] == dates[-1]:
            raise NotEnoughDataError("Needs two or more dates, since a trade closes the next day")
        views, nights = _views(inputs, stage), overnights(inputs)
        results = [
            result
            for fit, by_model in views.items()
            for result in self._trade(inputs.priced.quotes, nights, fit, by_model)
        ]
        if not any(result.trades for result in results):
            raise NotEnoughDataError(
                "No contract with a signal has a price on the next trading day"
            )
        columns = _columns(results, inputs.priced.decimals)
        yield Table(self.heading, columns, self._notes(inputs.describe(stage), views))
        yield from _findings(results)

    def _trade(
        self, quotes: pd.DataFrame, nights: Sequence[Overnight], fit: str, views: _Views
    ) -> Iterator[_Result]:
        # Every model trades the same contracts, and of a day's ticks only each contract's last.
        common = np.all([np.isfinite(view.prices + view.deltas) for view in views.values()], axis=0)
        common &= ~quotes.duplicated(CONTRACT_DAY, keep="last").to_numpy()
        for (delay, night), (model, view) in product(enumerate(nights), views.items()):
            checkpoint()
            cheapness = view.prices / quotes["price"].to_numpy() - 1
            signals = common & night.in_span & (abs(cheapness) > self.least_mispricing / 100)
            gross = np.sign(cheapness) * (night.option - view.deltas * night.underlying)
            costs = self.option_cost / 100 * night.premiums
            costs += self.underlying_cost / 100 * abs(view.deltas) * night.spots
            made = signals & np.isfinite(gross)
            days = night.opened[made]
            yield _Result(
                fit,
                delay,
                model,
                trades=len(days),
                unpriced=int(signals.sum()) - len(days),
                days=len(np.unique(days)),
                bought=float(np.mean(cheapness[made] > 0)) if len(days) else np.nan,
                gross=_daily_mean(gross[made], days),
                net=_daily_mean((gross - costs)[made], days),
            )

    def _notes(self, setting: str, views: Mapping[str, _Views]) -> list[str]:
        notes = [
            "Each day, one of every option that the model calls cheap is bought and one of every "
            "dear one is sold, hedged in the underlying with the model's delta, and closed on the "
            "next trading day. A day later, the same signal and delta meet the next day's prices.",
            "Returns are points an option, beyond interest and with any dividends that are loaded. "
            "One day's trades are not independent, so the mean is that of the daily means, and "
            "its t has Newey-West errors. These are too small on a short sample.",
            f"Costs are {self.option_cost:g}% of the premium and {self.underlying_cost:g}% of the "
            "hedge, on opening and again on closing.",
            "A stale price, or a bounce between bid and ask, both gives the signal and earns the "
            "return at the signal's price. Only the return a day later could have been had.",
            "Unpriced signals are left out: their contract has no price on a day of the trade.",
        ]
        if _KNOWN in views:
            return [*notes, f"The signals are the models' prices {setting}."]
        return [
            *notes,
            f'"{_HINDSIGHT}" fits saw their whole window, and so the prices at which the trades '
            f'close: nobody could have earned those returns. "{_EARLIER}" rows, which need more '
            "than one window, use only the fit to the window before.",
        ]


def _views(inputs: AnalysisInputs, stage: Stage) -> dict[str, _Views]:
    """The study's own prices, and where those saw the future, prices that did not."""
    own = {m.id: _View(m.prices[stage], m.deltas) for m in inputs.priced.rivals(stage)}
    if inputs.schedule.fitted_window == "day" or stage == "out-of-sample":
        return {_KNOWN: own}
    earlier = {model: _from_previous_fits(inputs, model) for model in own}
    earlier = {model: view for model, view in earlier.items() if np.isfinite(view.prices).any()}
    return {_HINDSIGHT: own, _EARLIER: earlier} if earlier else {_HINDSIGHT: own}


def _from_previous_fits(inputs: AnalysisInputs, name: str) -> _View:
    contracts, model = inputs.priced.contracts, inputs.models[name]
    attempts = inputs.attempts[name]
    starts = np.searchsorted(contracts.date, [attempt.date for attempt in attempts], side="right")
    view = _View(*np.full((2, len(contracts)), np.nan))
    for attempt, start, stop in zip(attempts, starts, [*starts[1:], len(contracts)], strict=True):
        checkpoint()
        if attempt.fit and start < stop:
            ahead = contracts[start:stop]
            history = inputs.sample.history.through(ahead.date[-1])
            with suppress(NotEnoughDataError):  # such as a gap in the history: no signal there
                view.prices[start:stop] = model.price(attempt.fit, ahead, history)
                view.deltas[start:stop] = model.delta(attempt.fit, ahead, history)
    return view


def _daily_mean(returns: Floats, days: Dates) -> Coefficient:
    return mean_test(pd.Series(returns).groupby(days).mean().to_numpy())


def _columns(results: Sequence[_Result], decimals: int) -> list[Column]:
    def returns(title: str, means: Sequence[Coefficient]) -> list[Column]:
        return estimate_with_t(title, means, "number", decimals, t_title=f"t ({title.lower()})")

    return [
        Column.of("Fit", [r.fit for r in results], "text"),
        Column.of("Traded", [_DELAYS[r.delay] for r in results], "text"),
        Column.of("Model", [r.model for r in results], "text"),
        Column.of("Trades", [r.trades for r in results], "integer"),
        Column.of("Unpriced", [r.unpriced for r in results], "integer"),
        Column.of("Days", [r.days for r in results], "integer"),
        Column.of("Bought", [r.bought for r in results], "percent", decimals=0),
        *returns("Before costs", [r.gross for r in results]),
        *returns("After costs", [r.net for r in results]),
    ]


def _findings(results: Sequence[_Result]) -> Iterator[Finding]:
    fair = [r for r in results if r.delay and r.fit != _HINDSIGHT]
    fair = [r for r in fair if r.days >= FEWEST_FOR_NEWEY_WEST]
    if not fair:
        return
    winners = [r.model for r in fair if r.net.value > 0 and r.net.p < LEVEL / len(fair)]
    yield Finding(
        "Traded a day after the signal and after costs, the hedged return is significantly above "
        f"zero for {listed(winners) if winners else 'no model'} "
        "(at the 5% level, shared among the models).",
        headline=True,
    )
