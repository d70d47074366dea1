"""Delta-hedged gains, after Bakshi and Kapadia (2003)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.estimates import estimate_with_t
from engine.analyses.grouping import BySetting, Dimension, label_columns, split
from engine.analyses.option_returns import accounts
from engine.analyses.option_returns.positions import Book, Positions, mean_by_entry
from engine.analyses.option_returns.wording import (
    COSINE_METHOD,
    HOLDING_METHOD,
    TEST_NOTE,
    percent,
    tested,
)
from engine.analyses.priced import CONTRACT_DAY, Priced
from engine.analyses.readings import extent, introduced, row_names, significance
from engine.core.arrays import Bools, Floats, Ints
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import counted, listed
from engine.stats.regression import LEVEL, Coefficient

_BAKSHI_KAPADIA = Reference(
    "Bakshi, G.; Kapadia, N.",
    2003,
    "Delta-hedged gains and the negative market volatility risk premium",
    "Review of Financial Studies",
    "16(2), 527–566",
)
_BUYER, _SELLER = "Buyer after spread", "Seller after spread"


class HedgedGains(Analysis, frozen=True, kw_only=True):
    id = "hedged-gains"
    name = "Delta-hedged gains"
    summary = (
        "Buy each option, hedge it daily and hold it: the gain, at its price and after the spread."
    )
    needs_models = False
    can_lead = True
    section = "returns"

    hold_days: (
        Annotated[
            int,
            setting("Hold for", "Left empty, each option is held to expiry.", "trading days", ge=1),
        ]
        | None
    ) = None
    by: BySetting = ("type", "maturity")

    @property
    def _held(self) -> str:
        if self.hold_days:
            return f"held for {counted(self.hold_days, 'trading day')} or to an earlier expiry"
        return "held to expiry"

    def methodology(self) -> Method:
        return Method.of(
            f"""After {_BAKSHI_KAPADIA.cited}, each option that passes the filters is bought on each
            date and {self._held}.""",
            HOLDING_METHOD,
            """Where there are bids and asks, the buyer also pays the ask and the seller gets the
            bid, and an exit before expiry costs half of that day's spread. The hedge trades without
            cost. The cumulative gain is that of opening one option a date, spread evenly over that
            date's positions, and marking all that are open each day.""",
            COSINE_METHOD,
            _BAKSHI_KAPADIA,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        priced, quotes = inputs.priced, inputs.priced.quotes
        book = Book.of(inputs)
        gains = _Gains(priced, book.hold(quotes, self.hold_days))
        if not gains.is_closed.any():
            raise NotEnoughDataError(
                f"The data ends before any option can be {self._held}. Load later quotes or the "
                "underlying's closes, or set a shorter hold"
            )
        leads = inputs.leader is self
        yield self._table(self.heading, gains, ["moneyness"], headline=leads)
        if self.by:
            yield self._table(f"{self.heading} by {' and '.join(self.by)}", gains, self.by)
        yield self._table(f"{self.heading} by period", gains, ["period"])
        yield from self._findings(gains)
        yield from accounts.cumulative(book, gains.positions, gains.sizes, gains.entry_costs, leads)
        yield from accounts.fates(book, gains.positions, gains.is_entered)
        yield gains.listing(inputs.market.symbol)

    def _table(
        self, title: str, gains: "_Gains", by: Sequence[Dimension], *, headline: bool = False
    ) -> Table:
        priced, gain = gains.priced, gains.positions.gain
        groups = split(priced, by, None, among=gains.is_closed)

        def means(values: Floats) -> list[Coefficient]:
            return [gains.mean(values, group.rows) for group in groups]

        def plain(title: str, values: Floats, **look: object) -> Column:
            return Column.of(title, [mean.value for mean in means(values)], **look)  # type: ignore[arg-type]

        *labels, _ = label_columns(by, groups)
        columns = [
            *labels,
            Column.of("Positions", [len(group.rows) for group in groups], "integer"),
            plain("Gain", gain, decimals=priced.decimals),
            *estimate_with_t("Gain / forward", means(gains.of_forward), "percent", 3),
            *estimate_with_t(
                "Gain / price", means(gain / priced.quotes["price"].to_numpy()), "percent", 1
            ),
            plain("Losing", (gain < 0).astype(float), kind="percent", decimals=0),
        ]
        notes = [
            f"The gain of a long option, hedged daily and {self._held}, beyond interest.",
            TEST_NOTE,
        ]
        for side, net in gains.after_spread.items():
            columns += estimate_with_t(side, means(net), "percent", 3)
        if gains.after_spread:
            notes.append(f"Gains after the spread are shares of the forward{gains.spread_scope}.")
        table = Table(title, columns, notes, where=[g.where for g in groups], headline=headline)
        shares, names = table.column("gain-forward"), row_names(table)
        return introduced(
            table,
            f"This table gives the gain of a hedged long option, by {listed(by)}.",
            extent("As a share of the forward, it", shares, names),
            significance("it differs from zero", shares.p_values, names)
            or "The sample is too short to test it.",
        )

    def _findings(self, gains: "_Gains") -> Iterator[Finding]:
        rows = np.flatnonzero(gains.is_closed)
        mean, dates = gains.mean(gains.of_forward, rows), np.unique(gains.positions.opened[rows])
        still_open = np.count_nonzero(gains.is_entered & gains.positions.is_open)
        rest = f" It leaves out {still_open:,} still open when the data ends." if still_open else ""
        yield Finding(
            f"Options that were bought, delta-hedged and {self._held} "
            f"{'lost' if mean.value < 0 else 'gained'} {percent(abs(mean.value))} of the forward "
            f"on average, {tested(mean)}. That is over {counted(len(rows), 'position')}, opened on "
            f"{counted(len(dates), 'date')}.{rest}",
            headline=True,
        )
        if not gains.after_spread:
            yield Finding(
                "The quotes have no bids and asks, so these gains are before the spread.",
                headline=True,
            )
        else:
            side = _SELLER if mean.value < 0 else _BUYER
            net = gains.mean(gains.after_spread[side], rows)
            yield Finding(
                f"After the spread, the {'seller' if side == _SELLER else 'buyer'} "
                f"{'lost' if net.value < 0 else 'kept'} {percent(abs(net.value))} of the forward"
                f"{gains.spread_scope}, {tested(net)}.",
                headline=True,
            )
        yield from _by_moneyness(gains)


