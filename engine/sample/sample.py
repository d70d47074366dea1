"""The Sample: the quotes that pass a study's filters, and an account of those that do not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from engine.core.arrays import Dates, as_days
from engine.core.errors import InputError
from engine.core.notices import Fix, Notice, as_warnings
from engine.core.values import Column, Table
from engine.presentation.method import Method
from engine.presentation.prose import counted, joined, listed
from engine.runtime.progress import checkpoint
from engine.sample import fixes
from engine.sample.classes import period_labels
from engine.sample.dated import in_span
from engine.sample.dates import Span
from engine.sample.filters import not_applicable, tests
from engine.sample.gaps import Coverage
from engine.sample.hidden import hidden_in
from engine.sample.history import History
from engine.sample.market_states import state_labels
from engine.sample.plausibility import check_economics
from engine.sample.prices import relative_spreads
from engine.sample.rules import Filters, not_applicable_in_words
from engine.sample.valuation import Valuation, seen_by


@dataclass(frozen=True)
class FunnelStep:
    name: str
    removed: int
    left: int
    remedy: str
    fix: Fix | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    valuation: Valuation
    span: Span
    quotes: pd.DataFrame
    """Those that pass, up to the span's end, numbered from 0."""
    earlier: int
    """How many of those come before the span. They serve for fitting, and are not priced."""
    funnel: tuple[FunnelStep, ...]
    """Counts the quotes of the span."""
    notices: tuple[Notice, ...]
    filters: Filters = field(default_factory=Filters)
    is_read: bool = True
    not_applicable: Mapping[str, str] = field(default_factory=dict)
    """By its key, why a filter that is on had nothing to judge."""

    def unread(self) -> Self:
        """For a study that reads only the market, to which no filter makes a difference."""
        notices = [n for n in self.notices if not (n.fix and n.fix.key.startswith("filters."))]
        return replace(self, notices=tuple(notices), is_read=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return as_warnings(self.notices)

    @property
    def conventions(self) -> tuple[str, ...]:
        return in_span(self.valuation.dated_conventions, self.span)

    @property
    def coverage(self) -> Coverage:
        """The coverage of the span's trading days, before the filters."""
        market = self.valuation.market
        days, quoted = market.calendar.days, market.dates
        quoted = quoted[self.span.holds(quoted) & self.filters.in_ranges(quoted)]
        days = days[(quoted[0] <= days) & (days <= quoted[-1])] if len(quoted) else quoted
        days = days[self.filters.in_ranges(days)]
        return Coverage(days, np.isin(days, quoted))

    def methodology(self) -> Method:
        """The valuation and the filters as they were applied, which is not always as asked."""
        pricing = self.valuation.pricing.methodology(has_rates=len(self.valuation.market.rates) > 0)
        return Method.of(pricing, self.filters.methodology(self.not_applicable))

    @cached_property
    def history(self) -> History:
        """The whole of the underlying's history, also beyond the span."""
        return seen_by(self.quotes, self.valuation.history)

    def periods(self, dates: Dates) -> pd.Categorical:
        """Each date's state of the market, its named period or its calendar year."""
        if state := self.span.market_state:
            return state_labels(self.valuation, state, dates)
        return period_labels(dates, self.span.periods)

    @property
    def problem(self) -> str:
        return self.dead_end.with_flag if self.dead_end else ""

    @property
    def dead_end(self) -> Notice | None:
        """Why nothing is left, and what to do about it."""
        step = next((step for step in self.funnel if not step.left), None)
        if step is None or (not self.is_read and self._has_market):
            return None
        cause = f'No quotes are left: "{step.name}" removes the last {step.removed:,}.'
        cause = cause if step.removed else "No option quotes are loaded."
        if root := next((each for each in self.notices if each.severity == "serious"), None):
            return Notice(f"{cause} {root.cause}", root.remedy, root.fix, "serious")
        return Notice(cause, f"{step.remedy}.", step.fix, "serious")

    @property
    def _has_market(self) -> bool:
        tables = self.valuation.market.quotes, self.valuation.market.volatility_index
        return any(self.span.holds(as_days(table["date"])).any() for table in tables)

    def require_quotes(self) -> None:
        if self.dead_end:
            raise InputError(self.dead_end)

    def funnel_table(self) -> Table:
        idle = not_applicable_in_words(self.not_applicable)
        return Table(
            "Sample funnel",
            [
                Column.of("Step", [step.name for step in self.funnel], "text"),
                Column.of("Removed", [step.removed for step in self.funnel], "integer"),
                Column.of("Left", [step.left for step in self.funnel], "integer"),
            ],
            [
                "Each step sees only what the steps above it left.",
                *filter(None, [idle]),
                *self.conventions,
            ],
            id="sample-funnel",
            section="data",
            intro=self._funnel_in_words(),
        )

    def _funnel_in_words(self) -> str:
        largest = sorted((s for s in self.funnel if s.removed), key=lambda step: -step.removed)
        steps = listed(f"“{step.name}” ({step.removed:,})" for step in largest[:3])
        return joined(
            f"This table follows the {self.funnel[0].left:,} loaded quotes through the filters, "
            f"which leave {self.funnel[-1].left:,}.",
            f"The largest cuts are made by {steps}." if largest else "",
            "" if self.is_read else "The study itself reads the quotes before these filters.",
        )


def draw_sample(valuation: Valuation, filters: Filters, span: Span) -> Sample:
    dates, days = valuation.market.quotes["date"], valuation.market.dates
    start = int(dates.searchsorted(as_days(span.first)[()])) if span.first else 0
    stop = int(dates.searchsorted(as_days(span.last)[()], "right")) if span.last else len(dates)
    kept = np.arange(len(dates)) < stop
    funnel = [FunnelStep("Quotes loaded", 0, len(dates), "Open a file of them", fixes.QUOTES)]
    notices = list(in_span(valuation.dated_notices, span))
    idle = not_applicable(filters, valuation.market.quotes[start:stop], valuation.pricing.price)

    def record(name: str, remedy: str, fix: Fix | None = None) -> int:
        left = int(np.count_nonzero(kept[start:]))
        funnel.append(FunnelStep(name, funnel[-1].left - left, left, remedy, fix))
        return funnel[-1].removed

    if len(dates) and (span.first or span.last):
        record(
            f"Dated {span.first or days[0]} to {span.last or days[-1]}",
            f"The quotes run from {days[0]} to {days[-1]}: choose dates in that span, "
            "or turn the paper's dates off",
        )
    for test in tests(valuation, filters, kept):
        checkpoint()
        if test.passes is None:
            notices.append(
                Notice(f'The filter "{test.name}" is skipped: the quotes lack that column.')
            )
        else:
            kept &= np.asarray(test.passes)
        if test.setting in idle and np.count_nonzero(kept[start:]) == funnel[-1].left:
            record(f"{test.name} (not applicable)", test.remedy)
            continue
        idle.pop(test.setting, None)
        if test.unmatched:
            first, *more = test.unmatched
            others = f", nor {counted(len(more), 'other')}" if more else ""
            cause = f"No loaded quote matches the exclusion of {first}{others}."
            notices.append(Notice(cause, "Write it as the Quotes dock or quotes.csv has it."))
        if (removed := record(test.name, test.remedy, test.fix)) and test.removes_bad_data:
            cause = f'{removed:,} quotes fail "{test.name}".'
            notices.append(Notice(cause, f"{test.remedy}.", test.fix))
    earlier = int(np.count_nonzero(kept[:start]))
    notices += check_economics(valuation, slice(start, stop), kept[start:stop])
    quotes = valuation.take(kept)
    notices += _warn_of_poor_prices(quotes[earlier:], valuation.pricing.price)
    notices += hidden_in(valuation, start + np.flatnonzero(kept[start:]))
    sample = Sample(valuation, span, quotes, earlier, tuple(funnel), (), filters, True, idle)
    return replace(sample, notices=(*notices, *sample.coverage.notices))


def _warn_of_poor_prices(quotes: pd.DataFrame, price: str) -> list[Notice]:
    if price == "mid":
        is_poor = relative_spreads(quotes) > 0.5
        fault = "a spread above half their mid, and such mids are noisy"
        remedy = 'Set the filter "Maximum spread", or choose the settlement price.'
        fix = Fix("Drop wide quotes", "setting", "filters.max_spread", "0.25")
    else:
        is_poor = quotes["volume"] == 0
        fault = "no volume, so their closes are of earlier days"
        if price == "settlement":
            is_poor &= (quotes["volume"] > 0).any()
            fault = "no volume, so their settlements are the exchange's estimates"
        remedy = 'Set the filter "Minimum volume".'
        fix = Fix("Drop untraded quotes", "setting", "filters.min_volume", "1")
    share = is_poor.mean()
    return [Notice(f"{share:.0%} of the quotes have {fault}.", remedy, fix)] if share > 0.1 else []
