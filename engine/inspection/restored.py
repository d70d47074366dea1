"""A fit that prices again: what `results.fit(...)` gives."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Dates, Floats, as_days
from engine.core.errors import InputError
from engine.inspection import greeks
from engine.inspection.arbitrage import NEGLIGIBLE
from engine.inspection.by_delta import strikes_at
from engine.inspection.day import Day
from engine.inspection.key import Key
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.calibrated import CalibratedModel
from engine.models.curves import CurveModel
from engine.models.loss import Loss, loss_errors
from engine.sample.contracts import Contracts, Quotes

_IS_CALL = {"c": True, "call": True, "p": False, "put": False}
_LONGEST_YEARS = 100


@dataclass(frozen=True, eq=False, repr=False)
class RestoredFit:
    id: str
    name: str
    colour: str
    model: Model
    fit: Fit
    seen: Quotes
    """All that were fitted, which end with the day's."""
    day: Day

    def __repr__(self) -> str:
        return f"<{self.name}, fitted on {self.date}>"

    @property
    def date(self) -> date:
        """The last date that the fit saw, on which it values options."""
        return date.fromisoformat(str(self.day.date))

    @property
    def parameters(self) -> dict[str, float]:
        """One that is fitted to each expiry apart is named as in "rho (2006-03-15)"."""
        return {
            str(Key(group, name)): float(value)
            for group, values in self.fit.groups.items()
            for name, value in values.items()
        }

    def price(
        self,
        strike: Any = None,
        expiry: Any = None,
        type: Any = None,
        root: str = "",
        *,
        delta: Any = None,
        tenor: Any = None,
    ) -> pd.DataFrame:
        """Each argument is one value, or a list of the same length as the others.

        `tenor`, in calendar days, may replace the expiry. `delta` may replace the strike and the
        type, which is otherwise a call by default. It is Black's forward delta at the model's own
        implied volatility, and negative for a put, as in the standardised surface.

        Where two series expire on one date, as SPX and SPXW do, `root` chooses whose time of
        settlement and forward apply. By default it is the one with more quotes.

        Delta and gamma are per point of the underlying, vega is per unit of volatility (a hundred
        percentage points), and theta is per year.
        """
        if root and root not in self.day.roots:
            raise InputError(f"No quote on {self.date} has the root {root!r}.")
        if (strike is None) == (delta is None) or (expiry is None) == (tenor is None):
            raise InputError("Give either a strike or a delta, and either an expiry or a tenor.")
        expiry = self.day.date + _tenors(tenor) if expiry is None else expiry
        if delta is not None:
            strike, type = self._strikes_at(_deltas(delta), expiry, type, root)
        kind = "C" if type is None else type
        contracts = self.day.contracts(*self._read(strike, expiry, kind), root)
        terms = self.model, self.fit, contracts, self.day.history
        with np.errstate(all="ignore"):
            prices = self.prices(contracts)
            columns = {
                "strike": contracts.strike,
                "expiry": contracts.expiry,
                "type": np.where(contracts.is_call, "C", "P"),
                "years": contracts.years,
                "forward": contracts.forward,
                "rate": contracts.rate,
                "price": prices,
                "implied_volatility": readable_volatility(contracts, prices),
                "delta": self.model.delta(*terms[1:]),
                "gamma": greeks.gamma(*terms),
                "vega": greeks.vega(*terms),
                "theta": greeks.theta(*terms),
            }
        return pd.DataFrame(columns)

    def extrapolation(self, strike: float, expiry: Any, root: str = "") -> str:
        """In what way an option lies beyond the quotes of the fit's date. Empty if it does not."""
        strikes, expiries, _ = self._read(strike, expiry, "C")
        return self.day.extrapolation(strikes[0], expiries[0], root)

    def prices(self, contracts: Contracts) -> Floats:
        """NaN where the model has none, as it may not at parameters that the user chose."""
        try:
            with np.errstate(all="ignore"):
                prices = self.model.price(self.fit, contracts, self.day.history)
        except ArithmeticError:
            return np.full(len(contracts), np.nan)
        return np.where(np.isfinite(prices), prices, np.nan)

    @property
    def loss(self) -> Loss:
        return getattr(self.model, "loss", "price")

    @cached_property
    def fitted_prices(self) -> Floats:
        return self.prices(self.seen.without_prices())

    def errors(self, loss: Loss) -> Floats:
        return loss_errors(self.seen, self.fitted_prices, loss)

    @property
    def declared(self) -> dict[Key, Parameter]:
        """The parameters that the model declares, without the figures that follow from them."""
        by_name = {parameter.name: parameter for parameter in self.model.parameters}
        return {
            Key(group, name): by_name[name]
            for group, values in self.fit.groups.items()
            for name in by_name
            if name in values
        }

    def value(self, key: Key) -> float:
        return float(self.fit.groups[key.group][key.name])

    def moved(self, values: Mapping[Key, float]) -> Self:
        groups = {group: dict(own) for group, own in self.fit.groups.items()}
        for key, value in values.items():
            groups[key.group][key.name] = value
        return replace(self, fit=replace(self.fit, groups=groups)) if values else self

    @property
    def has_start(self) -> bool:
        """Whether the fit is a search, whose end may depend on where it starts."""
        return isinstance(self.model, CalibratedModel)

    def refitted(self) -> Self:
        """Calibrated again from these parameters, or only its state if they are a window's."""
        model = self.model
        with np.errstate(all="ignore"):
            if held := self.fit.held:
                fit = replace(
                    model.update_state(self.fit, Known(self.seen, self.day.history)), held=held
                )
            elif isinstance(model, CurveModel) or not isinstance(model, CalibratedModel):
                fit = model.fit(Known(self.seen, self.day.history, previous=self.fit))
            else:
                found = model.calibrator(self.seen).fit([self.fit.groups[""]])
                fit = replace(found, state=self.fit.state).with_values(
                    **{**self.fit.groups[""], **found.groups[""]}
                )
        return replace(self, fit=fit)

    def _strikes_at(self, deltas: Floats, expiry: Any, kind: Any, root: str) -> tuple[Floats, Any]:
        """The strikes with these deltas, and their types."""
        kind = np.where(deltas > 0, "C", "P") if kind is None else kind
        sizes, expiries, is_call = self._read(np.abs(deltas), expiry, kind)
        if (is_call & (deltas < 0)).any():
            raise InputError(
                "A call's delta is above zero. Leave the type out, or change the sign."
            )
        deltas = np.where(is_call, sizes, -sizes)
        terms = self.day.contracts(np.ones(len(deltas)), expiries, is_call, root)
        strikes = strikes_at(deltas, terms, lambda c: readable_volatility(c, self.prices(c)))
        if (is_missing := np.isnan(strikes)).any():
            raise InputError(
                f"{self.name} gives no strike a delta of {deltas[is_missing][0]:g} at the expiry "
                f"{expiries[is_missing][0]}. Choose another delta or expiry."
            )
        return strikes, kind

    def _read(self, strike: Any, expiry: Any, kind: Any) -> tuple[Floats, Dates, Bools]:
        if not (self.day.quotes.years > 0).any():
            raise InputError(f"No quote on {self.date} gives a forward. Choose another date.")
        given = _strikes(strike), read_dates(expiry, "expiry"), _are_calls(kind)
        try:
            strikes, expiries, is_call = (np.array(a) for a in np.broadcast_arrays(*given))
        except ValueError:
            raise InputError(
                "The lists of strikes, expiries and types differ in length. "
                "Give lists of one length, or single values."
            ) from None
        today = self.day.date
        has_expired = (expiries <= today) & ~np.isin(expiries, self._living_expiries)
        if has_expired.any():
            raise InputError(
                f"The expiry {expiries[has_expired][0]} is not after the fit's date, {today}. "
                "Choose a later one."
            )
        if (expiries > today + np.timedelta64(365 * _LONGEST_YEARS, "D")).any():
            raise InputError(f"An expiry must be within {_LONGEST_YEARS} years of {today}.")
        return strikes, expiries, is_call

    @property
    def _living_expiries(self) -> Dates:
        return self.day.quotes.expiry[self.day.quotes.years > 0]


