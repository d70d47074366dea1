"""Model-free volatility, the smile's shape and the risk-neutral moments, day by day."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self
from weakref import WeakKeyDictionary

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.forecasts import series_outputs
from engine.analyses.forecasts.daily import Rules, daily_series
from engine.analyses.forecasts.expiries import Cycle
from engine.analyses.forecasts.series_outputs import Daily
from engine.core.arrays import as_days
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Output
from engine.presentation.method import Method, Reference
from engine.presentation.prose import counted
from engine.presentation.references import BAKSHI_KAPADIA_MADAN, JIANG_TIAN
from engine.sample.prices import DESCRIPTIONS, choose_price
from engine.sample.valuation import value_quotes

_CBOE = Reference(
    "Cboe Global Indices", 2023, "Volatility index methodology: Cboe Volatility Index"
)
_CYCLES = {
    "auto": "Friday expiries for the S&P 500, and monthly ones for any other market",
    "monthly": "monthly expiries",
    "weekly": "each week's last expiry",
    "all": "all expiries",
}
_WEEKLY_INDICES = ("SPX",)

_computed: "WeakKeyDictionary[AnalysisInputs, dict[ImpliedSeries, Daily]]" = WeakKeyDictionary()


class ImpliedSeries(Analysis, frozen=True, kw_only=True):
    id = "implied-series"
    name = "Implied series"
    summary = (
        "At a constant maturity, day by day: model-free volatility by Cboe's VIX method, "
        "at-the-money volatility, risk reversal, butterfly, skewness and kurtosis."
    )
    needs_models = False
    needs_sample = False
    section = "implied"

    days: Annotated[
        int,
        setting(
            "Maturity",
            "In calendar days. The variance premium and the forecast race follow it.",
            "days",
            ge=1,
            le=1095,
        ),
    ] = 30
    published_days: Annotated[
        int,
        setting(
            "Index maturity",
            "That of a published index, if one is loaded. The VIX's is 30.",
            "days",
            ge=1,
            le=1095,
        ),
    ] = 30
    expiries: Annotated[
        Literal["auto", "monthly", "weekly", "all"],
        setting(
            "Expiries",
            "Which to prefer. Weekly is each week's last. Auto is weekly for SPX, as the VIX is, "
            "and monthly for any other market.",
        ),
    ] = "auto"
    min_days: Annotated[
        int, setting("Minimum days", "An expiry with fewer days left is not used.", "days", ge=0)
    ] = 3
    prefer_settlement: Annotated[
        bool,
        setting(
            "Prefer settlement prices",
            "Use them where the quotes have them, whatever the study's price. Closing bids and "
            "asks in the wings are often wide or missing.",
        ),
    ] = True
    keep_stubs: Annotated[
        bool,
        setting(
            "Cboe's exact rule",
            "Use the mid of every quote that has a bid, even of a stub such as 0.01 to 1.21.",
        ),
    ] = False
    min_coverage: Annotated[
        float,
        setting(
            "Minimum coverage",
            "Give a model-free volatility only if the strikes cover this share of the variance.",
            ge=0,
            le=1,
        ),
    ] = 0.6
    min_reach: Annotated[
        float,
        setting(
            "Minimum reach for moments",
            "Give skewness and kurtosis only if the strikes reach so many at-the-money standard "
            "deviations to each side of the forward.",
            ge=0,
        ),
    ] = 1.0

    @classmethod
    def of(cls, inputs: AnalysisInputs) -> Self:
        """The study's first, or else the default."""
        return next((each for each in inputs.analyses if isinstance(each, cls)), cls())

    def daily(self, inputs: AnalysisInputs) -> Daily:
        """Computed once a run, however many analyses ask."""
        known = _computed.setdefault(inputs, {})
        if self not in known:
            known[self] = self._compute(inputs)
        return known[self]

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        daily = self.daily(inputs)
        if daily.frame.empty:
            raise NotEnoughDataError("It needs option quotes")
        yield from series_outputs.outputs(daily, self.heading, leads=not inputs.models)

    def _compute(self, inputs: AnalysisInputs) -> Daily:
        market, valuation, span = inputs.market, inputs.sample.valuation, inputs.sample.span
        wants_settlement = self.prefer_settlement and valuation.pricing.price != "settlement"
        if wants_settlement and choose_price(market.quotes, "official")[0] == "settlement":
            valuation = value_quotes(market, valuation.pricing.replace(price="settlement"))
        usual: Cycle = "weekly" if market.symbol in _WEEKLY_INDICES else "monthly"
        cycle = usual if self.expiries == "auto" else self.expiries
        rules = Rules(
            self.days, cycle, self.min_days, self.min_coverage, self.min_reach, self.keep_stubs
        )
        published = market.volatility_index.set_index("date")["volatility"]
        return Daily(
            daily_series(valuation, span, rules),
            published[span.holds(as_days(published.index))],
            self.days,
            self.published_days,
            f"Each is at {self.days} days, from the {DESCRIPTIONS[valuation.pricing.price]} of "
            f"every quote before the study's filters. It prefers {_CYCLES[cycle]} with "
            f"{counted(self.min_days, 'day')} or more left.",
            self.keep_stubs,
        )

    def methodology(self) -> Method:
        price = ", at its settlement price where there is one" if self.prefer_settlement else ""
        stubs = (
            "Unlike Cboe's, it skips stub quotes, whose ask is out of all proportion to the bid."
        )
        return Method.of(
            f"""The implied series have a constant maturity of {self.days} calendar days, and use
            every quote before the study's filters{price}.
            They prefer {_CYCLES[self.expiries]}, with {counted(self.min_days, "day")} or more left.
            The model-free variance of one expiry follows {_CBOE.cited}:""",
            r"""$$σ^2 T = 2e^{rT} \sum_i \frac{ΔK_i}{K_i^2} Q(K_i)
            - \left(\frac{F}{K_0} - 1\right)^2$$""",
            f"""$F$ is the forward by parity at the strike whose call and put differ least, $K_0$ is
            the highest strike at or below it, and $Q$ is the out-of-the-money price, or the mean of
            both prices at $K_0$. With mids, the sum stops at two strikes in a row without a bid.
            {"" if self.keep_stubs else stubs}
            $σ^2 T$ is interpolated linearly between the expiries on either side of the maturity,
            or extrapolated from the nearest two.""",
            f"""Implied volatility is interpolated in $\\ln(K/F)$ by monotone cubics, and held flat
            beyond the last strikes. That smile gives the volatility at the forward, the risk
            reversal $σ_c - σ_p$ and the butterfly $(σ_c + σ_p)/2 - σ_{{ATM}}$ at forward deltas of
            0.25, an extended model-free variance after {JIANG_TIAN.cited}, and the skewness and
            kurtosis of the log return after {BAKSHI_KAPADIA_MADAN.cited}. Skewness times
            $\\sqrt{{T}}$ and excess kurtosis times $T$ are interpolated linearly. A day has no
            model-free volatility if its strikes cover less than {self.min_coverage:.0%} of the
            extended variance, and no moments unless they reach ${self.min_reach:g}σ\\sqrt{{T}}$ to
            each side of the forward.""",
            _CBOE,
            JIANG_TIAN,
            BAKSHI_KAPADIA_MADAN,
        )
