"""The volatility that GARCH models filter, and the pricing kernel that a joint estimate implies."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.garch.estimated import Estimated, estimated, require_estimated
from engine.analyses.losses import Losses, by_id
from engine.analyses.measures import Errors
from engine.analyses.readings import course
from engine.core.arrays import as_days
from engine.core.errors import NotEnoughDataError
from engine.core.values import Axis, Figure, Finding, Output, Series
from engine.models.hn import HestonNandi
from engine.presentation import palette
from engine.presentation.prose import joined
from engine.sample.contracts import is_at_the_money

_MOST_LINES = 4
_DEVIATIONS = np.linspace(-4, 4, 81)


class FilteredVolatility(Analysis, frozen=True, kw_only=True):
    id = "filtered-volatility"
    name = "Filtered volatility"
    summary = "The next day's volatility under each GARCH model, beside the market's implied."
    section = "estimates"

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return bool(estimated(inputs))

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        found = require_estimated(inputs)
        shown = found if len(found) <= _MOST_LINES else _best_of_each(inputs, found)
        quotes = inputs.priced.quotes
        near = quotes[is_at_the_money(quotes["delta"].to_numpy())]
        near = near[near["expiry"] == near.groupby("date")["expiry"].transform("min")]
        market = near.groupby("date")["implied_volatility"].median()
        implied = Series(
            "Implied, at the money", as_days(market.index), market.to_numpy(), colour=palette.GREY
        )
        notes = [
            "Each model's line is the physical volatility of the next day's return, from the "
            "parameters in force. The implied volatility is the median near the money at the "
            "nearest expiry, and includes any premium for risk.",
        ]
        if len(shown) < len(found):
            notes.append("Of each model, the estimate that ranks highest is shown.")
        yield Figure(
            self.heading,
            Axis("Date"),
            Axis("Volatility, a year", percent=True),
            [implied, *(_path(inputs, each) for each in shown)],
            notes=notes,
            intro=joined(
                "This figure sets each model's volatility beside the one that options imply.",
                course("The implied one", implied, Axis("", percent=True)),
            ),
        )


class PricingKernel(Analysis, frozen=True, kw_only=True):
    id = "pricing-kernel"
    name = "Pricing kernel"
    summary = "The kernel that Heston-Nandi's joint estimate implies when it depends on variance."
    section = "estimates"

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return any("k" in each.fit.groups[""] for each in estimated(inputs))

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        found = estimated(inputs)
        kernels = [
            (each, each.model)
            for each in found
            if isinstance(each.model, HestonNandi) and each.model.has_kernel
        ]
        if not kernels:
            raise NotEnoughDataError(
                "Needs Heston-Nandi with the estimation 'joint-kernel', on a window of days"
            )
        for each, model in kernels:
            variance = each.fit.state["first_variance"]
            excess = _DEVIATIONS * np.sqrt(variance)
            twins = [other for other in found if other.model == model.nested()[0]][:1]
            series = [
                Series(
                    own.prices.name,
                    excess,
                    model.log_kernel(own.fit, variance, excess),
                    colour=own.prices.colour,
                )
                for own in (each, *twins)
            ]
            finding = _finding(each, twins)
            yield Figure(
                self.heading,
                Axis("The day's excess log return", percent=True),
                Axis("Log of the kernel"),
                series,
                notes=[
                    "The risk-neutral density of one day's return over the physical, when the "
                    "variance is that of the returns fitted. It is a straight line at k = 1."
                ],
                intro=f"This figure draws the kernel that the estimate implies. {finding}",
            )
            yield Finding(finding)


def _best_of_each(inputs: AnalysisInputs, found: Sequence[Estimated]) -> list[Estimated]:
    losses = Losses.of(Errors(inputs.priced, inputs.priced.ranked_stage), inputs.scoring)
    best: dict[str, Estimated] = {}
    for place in np.argsort(by_id(losses, [each.prices.id for each in found]), kind="stable"):
        best.setdefault(found[place].model.id, found[place])
    return list(best.values())


def _path(inputs: AnalysisInputs, each: Estimated) -> Series:
    history = inputs.sample.history.as_quoted
    days = [(day.date, day.fit) for day in inputs.fits[each.prices.id].days if day.fit]
    dates = as_days([date for date, _ in days])
    variances = [each.model.variances_on(fit, as_days([date]), history).sum() for date, fit in days]
    volatility = np.sqrt(np.array(variances) * history.days_a_year_on(dates))
    return Series(each.prices.name, dates, volatility, colour=each.prices.colour)


def _finding(each: Estimated, twins: Sequence[Estimated]) -> str:
    k, error = each.fit["k"], each.fit.standard_errors.get("k")
    shape = "U-shaped in the return" if k > 1 else "a hump in the return" if k < 1 else "monotone"
    size = (
        f"Under the variance-dependent kernel, the risk-neutral variance is k = {k:.3f} times the "
        f"physical{f' (standard error {error:.3f})' if error else ''}, so the estimated kernel is "
        f"{shape}."
    )
    if not twins:
        return size
    plain, kernel = twins[0].fit.state, each.fit.state
    gains = [kernel[name] - plain[name] for name in ("returns_likelihood", "options_likelihood")]
    return joined(
        size,
        f"Against k = 1, the log likelihood of the returns changes by {gains[0]:+,.1f} and that of "
        f"the options by {gains[1]:+,.1f}, so the likelihood ratio is {2 * sum(gains):,.1f}. "
        "Option errors cluster by date and persist, so that ratio is not χ², and no p-value is "
        "claimed.",
    )