def readable_volatility(contracts: Contracts, prices: Floats) -> Floats:
    """NaN where the time value is so small that the pricer's rounding would decide it."""
    payoff = np.where(contracts.is_call, 1, -1) * (contracts.forward - contracts.strike)
    is_readable = (
        prices - contracts.discount * np.maximum(payoff, 0) > NEGLIGIBLE * contracts.forward
    )
    return np.where(is_readable, contracts.volatility_of(prices), np.nan)


def read_dates(given: Any, noun: str) -> Dates:
    """Text must run from year to day, since 03/04/2006 reads two ways."""
    values = np.ravel(given)
    with suppress(ValueError, TypeError):
        if values.dtype.kind not in "fbiu":
            dates = as_days(pd.to_datetime(values, format="ISO8601").tz_localize(None))
            if not np.isnat(dates).any():
                return dates
    raise InputError(f"The {noun} {given!r} is not a date. Write it as in 2024-01-31.")


def _numbers(given: Any) -> Floats:
    try:
        return np.ravel(given).astype(float)
    except (ValueError, TypeError):
        return np.array([np.nan])


def _deltas(given: Any) -> Floats:
    deltas = _numbers(given)
    if not ((np.abs(deltas) < 1) & (deltas != 0)).all():
        raise InputError(
            f"A delta lies between 0 and 1, or between −1 and 0 for a put, and {given!r} does not."
        )
    return deltas


def _tenors(given: Any) -> Array:
    days = _numbers(given)
    if not ((days >= 1) & (days <= 365 * _LONGEST_YEARS) & (days == np.round(days))).all():
        raise InputError(f"A tenor is a whole number of calendar days, and {given!r} is not.")
    return days.astype("timedelta64[D]")


def _strikes(given: Any) -> Floats:
    strikes = _numbers(given)
    if not (np.isfinite(strikes) & (strikes > 0)).all():
        raise InputError(f"A strike must be a number above zero, and {given!r} is not.")
    return strikes


def _are_calls(given: Any) -> Bools:
    words = [str(word).strip().lower().removesuffix("s") for word in np.ravel(given)]
    if not set(words) <= _IS_CALL.keys():
        raise InputError(f'The type must be "C" for a call or "P" for a put, and not {given!r}.')
    return np.array([_IS_CALL[word] for word in words], bool)
