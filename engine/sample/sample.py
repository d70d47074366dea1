"""The Sample: the quotes that pass a study's filters, and an account of those that do not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import as_days
from engine.errors import InputError
from engine.progress import checkpoint
from engine.sample.dates import Span
from engine.sample.filters import tests
from engine.sample.history import History
from engine.sample.prices import relative_spreads
from engine.sample.rules import Filters
from engine.sample.valuation import Valuation
from engine.values import Column, Table


@dataclass(frozen=True)
class FunnelStep:
    name: str
    removed: int
    left: int
    remedy: str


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
    warnings: tuple[str, ...]

    @property
    def history(self) -> History:
        """The whole of the underlying's history, also beyond the span."""
        return self.valuation.history

    @property
    def problem(self) -> str:
        """Why nothing is left and what to do about it; empty if something is."""
        step = next((step for step in self.funnel if not step.left), None)
        if step is None:
            return ""
        if not step.removed:
            return f"No option quotes are loaded. {step.remedy}."
        return (
            f'No quotes are left: "{step.name}" removes the last {step.removed:,}. {step.remedy}.'
        )

    def require_quotes(self) -> None:
        if self.problem:
            raise InputError(self.problem)

    def funnel_table(self) -> Table:
        return Table(
            "Sample funnel",
            [
                Column.of("Step", [step.name for step in self.funnel], "text"),
                Column.of("Removed", [step.removed for step in self.funnel], "integer"),
                Column.of("Left", [step.left for step in self.funnel], "integer"),
            ],
            ["Each step sees only what the steps above it left.", *self.valuation.conventions],
        )


def draw_sample(valuation: Valuation, filters: Filters, span: Span) -> Sample:
    dates = as_days(valuation.quotes["date"])
    start = int(np.searchsorted(dates, as_days(span.first))) if span.first else 0
    stop = int(np.searchsorted(dates, as_days(span.last), "right")) if span.last else len(dates)
    kept = np.arange(len(dates)) < stop
    funnel = [FunnelStep("Quotes loaded", 0, len(dates), "Open a file of them (--quotes)")]
    warnings = list(valuation.warnings)

    def record(name: str, remedy: str) -> int:
        left = int(np.count_nonzero(kept[start:]))
        funnel.append(FunnelStep(name, funnel[-1].left - left, left, remedy))
        return funnel[-1].removed

    if len(dates) and (span.first or span.last):
        record(
            f"Dated {span.first or dates[0]} to {span.last or dates[-1]}",
            f"The quotes run from {dates[0]} to {dates[-1]}: choose dates in that span, "
            "or turn the paper's dates off",
        )
    for test in tests(valuation, filters, kept):
        checkpoint()
        if test.passes is None:
            warnings.append(f'The filter "{test.name}" is skipped: the quotes lack that column.')
            continue
        kept &= np.asarray(test.passes)
        if (removed := record(test.name, test.remedy)) and test.removes_bad_data:
            warnings.append(f'{removed:,} quotes fail "{test.name}". {test.remedy}.')
    earlier = int(np.count_nonzero(kept[:start]))
    quotes = valuation.quotes[kept].reset_index(drop=True)
    warnings += _warn_of_poor_prices(quotes[earlier:], valuation.pricing.price)
    return Sample(valuation, span, quotes, earlier, tuple(funnel), tuple(warnings))


def _warn_of_poor_prices(quotes: pd.DataFrame, price: str) -> list[str]:
    if price == "mid":
        is_poor = relative_spreads(quotes) > 0.5
        fault = (
            "a spread above half their mid, and such mids are noisy. "
            'Set the filter "Widest spread", or choose the settlement price'
        )
    else:
        is_poor = (quotes["volume"] == 0) & (price == "close")
        fault = 'no volume, so their closes are of earlier days. Set the filter "Least volume"'
    share = is_poor.mean()
    return [f"{share:.0%} of the quotes have {fault}."] if share > 0.1 else []
