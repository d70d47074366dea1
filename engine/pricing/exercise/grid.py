"""American options on a finite-difference grid, for cash dividends and for two exercise boundaries.

The grid is in the logarithm of the price and drifts with it, so that what is left is the heat
equation. Crank and Nicolson's steps solve it, with Ikonen and Toivanen's (2004) splitting for
exercise, and with Rannacher's implicit steps after each kink.
"""

import math

import numpy as np

from engine.core.arrays import Floats
from engine.runtime.compiled import kernel

_DEVIATIONS = 4.5  # on either side of the spot
_DAMPED = 4  # so many implicit half steps stand in for the first whole ones


@kernel
def solve(
    options: Floats, ex_years: Floats, cash: Floats, is_escrowed: bool, width: int, steps: int
) -> Floats:
    """For each option its American and its European price, whose errors mostly cancel.

    Rows of `options` are spot, strike, years, rate, yield, volatility, and 1 for a call or −1 for
    a put. Each has a row of dividends, in order and inside its life. `width` nodes lie on either
    side of the spot.
    """
    prices = np.empty((len(options), 2))
    for n in range(len(options)):
        values = _roll_back(options[n], ex_years[n], cash[n], is_escrowed, width, steps)
        prices[n, 0], prices[n, 1] = values[width, 0], values[width, 1]
    return prices


@kernel
def _roll_back(
    option: Floats, ex_years: Floats, cash: Floats, is_escrowed: bool, width: int, steps: int
) -> Floats:
    spot, strike, years, r, q, sigma, sign = option
    owed, reach = _to_come(ex_years, cash, 0, 0.0, r), _DEVIATIONS * sigma * math.sqrt(years)
    if is_escrowed:
        spot -= owed
    else:  # the grid must reach where the dividends take the price
        reach -= math.log(max(1 - owed / spot, 0.2))
    size, dx, drift = 2 * width + 1, reach / width, r - q - sigma * sigma / 2
    levels, pressure = np.empty(size), np.zeros(size)
    values, work = np.empty((size, 2)), np.empty((size, 3))
    for i in range(size):
        levels[i] = spot * math.exp((i - width) * dx)
        at_expiry = levels[i] * math.exp(drift * years)
        values[i, 0] = values[i, 1] = _payoff(at_expiry, strike, dx, sign)
    now = years
    for stage in range(len(cash), -1, -1):
        if stage and not cash[stage - 1] > 0:
            continue
        start = ex_years[stage - 1] if stage else 0.0
        count = int(steps * (now - start) / years) + _DAMPED
        dt = (now - start) / count
        # In place of dx², so that a value that is linear in the price diffuses exactly.
        half = sigma * sigma * dt / (16 * math.sinh(dx / 2) ** 2)
        _factor(work, half)
        for step in range(count + _DAMPED // 2 if dt > 0 else 0):
            length, explicit = (dt / 2, 0.0) if step < _DAMPED else (dt, half)
            now -= length
            _diffuse(values, pressure, work, half, explicit, length, math.exp(-r * length))
            cost = strike - is_escrowed * _to_come(ex_years, cash, stage, now, r)
            _exercise(values, pressure, length, levels, sign * math.exp(drift * now), sign * cost)
        now = start
        if stage:  # the last chance, just before the price goes ex
            growth = math.exp(drift * now)
            if not is_escrowed:
                _drop(values, work, levels, cash[stage - 1] / growth, dx)
            cost = strike - is_escrowed * _to_come(ex_years, cash, stage - 1, now, r)
            for i in range(size):
                values[i, 0] = max(values[i, 0], sign * (levels[i] * growth - cost))
                pressure[i] = 0.0
    return values


@kernel
def _to_come(ex_years: Floats, cash: Floats, first: int, now: float, r: float) -> float:
    value = 0.0
    for j in range(first, len(cash)):
        value += cash[j] * math.exp(-r * (ex_years[j] - now)) if cash[j] > 0 else 0.0
    return value


@kernel(inline="always")
def _payoff(level: float, strike: float, dx: float, sign: float) -> float:
    """Averaged over the cell that holds the strike, so that its place in the cell is no matter."""
    inside = sign * math.log(level / strike) + dx / 2
    if 0 < inside < dx:
        return strike * (math.expm1(sign * inside) - sign * inside) / dx
    return max(sign * (level - strike), 0.0)


@kernel(inline="always")
def _factor(work: Floats, half: float) -> None:
    """The reciprocal pivots of the tridiagonal system, whose first and last rows are fixed."""
    work[0, 2] = 0.0
    for i in range(1, len(work) - 1):
        work[i, 2] = 1 / (1 + 2 * half - half * half * work[i - 1, 2])


@kernel(fastmath={"contract"})
def _diffuse(
    values: Floats,
    pressure: Floats,
    work: Floats,
    implicit: float,
    explicit: float,
    length: float,
    discount: float,
) -> None:
    last = len(values) - 1
    american, european = values[0, 0] * discount, values[0, 1] * discount
    for i in range(1, last):
        bend0 = values[i - 1, 0] - 2 * values[i, 0] + values[i + 1, 0]
        bend1 = values[i - 1, 1] - 2 * values[i, 1] + values[i + 1, 1]
        known0 = discount * (values[i, 0] + explicit * bend0) + length * pressure[i]
        known1 = discount * (values[i, 1] + explicit * bend1)
        carried = implicit * work[i, 2]
        work[i, 0] = american = known0 * work[i, 2] + carried * american
        work[i, 1] = european = known1 * work[i, 2] + carried * european
    for end in (0, last):
        values[end, 0] = values[end, 0] * discount + length * pressure[end]
        values[end, 1] *= discount
    american, european = values[last, 0] - length * pressure[last], values[last, 1]
    for i in range(last - 1, 0, -1):
        carried = implicit * work[i, 2]
        values[i, 0] = american = work[i, 0] + carried * american
        values[i, 1] = european = work[i, 1] + carried * european


@kernel(inline="always")
def _exercise(
    values: Floats, pressure: Floats, length: float, levels: Floats, scale: float, cost: float
) -> None:
    """`pressure` is the rate at which the right to exercise adds value."""
    per_year = 1 / length
    for i in range(len(levels)):
        held = values[i, 0] - length * pressure[i]
        values[i, 0] = max(held, levels[i] * scale - cost)
        pressure[i] = (values[i, 0] - held) * per_year


@kernel
def _drop(values: Floats, work: Floats, levels: Floats, cash: float, dx: float) -> None:
    """Each node takes the value at its price less the dividend, from a parabola through three."""
    for i in range(len(levels)):
        after = max(levels[i] - cash, 0.0)
        position = math.log(after / levels[0]) / dx if after > levels[0] else -1.0
        j = min(max(round(position), 1), len(levels) - 2)
        for k in range(2):
            if position < 0:  # this far from the strike, the value is linear in the price
                slope = (values[1, k] - values[0, k]) / (levels[1] - levels[0])
                work[i, k] = values[0, k] + slope * (after - levels[0])
            else:
                t, low, middle, high = (
                    position - j,
                    values[j - 1, k],
                    values[j, k],
                    values[j + 1, k],
                )
                work[i, k] = middle + t * (high - low + t * (high - 2 * middle + low)) / 2
    for i in range(len(levels)):
        values[i, 0], values[i, 1] = work[i, 0], work[i, 1]
