"""A Black-Scholes market with quotes on every day, in which every option's worth is known."""

import numpy as np
import pandas as pd

from engine import load_study, run_study
from engine.pricing import black
from engine.study.keys import with_assignments
from tests.builders import market_of

RATE = 0.04


def daily_market(days=120, implied=0.2, realised=0.2, spot=100.0, spread=0.0, week="B", cycle=20):
    """Expiries are a cycle apart, and three are listed at once. `implied` may be one a date."""
    dates = pd.date_range("2021-01-04", periods=days + 60, freq=week)
    steps = np.diff(dates).astype("m8[D]").astype(float) / 365
    shocks = realised * np.sqrt(steps) * np.random.default_rng(1).normal(size=len(steps))
    spots = spot * np.exp(np.append(0, np.cumsum(shocks + (RATE - realised**2 / 2) * steps)))
    day, ahead, rung, is_call = (
        each.ravel() for each in np.meshgrid(range(days), range(3), range(-9, 10), [True, False])
    )
    due = (day // cycle + 1 + ahead) * cycle - 1
    years = (dates[due] - dates[day]).days.to_numpy() / 365
    strike = spot * 1.025 ** (np.round(np.log(spots[day] / spot) / np.log(1.025)) + rung)
    growth, volatility = np.exp(RATE * years), np.broadcast_to(implied, days)[day]
    price = black.price(spots[day] * growth, strike, years, 1 / growth, volatility, is_call)
    quotes = {"date": dates[day], "expiry": dates[due], "strike": strike, "is_call": is_call}
    quotes |= {"close": price, "underlying": spots[day]}
    if spread:
        quotes |= {"bid": price * (1 - spread / 2), "ask": price * (1 + spread / 2)}
    rows = pd.DataFrame(quotes)[price > 1e-7 * spot].sort_values("date", kind="stable")
    history = {"date": dates[:days], "close": spots[:days]}
    return market_of(rows, history=history, rates={"date": ["2000-01-01"], "rate": [RATE]})


def run_preset(name, market, *assignments, only=None):
    """`only` names the one analysis to run, without models."""
    study = load_study(name)
    if only:
        study = study.replace(models=[], analyses=[a for a in study.analyses if a.id == only])
    return run_study(market, with_assignments(study, assignments), workers=1)
