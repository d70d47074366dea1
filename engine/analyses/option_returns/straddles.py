"""The daily returns of delta-neutral straddles at the money, after Coval and Shumway (2001)."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.estimates import estimate_with_t
from engine.analyses.grouping import ALL
from engine.analyses.later import is_tradable, later_quotes
from engine.analyses.option_returns.positions import Book, mean_by_entry
from engine.analyses.option_returns.wording import COSINE_METHOD, TEST_NOTE, percent, tested
from engine.analyses.priced import CONTRACT_DAY
from engine.analyses.readings import extent, introduced, significance
from engine.core.arrays import Floats, as_days
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import counted
from engine.sample.contracts import is_at_the_money
from engine.sample.prices import relative_spreads
from engine.stats.regression import Coefficient

_COVAL_SHUMWAY = Reference(
    "Coval, J. D.; Shumway, T.",
    2001,
    "Expected option returns",
    "Journal of Finance",
    "56(3), 983–1009",
)
_PAIR = ["date", "root", "expiry", "strike"]
_RETURNS = {"gross": "Return", "buyer": "Buyer after spread", "seller": "Seller after spread"}


class StraddleReturns(Analysis, frozen=True, kw_only=True):
    id = "straddle-returns"
    name = "Straddle returns"
    summary = "The daily return of a delta-neutral call and put at the money, beyond interest."
    needs_models = False
    section = "returns"

    min_days: Annotated[
        int, setting("Minimum days", "The fewest days that a straddle has left.", "days", ge=2)
    ] = 20
    max_days: Annotated[
        int, setting("Maximum days", "The most days that a straddle has left.", "days", ge=2)
    ] = 50

    def __post_init__(self) -> None:
        if self.min_days > self.max_days:
            raise ValueError(f"A straddle cannot have {self.min_days} to {self.max_days} days left")

    def methodology(self) -> Method:
        return Method.of(
            f"""After {_COVAL_SHUMWAY.cited}, a straddle is bought on each date in each expiry with
            {self.min_days} to {self.max_days} days left, at the strike nearest the forward that has
            both a call and a put, and a delta between 0.375 and 0.625. One of the two must pass the
            filters, and both any limit on the spread. They are weighted so that their deltas
            cancel, and sold on the next trading day, at their own prices if both have one.
            The return is the gain beyond interest over the premium.""",
            _COVAL_SHUMWAY,
            COSINE_METHOD,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        straddles = self._straddles(inputs)
        periods = list(straddles.groupby("period", observed=True))
        groups = {ALL: straddles} | (dict(periods) if len(periods) > 1 else {})
        means = {
            name: [
                mean_by_entry(g[name].to_numpy(), as_days(g["date"]), as_days(g["closed"]))
                for g in groups.values()
            ]
            for name in _RETURNS
            if straddles[name].notna().any()
        }
        daily = [group.groupby("date")["gross"].mean() for group in groups.values()]
        columns = [
            Column.of("Period", list(groups), "text"),
            Column.of("Dates", [len(each) for each in daily], "integer"),
            *estimate_with_t("Return", means["gross"], "percent", 2),
            Column.of("Median", [each.median() for each in daily], "percent", decimals=2),
            Column.of("Standard deviation", [each.std() for each in daily], "percent", decimals=2),
        ]
        notes = [
            f"Daily returns beyond interest on delta-neutral straddles at the money, with "
            f"{self.min_days} to {self.max_days} days left. Both sides' returns are on the "
            "premium.",
            TEST_NOTE,
        ]
        if not (is_quoted := straddles["is_quoted"]).all():
            notes.append(
                f"Of {len(straddles):,} straddles, {(~is_quoted).sum():,} lack a price for one or "
                "both options a day later. They are valued like any held option, not dropped."
            )
        if "buyer" in means:
            for name in ("buyer", "seller"):
                columns += estimate_with_t(_RETURNS[name], means[name], "percent", 2)
            notes.append("The spread is paid on both options, on opening and again a day later.")
        yield introduced(
            Table(self.heading, columns, notes),
            "This table gives the daily return of straddles at the money.",
            extent("Its mean", columns[2], list(groups)),
            significance("it differs from zero", columns[2].p_values, list(groups)),
        )
        yield _finding({name: found[0] for name, found in means.items()}, len(daily[0]))

    def _straddles(self, inputs: AnalysisInputs) -> pd.DataFrame:
        calls, puts = self._legs(inputs)
        book = Book.of(inputs)
        call, put = book.hold(calls, 1), book.hold(puts, 1)

        def of_both(of_call: ArrayLike, of_put: ArrayLike) -> Floats:
            return call.delta * np.asarray(of_put, float) - put.delta * np.asarray(of_call, float)

        # Where closes are stale, the option that has just left the money is too dear and the other
        # too cheap. So both count at their own prices, wherever both have one.
        sold_for = of_both(*(later_quotes(inputs, held=legs)["price"] for legs in (calls, puts)))
        gain = of_both(call.gain, put.gain)
        gain += np.nan_to_num(sold_for - of_both(call.last_value, put.last_value))
        premium = of_both(calls["price"], puts["price"])
        leaving = of_both(call.exit_half_spread, put.exit_half_spread)
        bid, ask = (of_both(calls[side], puts[side]) for side in ("bid", "ask"))
        straddles = calls[["date", "period"]].assign(
            closed=call.closed,
            is_quoted=np.isfinite(sold_for),
            gross=gain / premium,
            buyer=(gain - (ask - premium) - leaving) / premium,
            seller=(-gain - (premium - bid) - leaving) / premium,
        )
        # Across a gap in the data the return would be that of many days.
        is_daily = call.closed == inputs.market.calendar.shift(call.opened, 1)
        if not (is_daily := is_daily & np.isfinite(gain)).any():
            raise NotEnoughDataError("No straddle can be valued on the next trading day")
        return straddles[is_daily]

    def _legs(self, inputs: AnalysisInputs) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Row for row, the calls and the puts."""
        passed = inputs.priced.quotes
        is_near = is_at_the_money(passed["delta"].to_numpy())
        passed = passed[is_near & passed["days"].between(self.min_days, self.max_days)]
        wanted = passed[[*_PAIR, "period"]].drop_duplicates(_PAIR)
        legs = inputs.sample.valuation.quotes.merge(wanted, on=_PAIR)
        legs = legs[is_tradable(inputs.sample, legs) & (legs["implied_volatility"] > 0)]
        if widest := inputs.sample.filters.max_spread:
            legs = legs[~(relative_spreads(legs) > widest)]
        legs = legs.drop_duplicates(CONTRACT_DAY, keep="last")
        legs = legs[legs.duplicated(_PAIR, keep=False)]
        if legs.empty:
            raise NotEnoughDataError(
                f"Needs a call and a put at the money with {self.min_days} to {self.max_days} days "
                "left"
            )
        calls = legs[legs["is_call"]]
        distance = np.log(calls["strike"] / calls["forward"]).abs()
        calls = calls.loc[distance.groupby([calls["date"], calls["expiry"]]).idxmin()]
        return calls, calls[_PAIR].merge(legs[~legs["is_call"]], on=_PAIR)


def _finding(means: dict[str, Coefficient], dates: int) -> Finding:
    text = (
        f"Delta-neutral straddles at the money returned {percent(means['gross'].value)} a day over "
        f"{counted(dates, 'date')}, {tested(means['gross'])}."
    )
    if "buyer" in means:
        text += (
            f" Paying the spread every day leaves the buyer {percent(means['buyer'].value)} and "
            f"the seller {percent(means['seller'].value)}."
        )
    return Finding(text, headline=True)
