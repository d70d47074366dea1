"""Black-Scholes at a volatility drawn from the option prices of the fit's date."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import FitError, NotEnoughDataError
from engine.models import families
from engine.models.base import Fit, Known
from engine.models.bs import SIGMA, VolatilityModel
from engine.models.loss import least_squares_volatility
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History

if TYPE_CHECKING:
    from engine.data.market import Market

_CHIRAS_MANASTER = Reference(
    "Chiras, D. P.; Manaster, S.",
    1978,
    "The information content of option prices and a test of market efficiency",
    "Journal of Financial Economics",
    "6, 213–234",
)
_WHALEY = Reference(
    "Whaley, R. E.",
    1982,
    "Valuation of American call options on dividend-paying stocks: Empirical tests",
    "Journal of Financial Economics",
    "10, 29–58",
)
_MACBETH_MERVILLE = Reference(
    "MacBeth, J. D.; Merville, L. J.",
    1979,
    "An empirical examination of the Black-Scholes call option pricing model",
    "Journal of Finance",
    "34, 1173–1186",
)


class WeightedMean(VolatilityModel, frozen=True, kw_only=True):
    """A mean of implied volatilities that pools calls and puts."""

    weighting: ClassVar[str] = "by weights of its own"
    family = families.FLAT
    parameters = (SIGMA,)

    def methodology(self) -> Method:
        return Method.of(
            "Black's formula is given the mean implied volatility of the calls and puts that "
            f"the fit sees, {self.weighting}.",
        )

    def weights(self, quotes: Quotes) -> Floats:
        raise NotImplementedError

    def terms(self, quotes: Quotes) -> tuple[Floats, Floats]:
        """Weight times volatility, and weight. Both are 0 where a quote lacks either."""
        weights = self.weights(quotes)
        weighted = weights * quotes.implied_volatility
        usable = np.isfinite(weighted)
        return np.where(usable, weighted, 0.0), np.where(usable, weights, 0.0)

    def fit(self, known: Known) -> Fit:
        weighted, weights = self.terms(known.at_least(1))
        if not weights.sum() > 0:
            raise NotEnoughDataError("No quote has both an implied volatility and a weight")
        return Fit.of({"sigma": float(weighted.sum() / weights.sum())})


class EqualWeighted(WeightedMean, frozen=True, kw_only=True):
    id = "awiv"
    name = "Average IV"
    summary = "The plain mean of the day's implied volatilities."
    colour = palette.SKY
    weighting = "with equal weights"

    def weights(self, quotes: Quotes) -> Floats:
        return np.ones(len(quotes))


class VegaWeighted(WeightedMean, frozen=True, kw_only=True):
    id = "vgiv"
    name = "Vega-weighted IV"
    summary = "The day's implied volatilities, weighted by vega."
    colour = palette.INDIGO
    weighting = "weighted by vega"

    def weights(self, quotes: Quotes) -> Floats:
        return quotes.vega


class VolumeWeighted(WeightedMean, frozen=True, kw_only=True):
    id = "tviv"
    name = "Volume-weighted IV"
    summary = "The day's implied volatilities, weighted by trading volume."
    colour = palette.GOLD
    weighting = "weighted by trading volume"

    def weights(self, quotes: Quotes) -> Floats:
        return quotes.volume

    def missing_input(self, market: "Market") -> str:
        return "" if (market.quotes["volume"] > 0).any() else "Needs the quotes' trading volume."


class ElasticityWeighted(WeightedMean, frozen=True, kw_only=True):
    id = "ewiv"
    name = "Elasticity-weighted IV"
    summary = "Weighted by each price's elasticity to volatility, after Chiras and Manaster."
    colour = palette.ROSE
    weighting = "weighted by each price's elasticity to volatility"

    def methodology(self) -> Method:
        return Method.of(
            super().methodology(),
            "The weights are those of Chiras and Manaster (1978).",
            _CHIRAS_MANASTER,
        )

    def weights(self, quotes: Quotes) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return quotes.vega * quotes.implied_volatility / quotes.price


class LeastSquares(VolatilityModel, frozen=True, kw_only=True):
    id = "lsiv"
    name = "Least-squares IV"
    summary = "The one volatility that best fits the day's prices."
    family = families.FLAT
    colour = palette.GREY
    parameters = (SIGMA,)

    def methodology(self) -> Method:
        return Method.of(
            "Black's formula is given the one volatility that minimises the mean squared "
            "price error.",
        )

    def fit(self, known: Known) -> Fit:
        sigma, loss = least_squares_volatility(known.at_least(1))
        return Fit.of({"sigma": sigma}, loss=loss)


class LeastSquaresByExpiry(VolatilityModel, frozen=True, kw_only=True):
    id = "lsiv-expiry"
    name = "Least-squares IV by expiry"
    summary = "The volatility that best fits each expiry's prices, after Whaley."
    family = families.FLAT
    colour = palette.ORANGE
    parameters = (SIGMA,)

    def methodology(self) -> Method:
        return Method.of(
            "After Whaley (1982), each expiry has the volatility that minimises its mean "
            "squared price error. An expiry that the fit did not see is interpolated between "
            "its neighbours, or takes the nearest one's.",
            _WHALEY,
        )

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(1)
        expiries = np.unique(quotes.expiry[np.isfinite(quotes.implied_volatility)])
        if not len(expiries):
            raise NotEnoughDataError("No quote has an implied volatility")
        groups = {
            str(expiry): {"sigma": least_squares_volatility(quotes[quotes.expiry == expiry])[0]}
            for expiry in expiries
        }
        errors = self.price(Fit(groups), quotes, known.history) - quotes.price
        return Fit(groups, loss=float(np.mean(errors**2)))

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """An expiry that the fit did not see lies between its neighbours, or takes the nearest."""
        expiries = np.array(list(fit.groups), "datetime64[D]").astype(float)
        sigmas = [values["sigma"] for values in fit.groups.values()]
        return np.interp(contracts.expiry.astype(float), expiries, sigmas)


class MacBethMerville(VolatilityModel, frozen=True, kw_only=True):
    id = "mmiv"
    name = "MacBeth-Merville IV"
    summary = "The at-the-money intercept of implied volatility regressed on F/K − 1."
    family = families.FLAT
    colour = palette.GREEN
    parameters = (SIGMA,)

    def methodology(self) -> Method:
        return Method.of(
            "After MacBeth and Merville (1979), implied volatility is regressed on $F/K - 1$. "
            "The intercept, which is the volatility at the money, prices every option.",
            _MACBETH_MERVILLE,
        )

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(2)
        quotes = quotes[np.isfinite(quotes.implied_volatility)]
        if len(np.unique(quotes.strike)) < 2:
            raise NotEnoughDataError("Needs implied volatilities at 2 or more strikes")
        _, sigma = np.polyfit(quotes.forward / quotes.strike - 1, quotes.implied_volatility, 1)
        if sigma <= 0:
            raise FitError("The regression gives no positive volatility at the money")
        return Fit.of({"sigma": float(sigma)})
