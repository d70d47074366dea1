"""Two ways to allow for the early exercise of a call before a cash dividend.

The third way ignores it, and is Black-Scholes itself with a forward carried net of dividends.
"""

from typing import TYPE_CHECKING

import numpy as np

from engine.core.arrays import Floats
from engine.models import families
from engine.models.base import Fit, Known, Model
from engine.models.bs import SIGMA
from engine.models.loss import VOLATILITY_RANGE, least_squares_volatility
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import american
from engine.runtime.progress import checkpoint
from engine.sample.contracts import DAYS_A_YEAR, Contracts
from engine.sample.history import Dividends, History

if TYPE_CHECKING:
    from engine.data.market import Market

_BLACK = Reference(
    "Black, F.",
    1975,
    "Fact and fantasy in the use of options",
    "Financial Analysts Journal",
    "31(4), 36–41, 61–72",
)
_ROLL = Reference(
    "Roll, R.",
    1977,
    "An analytic valuation formula for unprotected American call options on stocks with known "
    "dividends",
    "Journal of Financial Economics",
    "5(2), 251–258",
)
_GESKE = Reference(
    "Geske, R.",
    1979,
    "A note on an analytical valuation formula for unprotected American call options on "
    "stocks with known dividends",
    "Journal of Financial Economics",
    "7(4), 375–380",
)
_WHALEY = Reference(
    "Whaley, R. E.",
    1981,
    "On the valuation of American call options on stocks with known dividends",
    "Journal of Financial Economics",
    "9(2), 207–211",
)
_FITTING = (
    "Exercise is allowed before the last cash dividend of a call's life, and puts are priced "
    "as European. One volatility minimises the mean squared price error."
)


class AmericanCall(Model, frozen=True, kw_only=True):
    """One volatility by least squares on prices. Puts are priced as European.

    Exercise is allowed before the last dividend of a call's life, when it is likeliest.
    """

    family = families.AMERICAN
    parameters = (SIGMA,)
    arbitrage_free = False

    @property
    def takes_window(self) -> bool:
        return False  # its one volatility belongs to a day, as Black-Scholes's does

    def formula(self, *terms: Floats | float) -> Floats:
        raise NotImplementedError

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(1)

        def loss(sigma: float) -> float:
            checkpoint()
            prices = self.price(Fit.of({"sigma": sigma}), quotes, known.history)
            return float(np.mean((prices - quotes.price) ** 2))

        # The right to exercise early is worth something, so less volatility gives the same prices.
        european, _ = least_squares_volatility(quotes)
        bounds = VOLATILITY_RANGE[0], min(1.5 * european, VOLATILITY_RANGE[1])
        from scipy.optimize import minimize_scalar  # slow to import

        found = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-10})
        return Fit.of(
            {"sigma": float(found.x)},
            loss=float(found.fun),
            converged=bool(found.success),
            at_bound=("sigma",) if np.isclose(found.x, bounds, rtol=1e-3).any() else (),
        )

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        prices = contracts.black_price(fit["sigma"])
        cash, ex_years = last_dividend(contracts, history.dividends)
        paying = cash > 0
        calls = contracts[paying]
        terms = calls.net_spot, calls.strike, calls.years, calls.rate, fit["sigma"]
        prices[paying] = self.formula(*terms, cash[paying], ex_years[paying])
        return prices

    def missing_input(self, market: "Market") -> str:
        if market.dividends["cash"].notna().any():
            return ""
        return "Needs cash dividends with their ex-dates. Without them it is Black-Scholes."


class BlackAmerican(AmericanCall, frozen=True, kw_only=True):
    id = "black-american"
    name = "Black's American call"
    summary = "The larger of the European call and one that expires just before the dividend."
    colour = palette.BROWN

    def methodology(self) -> Method:
        return Method.of(
            "In the approximation of Black (1975), an American call is worth the larger of "
            "two European calls: one that runs to expiry, and one that expires just before "
            "the dividend.",
            _FITTING,
            _BLACK,
        )

    def formula(self, *terms: Floats | float) -> Floats:
        return american.black_approximation(*terms)


class RollGeskeWhaley(AmericanCall, frozen=True, kw_only=True):
    id = "rgw"
    name = "Roll-Geske-Whaley"
    summary = "The exact American call on a stock that pays one cash dividend."
    colour = palette.INDIGO

    def methodology(self) -> Method:
        return Method.of(
            "The formula of Roll (1977), Geske (1979) and Whaley (1981) values an American "
            "call exactly when the spot, net of one known dividend, is lognormal.",
            _FITTING,
            _ROLL,
            _GESKE,
            _WHALEY,
        )

    def formula(self, *terms: Floats | float) -> Floats:
        return american.roll_geske_whaley(*terms)


def last_dividend(contracts: Contracts, dividends: Dividends) -> tuple[Floats, Floats]:
    """The last cash dividend of each call's life, and the years to it. Zeros if there is none."""
    cash, years = np.zeros((2, len(contracts)))
    first = np.searchsorted(dividends.dates, contracts.date, side="right")
    beyond = np.searchsorted(dividends.dates, contracts.expiry, side="right")
    rows = np.flatnonzero((first < beyond) & contracts.is_call)
    ex_dates = dividends.dates[beyond[rows] - 1]
    paid_before = np.append(0, np.cumsum(dividends.cash))  # one ex-date may have several rows
    cash[rows] = paid_before[beyond[rows]] - paid_before[np.searchsorted(dividends.dates, ex_dates)]
    years[rows] = (ex_dates - contracts.date[rows]).astype(float) / DAYS_A_YEAR
    return cash, years
