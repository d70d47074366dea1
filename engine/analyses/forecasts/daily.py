"""The implied series: each day's figures at a constant maturity, or the reason for their lack."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from engine.analyses.forecasts.expiries import Cycle, of_cycle, weighted
from engine.analyses.forecasts.terms import Reading, Term, terms_by_date
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.presentation.prose import counted, listed
from engine.runtime.progress import checkpoint
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.dates import Span
from engine.sample.valuation import Valuation

FIGURES = (
    "model_free",
    "extended",
    "at_the_money",
    "risk_reversal",
    "butterfly",
    "skewness",
    "kurtosis",
)
_OF_A_TERM = ("expiry", "days", "forward", "strikes", "lowest", "highest", "volatility")
_COLUMNS = (
    *FIGURES,
    "coverage",
    "stubs",
    *(f"{term}_{name}" for term in ("near", "next") for name in _OF_A_TERM),
    "reason",
)
_TRIED = 2  # expiries to each side of the maturity

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Rules:
    days: int
    cycle: Cycle
    min_days: int
    min_coverage: float
    min_reach: float
    keeps_stubs: bool = False

    @property
    def years(self) -> float:
        return self.days / DAYS_A_YEAR


@dataclass(frozen=True, eq=False)
class _Read:
    term: Term
    figures: Floats

    @property
    def years(self) -> float:
        return self.term.years


def daily_series(valuation: Valuation, span: Span, rules: Rules) -> pd.DataFrame:
    """A row for each quote date of the span. Each day rests on its own quotes alone."""
    days = terms_by_date(valuation, span, rules.keeps_stubs)
    rows = {today: _Day(today, terms, rules).row() for today, terms in days}
    return pd.DataFrame(list(rows.values()), pd.DatetimeIndex(list(rows)), _COLUMNS)


class _Day:
    def __init__(self, today: date, terms: Sequence[Term], rules: Rules) -> None:
        self._rules = rules
        self._alive = [term for term in terms if term.days >= rules.min_days and term.years > 0]
        cycle = of_cycle(rules.cycle, today, [term.expiry for term in terms])
        self._preferred = [term for term in self._alive if term.expiry in cycle]

    def row(self) -> Row:
        checkpoint()
        row: Row = {}
        lacking: dict[str, list[str]] = {}
        for name, figures in (
            ("model-free volatility", self._model_free),
            ("at-the-money volatility", self._at_the_money),
            ("25-delta figures", self._wings),
            ("moments", self._moments),
        ):
            try:
                row.update(figures())
            except NotEnoughDataError as error:
                lacking.setdefault(str(error), []).append(name)
        reasons = [f"No {listed(names, 'or')}: {why}." for why, names in lacking.items()]
        return row | {"reason": " ".join(reasons)}

    def _model_free(self) -> Iterator[tuple[str, Any]]:
        (cboe, extended, quoted), terms = self._interpolate(Term.model_free)
        yield "stubs", sum(int(term.stubs.sum()) for term in terms)
        for name, term in zip(("near", "next"), terms, strict=False):
            assert term.strip
            strikes, volatility = term.strip.strike, np.sqrt(term.strip.total_variance / term.years)
            days = round(term.years * DAYS_A_YEAR, 9)
            values = term.expiry, days, term.forward, len(strikes), *strikes[[0, -1]], volatility
            yield from zip((f"{name}_{key}" for key in _OF_A_TERM), values, strict=True)
        volatilities = self._volatilities(np.array([cboe, extended]))
        yield "coverage", (coverage := np.clip(quoted / extended, 0, 1))
        if coverage < self._rules.min_coverage:
            least = f"{self._rules.min_coverage:.0%}"
            raise NotEnoughDataError(f"the strikes cover less than {least} of the variance")
        yield from zip(("model_free", "extended"), volatilities, strict=True)

    def _at_the_money(self) -> Iterator[tuple[str, Any]]:
        yield "at_the_money", self._volatilities(self._interpolate(Term.at_the_money)[0])[0]

    def _wings(self) -> Iterator[tuple[str, Any]]:
        put, money, call = self._volatilities(self._interpolate(Term.wings)[0])
        yield "risk_reversal", call - put
        yield "butterfly", (call + put) / 2 - money

    def _moments(self) -> Iterator[tuple[str, Any]]:
        (weight, *shape), _ = self._interpolate(lambda term: term.shape(self._rules.min_reach))
        skewness = shape[0] / weight / np.sqrt(self._rules.years)
        kurtosis = 3 + shape[1] / weight / self._rules.years
        if kurtosis < 1 + skewness**2:
            raise NotEnoughDataError("the prices give moments that no distribution has")
        yield "skewness", skewness
        yield "kurtosis", kurtosis

    def _volatilities(self, totals: Floats) -> Floats:
        if np.any(totals <= 0):
            raise NotEnoughDataError("the two expiries extrapolate to a negative variance")
        return np.sqrt(totals / self._rules.years)

    def _interpolate(self, read: Callable[[Term], Reading]) -> tuple[Floats, list[Term]]:
        """From the nearest expiries that give this reading: of the cycle, or else of any kind."""
        years, faults = self._rules.years, []

        def readable(terms: Sequence[Term]) -> Iterator[_Read]:
            for term in terms:
                if isinstance(reading := read(term), str):
                    faults.append((abs(term.years - years), f"the {term.expiry} expiry {reading}"))
                else:
                    yield _Read(term, reading)

        for terms in (self._preferred, self._alive):
            shorter = [term for term in reversed(terms) if term.years <= years][:_TRIED]
            longer = [term for term in terms if term.years > years][:_TRIED]
            if found := weighted(readable(shorter), readable(longer), years):
                figures = np.sum([weight * each.figures for each, weight in found], axis=0)
                return figures, [each.term for each, _ in found]
        if weighted(shorter, longer, years):
            raise NotEnoughDataError(min(faults)[1])
        nearest = listed(str(term.days) for term in (*shorter[:1], *longer[:1]))
        raise NotEnoughDataError(
            f"no expiry is near enough to {counted(self._rules.days, 'day')}"
            + (f" (the nearest: {nearest} days)" if nearest else "")
        )
