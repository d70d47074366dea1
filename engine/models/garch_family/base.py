"""The base of GARCH option models, which are estimated from returns, from options or from both."""

from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, Literal, TypeAlias

import numpy as np

from engine.core.arrays import Bools, Dates, Floats, Ints
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.models import families, states
from engine.models.filtered import WindowSetting
from engine.models.filtering import LEAST_VARIANCE, VarianceFilter, least_fitted_variance
from engine.models.fit import Fit, Known, Parameter, Values
from engine.models.garch_family.estimation import Estimation, Start
from engine.presentation.method import Method
from engine.sample.contracts import Contracts
from engine.sample.history import History

Case: TypeAlias = tuple[Values, Floats]
"""The parameters, and the next return's variance: a row for each date, a column for each part."""
PanelPricer: TypeAlias = Callable[[Sequence[Case]], Floats]
"""A row of prices for each case. Those after the first are close to it."""
Terms: TypeAlias = tuple[Ints, Ints, Floats, Floats, Floats, Bools]
"""Each option's date, as a row of a case, and its steps, forward, strike, discount and type."""

ShorterSetting: TypeAlias = Annotated[
    bool,
    setting(
        "Accept a shorter history",
        "Where the history lacks some of the window's returns, use those that it has, if they "
        "number 250.",
    ),
]

MOST_PERSISTENCE = 1 - 1e-6
_FEWEST_RETURNS = 250


