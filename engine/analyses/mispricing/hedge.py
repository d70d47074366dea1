"""The hedge test of Black and Scholes (1972) and Galai (1977): can a model's view be traded?"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Annotated

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs, StageSetting
from engine.analyses.mispricing.hedge_results import Result, columns_of, findings_of
from engine.analyses.mispricing.overnight import Overnight, overnights
from engine.analyses.mispricing.signals import (
    EARLIER,
    HINDSIGHT,
    KNOWN,
    View,
    Views,
    sorted_into,
    views_of,
)
from engine.analyses.mispricing.trades import Trades, hedged_daily
from engine.analyses.option_returns.positions import mean_by_entry
from engine.analyses.option_returns.wording import COSINE_METHOD, HOLDING_METHOD, TEST_NOTE
from engine.analyses.priced import CONTRACT_DAY, Priced
from engine.analyses.readings import extent, introduced, row_names
from engine.core.arrays import Bools, Floats, as_days
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import counted, listed
from engine.presentation.references import NEWEY_WEST
from engine.runtime.progress import checkpoint
from engine.stats.regression import Coefficient, mean_test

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


class HedgeTest(Analysis, frozen=True, kw_only=True):
    id = "hedge-test"
    name = "Hedge test"
    summary = "Buy what a model calls cheap, sell what it calls dear, and hedge with its delta."
    section = "returns"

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
    groups: (
        Annotated[
            int,
            setting(
                "Sort into",
                "Sort each day's options by their error in volatility, buy the cheapest group and "
                "sell the dearest. Left empty, every option is bought or sold.",
                "groups",
                ge=2,
                le=10,
            ),
        ]
        | None
    ) = None
    hold_days: (
        Annotated[
            int,
            setting(
                "Hold for",
                "Hedged daily at the implied delta, and valued even without a quote. Left empty, "
                "for one night between quoted prices, at the model's delta.",
                "trading days",
                ge=1,
            ),
        ]
        | None
    ) = None
    pay_spreads: Annotated[
        bool,
        setting(
            "Pay quoted spreads", "Where there is a bid and an ask, in place of the option cost."
        ),
    ] = False

    @property
    def _strategy(self) -> str:
        beyond = f" by over {self.least_mispricing:g}%" if self.least_mispricing else ""
        choice = f"each option that a model calls cheap{beyond} is bought and each dear one is sold"
        if self.groups:
            among = f" that a model misprices{beyond}" if beyond else ""
            choice = (
                f"each day's options{among} are sorted into {self.groups} equal groups by the "
                "model's implied volatility less the market's. The cheapest group is bought and "
                "the dearest is sold"
            )
        if not self.hold_days:
            return (
                f"{choice}, hedged in the underlying with the model's delta, and closed on the "
                "next trading day."
            )
        return (
            f"{choice}, hedged daily at the implied delta, and closed after "
            f"{counted(self.hold_days, 'trading day')} or at an earlier expiry."
        )

    @property
    def _costs(self) -> str:
        premium = f"{self.option_cost:g}% of the premium"
        if self.pay_spreads:
            premium = f"half the quoted spread, or {premium} where none is quoted,"
        return f"Each trade costs {premium} and {self.underlying_cost:g}% of the hedge."

    def methodology(self) -> Method:
        test = Method.of(
            "The mean of the daily mean returns is tested with the standard errors of Newey and "
            "West (1987).",
            NEWEY_WEST,
        )
        return Method.of(
            f"In the hedge test of Black and Scholes (1972), {self._strategy} After Galai (1977), "
            f"the trade is also made a day after its signal. {self._costs}",
            _BLACK_SCHOLES,
            _GALAI,
            Method.of(HOLDING_METHOD, COSINE_METHOD) if self.hold_days else test,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        stage, dates = inputs.stage(self.stage), inputs.priced.contracts.date
        if dates[0] == dates[-1]:
            raise NotEnoughDataError("Needs two or more dates, since a trade closes the next day")
        views = views_of(inputs, stage, not self.hold_days)
        holds = hedged_daily(inputs, self.hold_days) if self.hold_days else overnights(inputs)
        results = [
            result
            for fit, by_model in views.items()
            for result in self._trade(inputs.priced, holds, fit, by_model)
        ]
        if not any(result.trades for result in results):
            when = "when its trade closes" if self.hold_days else "on the next trading day"
            raise NotEnoughDataError(f"No contract with a signal has a price {when}")
        columns = columns_of(results, inputs.priced.decimals)
        notes = self._notes(inputs.describe(stage), views)
        traded = {result.model for result in results}
        if left := [m.name for m in inputs.priced.rivals(stage) if m.id not in traded]:
            notes.append(f"Left out, for want of a delta to hedge with: {listed(left)}.")
        table = Table(self.heading, columns, notes)
        names = {model.id: model.name for model in inputs.priced.models}
        yield introduced(
            table,
            "This table gives the return to trading on each model's errors.",
            extent("After costs, it", table.column("after-costs"), row_names(table, names)),
            "Only a trade made a day after its signal, from an earlier fit, could have been had.",
        )
        yield from findings_of(results, names)

    def _trade(
        self, priced: Priced, holds: Sequence[Overnight | Trades], fit: str, views: Views
    ) -> Iterator[Result]:
        # Every model trades the same contracts, and of a day's ticks only each contract's last.
        needed = [v.prices if self.hold_days else v.prices + v.deltas for v in views.values()]
        common = np.isfinite(needed).all(axis=0)
        common &= ~priced.quotes.duplicated(CONTRACT_DAY, keep="last").to_numpy()
        places = {model: self._places(priced, view, common) for model, view in views.items()}
        for (delay, hold), (model, view) in product(enumerate(holds), views.items()):
            checkpoint()
            trades = hold.hedged(view.deltas) if isinstance(hold, Overnight) else hold
            place = np.where(trades.in_span, places[model], np.nan)
            side = (place == (self.groups or 2) - 1) * 1.0 - (place == 0)
            made = (side != 0) & np.isfinite(trades.gain)
            gross = np.where(made, side * trades.gain, np.nan)
            costs = trades.costs(
                side, self.option_cost / 100, self.underlying_cost / 100, self.pay_spreads
            )
            by_group = [
                self._mean(
                    trades.daily(np.where(place == group, trades.of_forward(trades.gain), np.nan))
                ).value
                for group in range(self.groups or 0)
            ]
            yield Result(
                fit,
                delay,
                model,
                trades=int(made.sum()),
                unpriced=int(np.count_nonzero(side) - made.sum()),
                days=len(daily := self._daily(trades, side, gross)),
                bought=float(np.mean(side[made] > 0)) if made.any() else np.nan,
                by_group=by_group,
                gross=self._mean(daily),
                net=self._mean(self._daily(trades, side, gross - costs)),
            )

    def _places(self, priced: Priced, view: View, common: Bools) -> Floats:
        """Each quote's group, from 0 for the dearest, or NaN. Unsorted, there are two."""
        cheapness = view.prices / priced.quotes["price"].to_numpy() - 1
        has_signal = common & (abs(cheapness) > self.least_mispricing / 100)
        if not self.groups:
            return np.where(has_signal, cheapness > 0, np.nan)
        # A price at its lower bound has no volatility, and so is dear by all of the market's.
        volatility = np.nan_to_num(priced.contracts.volatility_of(view.prices))
        gap = volatility - priced.quotes["implied_volatility"].to_numpy()
        return sorted_into(self.groups, np.where(has_signal, gap, np.nan), priced.contracts.date)

    def _daily(self, trades: Trades, side: Floats, returns: Floats) -> pd.DataFrame:
        """Unsorted, points a trade. Sorted, the sum of the two sides as shares of the forward."""
        if not self.groups:
            return trades.daily(returns)
        shares = trades.of_forward(returns)
        bought, sold = (trades.daily(np.where(side == each, shares, np.nan)) for each in (1, -1))
        return bought.assign(value=bought["value"] + sold["value"]).dropna()

    def _mean(self, daily: pd.DataFrame) -> Coefficient:
        values = daily["value"].to_numpy()
        if self.hold_days:
            return mean_by_entry(values, as_days(daily.index), as_days(daily["closed"]))
        return mean_test(values)

    def _notes(self, setting: str, views: Mapping[str, Views]) -> list[str]:
        unit = "shares of the forward" if self.groups else "in price units, for one option"
        kept = "signal meets" if self.hold_days else "signal and delta meet"
        test = (
            "One day's trades are not independent, so the mean is that of the daily means, and its "
            "t has Newey-West errors. These are too small on a short sample."
        )
        notes = [
            f"{self._strategy[0].upper()}{self._strategy[1:]} A day later, the same {kept} the "
            "next day's prices.",
            f"Returns are {unit}, beyond interest and with any dividends that are loaded. "
            f"{TEST_NOTE if self.hold_days else test}",
            self._costs,
            "A stale price, or a bounce between bid and ask, both gives the signal and earns the "
            "return at the signal's price. Only the return a day later could have been had.",
            "Unpriced signals are left out: their contract has no price on "
            f"{'the day of entry' if self.hold_days else 'a day of the trade'}.",
        ]
        if KNOWN in views:
            return [*notes, f"The signals are the models' prices {setting}."]
        return [
            *notes,
            f'"{HINDSIGHT}" fits saw their whole window, and so the prices at which the trades '
            f'close: nobody could have earned those returns. "{EARLIER}" rows, which need more '
            "than one window, use only the fit to the window before.",
        ]