def _by_moneyness(gains: "_Gains") -> Iterator[Finding]:
    groups = split(gains.priced, ["moneyness"], None, totals=False, among=gains.is_closed)
    means = {group.labels[0]: gains.mean(gains.of_forward, group.rows) for group in groups}
    means = {label: mean for label, mean in means.items() if np.isfinite(mean.p)}
    if len(means) > 1:
        clear = [f"{k} ({percent(m.value)})" for k, m in means.items() if m.p < LEVEL / len(means)]
        yield Finding(
            f"With the 5% level shared among {len(means)} classes of moneyness, the gain differs "
            f"from zero for {listed(clear) if clear else 'none'}."
        )


@dataclass(frozen=True, eq=False)
class _Gains:
    priced: Priced
    positions: Positions
    """Row for row with the quotes."""

    @cached_property
    def is_entered(self) -> Bools:
        """Which trades are the day's last in their contract."""
        return np.asarray(~self.priced.quotes.duplicated(CONTRACT_DAY, keep="last"))

    @cached_property
    def is_closed(self) -> Bools:
        return self.is_entered & np.isfinite(self.positions.gain)

    @cached_property
    def of_forward(self) -> Floats:
        return self.positions.gain / self.priced.contracts.forward

    @cached_property
    def sizes(self) -> Floats:
        """So that each date opens one option on a forward of 1. NaN for a quote not held."""
        count = pd.Series(self.is_closed).groupby(self.positions.opened).transform("sum").to_numpy()
        return np.where(
            self.is_closed, 1 / self.priced.contracts.forward / count.clip(min=1), np.nan
        )

    @cached_property
    def entry_costs(self) -> tuple[Floats, Floats]:
        """The buyer's and the seller's. NaN without both a bid and an ask."""
        quotes = self.priced.quotes
        price = quotes["price"].where(quotes["bid"] <= quotes["ask"])
        return (quotes["ask"] - price).to_numpy(), (price - quotes["bid"]).to_numpy()

    @cached_property
    def after_spread(self) -> dict[str, Floats]:
        """As shares of the forward. Empty if no position has a spread."""
        (buying, selling), positions = self.entry_costs, self.positions
        if np.isnan(buying[self.is_closed]).all():
            return {}
        nets = {_BUYER: positions.gain - buying, _SELLER: -positions.gain - selling}
        forward = self.priced.contracts.forward
        return {side: (net - positions.exit_half_spread) / forward for side, net in nets.items()}

    @property
    def spread_scope(self) -> str:
        has_spread = np.isfinite(self.entry_costs[0][self.is_closed])
        if has_spread.all():
            return ""
        return f", on the {counted(int(has_spread.sum()), 'position')} with a bid and an ask"

    def mean(self, values: Floats, rows: Ints) -> Coefficient:
        return mean_by_entry(values[rows], self.positions.opened[rows], self.positions.closed[rows])

    def listing(self, symbol: str) -> Table:
        rows, positions = self.is_closed, self.positions
        quotes, decimals = self.priced.quotes[rows], self.priced.decimals
        columns = [
            Column.of("symbol", np.full(len(quotes), symbol), "text"),
            Column.of("date", quotes["date"], "date"),
            Column.of("expiry", quotes["expiry"], "date"),
            Column.of("strike", quotes["strike"], "significant", decimals=7),
            Column.of("type", np.where(quotes["is_call"], "C", "P"), "text"),
            Column.of("price", quotes["price"], decimals=decimals),
            Column.of("underlying", quotes["spot"], "significant", decimals=7),
            Column.of("gain", positions.gain[rows], decimals=decimals),
        ]
        note = "A row for each position, with its delta-hedged gain in price units, before costs."
        return Table("Option returns", columns, [note], listing=True)