class GarchModel(VarianceFilter, frozen=True, kw_only=True):
    """One set of parameters serves every day of a window, and the returns filter the variance."""

    family = families.RETURNS
    coordinates: ClassVar[tuple[Parameter, ...]]
    """What the search moves: numbers without units, in which the constraints are a box."""
    other_starts: ClassVar[tuple[Values, ...]] = ()
    """Beside the coordinates' own. What one leaves out is theirs."""
    constant_variance: ClassVar[Values]
    """The coordinates at which the variance stays that of the returns."""

    window: WindowSetting = 2520
    shorter: ShorterSetting = True
    estimation: Annotated[
        Literal["returns", "options", "joint"],
        setting(
            "Estimate from",
            "The likelihood of the returns, that of the option errors over vega, or their sum. "
            "Options need a window of days: see the schedule.",
        ),
    ] = "returns"
    relevel: Annotated[
        bool,
        setting(
            "Take the variance from options",
            "Fit the variance to the options of the fit's day, and filter only later returns.",
        ),
    ] = False

    def values_at(self, point: Values, variance: float) -> dict[str, float]:
        """The parameters at these coordinates, for returns of this variance."""
        raise NotImplementedError

    def filter(self, values: Values, excess: Floats, path: Floats) -> None:
        """Fill in the variance after each return, in its parts. The first row is given."""
        raise NotImplementedError

    def mean_return(self, values: Values, variances: Floats) -> Floats:
        return values["lambda"] * variances

    def reversion(self, values: Values, *, neutral: bool) -> tuple[float, float]:
        """The persistence P, and the c of the long-run variance c / (1 − P), under a measure."""
        raise NotImplementedError

    def pricer(self, terms: Terms, *, rough: bool = False) -> PanelPricer:
        """A rough one may trade accuracy for speed, as the early steps of a search can."""
        raise NotImplementedError

    @property
    def has_rough_pricer(self) -> bool:
        return False

    @property
    def held_coordinates(self) -> Values:
        """Options alone cannot tell λ from the asymmetry."""
        return {"lambda": 0.0} if self.estimation == "options" else {}

    @property
    def fixed_parameters(self) -> tuple[str, ...]:
        return ("lambda",) if self.estimation == "options" else ()

    @property
    def returns_needed(self) -> int:
        return min(self.window, _FEWEST_RETURNS) if self.shorter else self.window

    @property
    def takes_window(self) -> bool:
        return True

    @property
    def daily_state(self) -> str:
        if self.relevel:
            return "Each day's variance is fitted to that day's quotes."
        return "Each day's variance is filtered from the returns, and reads no option's price."

    def fit(self, known: Known) -> Fit:
        return self.update_state(self.estimate_parameters(known), known)

    def estimate_parameters(self, known: Known) -> Fit:
        estimation = Estimation(self, self._returns(known), known.quotes)
        return estimation.fit(self.starts(estimation, known))

    def starts(self, estimation: Estimation, known: Known) -> Sequence[Start]:
        return [{}, *self.other_starts]

    def update_state(self, fit: Fit, known: Known) -> Fit:
        """Pricing filters the returns, so there is nothing to do unless options set the level."""
        history = known.history
        history.last(1)
        if not self.relevel:
            return fit
        day = known.quotes[known.quotes.date == history.today]
        if not np.isfinite(day.implied_volatility).any():
            raise NotEnoughDataError("No quote has an implied volatility")
        shifted = states.refit_state(self, fit, day, history, "vega")
        (variance,) = self.variances_on(shifted, history.dates[-1:], history)
        if not np.isfinite(variance).all():
            raise NotEnoughDataError("The filtered variance is not positive")
        variance[0] += max(least_fitted_variance(day, history.days_a_year) - variance.sum(), 0)
        return fit.with_state(levelled_day=float(history.today.astype(int)), levelled=variance)

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        prices = np.full(len(contracts), np.nan)
        rows, terms, variances = self.panel(fit, contracts, history)
        if rows.any():
            prices[rows] = self.pricer(terms)([(fit.groups[""], variances)])[0]
        return prices

    def panel(
        self, fit: Fit, contracts: Contracts, history: History
    ) -> tuple[Bools, Terms, Floats]:
        """The options whose dates have a variance, their terms, and those variances."""
        variances = self.variances_on(fit, dates := np.unique(contracts.date), history)
        is_known = np.isfinite(variances).all(axis=1)
        rows = np.isin(contracts.date, dates[is_known])
        return rows, self.terms(contracts[rows]), variances[is_known]

    def terms(self, options: Contracts) -> Terms:
        day, steps = np.unique(options.date, return_inverse=True)[1], options.trading_days
        terms = options.forward, options.strike, options.discount, options.is_call
        return day, np.maximum(steps, 1), *terms

    def path(self, values: Values, excess: Floats, first: Floats | float) -> Floats:
        """The variance of each return, and of the next. One number is all in the last part."""
        path = np.zeros((len(excess) + 1, len(self.shifts)))
        path[0, -np.size(first) :] = first
        self.filter(values, np.array(excess), path)
        return path

    def variances_on(self, fit: Fit, dates: Dates, history: History) -> Floats:
        """The next return's variance, in its parts. A day without a return leaves it as it was.

        NaN before the fit's returns, on a date without a close, and where it is not positive.
        """
        state, found = fit.state, np.full((len(dates), len(self.shifts)), np.nan)
        origins = [(state["first_day"], state["first_variance"], 0)]
        if "levelled" in state:
            origins.append((state["levelled_day"], state["levelled"], 1))
        for day, first, skipped in origins:
            days = history[int(np.searchsorted(history.dates, np.datetime64(int(day), "D"))) :]
            has_close, is_used = np.isfinite(days.on(dates, days.closes)), np.isfinite(days.returns)
            is_used[:skipped] = False
            path = self.path(fit.groups[""], days.excess_returns[is_used], first)
            found[has_close] = path[days.dates[is_used].searchsorted(dates[has_close], "right")]
        found[~(found.sum(axis=1) > 0)] = np.nan
        if any(shifts := [state.get(name, 0.0) for name in self.shifts]):
            found += shifts
            found[:, 0] += np.maximum(LEAST_VARIANCE - found.sum(axis=1), 0)
        return found

    def shocks(self, fit: Fit, history: History) -> tuple[Floats, Floats] | None:
        if self.estimation != "returns" or fit.held:
            return None
        first = np.datetime64(int(fit.state["first_day"]), "D")
        excess = history.excess_returns[history.dates >= first][: int(fit.state["days"])]
        excess, values = excess[np.isfinite(excess)], fit.groups[""]
        variances = self.path(values, excess, fit.state["first_variance"])[:-1].sum(axis=1)
        return excess - self.mean_return(values, variances), variances

    @property
    def estimation_method(self) -> Method:
        """The paragraph that follows a subclass's own in its `methodology`."""
        returns = (
            f"the {self.window:,} returns up to the first date fitted"
            f"{' (or as many as there are)' if self.shorter else ''} and those of any later ones"
        )
        errors = (
            "the options' price errors over Black's vega, which are taken as normal with one "
            "variance"
        )
        aim = {
            "returns": f"{returns}. No option's price enters that estimate",
            "options": f"{errors}. These cannot tell $λ$, which is held at zero. The variance is "
            f"filtered through {returns}",
        }.get(self.estimation, f"{returns}, multiplied by that of {errors}")
        if self.relevel:
            aim += (
                ". The variance is then refitted to the options of the fit's last day, but to no "
                "less than a quarter of the nearest expiry's implied variance"
            )
        return Method.of(
            f"The parameters maximise the likelihood of {aim}. Prices take one step for each "
            "trading day, from the variance that the returns give up to the priced date."
        )

    def _returns(self, known: Known) -> History:
        """The window at the first date of the quotes, and every day since."""
        history = known.history
        first = known.quotes.date[0] if len(known.quotes) else history.today
        count = self.window + int(np.count_nonzero(history.dates > first))
        if not self.shorter:
            return history.last(count)
        history.last(1)
        if np.isfinite(history[-count:].returns).sum() < self.returns_needed:
            raise NotEnoughDataError(f"Needs a history of {self.returns_needed} returns")
        return history[-count:]
