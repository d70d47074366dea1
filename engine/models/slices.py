"""The base of smiles that are fitted to each expiry apart, such as SVI and SABR."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from engine.core.arrays import Floats, as_days
from engine.models.base import Fit, Known
from engine.models.calibrator import Values
from engine.models.curves import CurveModel, WingsSetting
from engine.models.expiries import Neighbours
from engine.models.loss import least_squares_volatility
from engine.pricing.smiles import density_factor
from engine.sample.contracts import Contracts, Quotes

RECORDED = ("years", "butterfly_arbitrage", "calendar_arbitrage")
"""What a fit keeps beside the parameters of each expiry."""
_POINTS_CHECKED = 101
_STEP = 1e-4  # in k, for the slope and the bend of a smile


class SliceModel(CurveModel, frozen=True, kw_only=True):
    """Declare `fit_expiry` and `variance`. Arbitrage is reported, not prevented."""

    arbitrage_free = False

    wings: WingsSetting = "free"

    @property
    def calibration(self) -> str:
        flat = (
            "Beyond the strikes fitted, volatility is held flat. " if self.wings == "flat" else ""
        )
        return flat + super().calibration

    def fit_expiry(self, quotes: Quotes, sigma: float, earlier: Values | None) -> Fit:
        """`sigma` is the one volatility that best fits every expiry."""
        raise NotImplementedError

    def variance(self, values: Values, k: Floats) -> Floats:
        """One expiry's total variance at k = ln(K/F). The values include its `years`."""
        raise NotImplementedError

    def density_factor(self, values: Values, k: Floats) -> Floats:
        below, at, above = (self.variance(values, k + step) for step in (-_STEP, 0, _STEP))
        slope, bend = (above - below) / (2 * _STEP), (above - 2 * at + below) / _STEP**2
        return density_factor(k, at, slope, bend)

    def held(self, quotes: Quotes, start: Values, shapeless: str) -> Values:
        """An expiry cannot settle more parameters than it has strikes, so the rest are held.

        They keep their start, but for the one whose zero makes the smile flat.
        """
        free = [name for name in start if name not in self.fixed]
        surplus = free[len(set(quotes.strike.tolist())) :]
        return {name: 0.0 if name == shapeless else start[name] for name in surplus} | self.fixed

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(1)
        sigma, _ = least_squares_volatility(quotes, self.loss)
        earlier = known.previous.groups if known.previous else {}
        slices = by_expiry(quotes)
        fits = {day: self.fit_expiry(own, sigma, earlier.get(day)) for day, own in slices.items()}
        groups = {day: {**fit.groups[""], "years": life(slices[day])} for day, fit in fits.items()}
        lowest, highest = np.array([(k.min(), k.max()) for k in map(log_strike, slices.values())]).T
        spans = np.linspace(lowest, highest, _POINTS_CHECKED, axis=1).copy()
        notes = [f"{day}: {fit.note}" for day, fit in fits.items() if fit.note]
        for kind, found in self._arbitrage(groups, dict(zip(groups, spans, strict=True))).items():
            for day, values in groups.items():
                values[f"{kind}_arbitrage"] = float(day in found)
            if found:
                notes.append(f"{kind.capitalize()} arbitrage at {', '.join(found)}")
        return Fit(
            groups,
            loss=sum(fit.loss * len(slices[day]) for day, fit in fits.items()) / len(quotes),
            converged=all(fit.converged for fit in fits.values()),
            at_bound=tuple(dict.fromkeys(name for fit in fits.values() for name in fit.at_bound)),
            note=". ".join(notes),
            state={"lowest": lowest, "highest": highest} if self.wings == "flat" else {},
        )

    def smile(self, fit: Fit, contracts: Contracts) -> Floats:
        """A fitted expiry keeps its volatilities. Between two, total variance is linear in time."""
        near = Neighbours.among(as_days(list(fit.groups)).astype(float), contracts)
        k = log_strike(contracts)[near.option]
        if "lowest" in fit.state:
            lowest, highest = (np.take(fit.state[end], near.slot) for end in ("lowest", "highest"))
            k = np.minimum(np.maximum(k, lowest), highest)
        variance = np.empty(len(k))
        for slot, values in enumerate(fit.groups.values()):
            own = near.slot == slot
            variance[own] = self.variance(values, k[own])
        years = np.array([values["years"] for values in fit.groups.values()])
        return near.volatility(variance, years[near.slot])

    def _arbitrage(
        self, groups: Mapping[str, Values], spans: Mapping[str, Floats]
    ) -> dict[str, list[str]]:
        """The expiries with each kind, over the strikes quoted. A calendar's is its later leg."""

        def crosses(near: str, far: str) -> bool:
            k = spans[near][(spans[near] >= spans[far][0]) & (spans[near] <= spans[far][-1])]
            gap = self.variance(groups[far], k) - self.variance(groups[near], k)
            return bool((gap < -1e-12).any())

        least = {day: self.density_factor(groups[day], k).min() for day, k in spans.items()}
        return {
            "butterfly": [day for day in groups if least[day] < 0],
            "calendar": [far for near, far in pairwise(groups) if crosses(near, far)],
        }


def by_expiry(quotes: Quotes) -> dict[str, Quotes]:
    return {str(day): quotes[quotes.expiry == day] for day in np.unique(quotes.expiry)}


def log_strike(contracts: Contracts) -> Floats:
    return np.log(contracts.strike / contracts.forward)


def life(quotes: Quotes) -> float:
    return float(quotes.years[-1])
