"""Markets whose returns and options come from a GARCH process with known parameters."""

from dataclasses import fields

import numpy as np

from engine.models.base import Fit
from engine.sample.contracts import Contracts
from tests.builders import chain, history_of, quoted

VARIANCE = 1.5e-4


def _heston_nandi(p, h, q, z):
    mean = p["lambda"] * h
    return mean, p["omega"] + p["beta"] * h + p["alpha"] * (z - p["gamma"] * h**0.5) ** 2, q


def _component(p, h, q, z):
    later = p["omega"] + p["rho"] * q + p["phi"] * (z * z - 1) - 2 * p["phi_gamma2"] * h**0.5 * z
    short = p["beta"] * (h - q) + p["alpha"] * (z * z - 1) - 2 * p["alpha_gamma1"] * h**0.5 * z
    return p["lambda"] * h, later + short, later


def _ngarch(p, h, q, z):
    mean = p["lambda"] * h**0.5 - h / 2
    return mean, p["omega"] + p["beta"] * h + p["alpha"] * h * (z - p["theta"]) ** 2, q


def simulated_history(model, truth, days, seed):
    """A history without interest, and the variance of the return after each of its days."""
    step = {"hn": _heston_nandi, "component": _component, "ngarch": _ngarch}[model.id]
    h = q = VARIANCE
    returns, variances = [], []
    for z in np.random.default_rng(seed).standard_normal(days).tolist():
        deviation = h**0.5
        mean, h, q = step(truth, h, q, z)
        returns.append(mean + deviation * z)
        variances.append(h)
    return history_of(np.array(returns), rate=0.0), np.array(variances)


def true_fit(truth, history):
    return Fit.of(truth, state={"first_day": history.dates[1].astype(float)}).with_state(
        first_variance=VARIANCE
    )


def simulated_quotes(model, truth, history, dates, seed, noise=0.01):
    """Weekly chains at the true prices, with so much noise in volatility."""
    days = [
        chain([94, 97, 100, 103, 106], [28, 84], rate=0.0, date=date)
        for date in history.dates[::-5][:dates][::-1]
    ]
    options = Contracts(
        *(np.concatenate([getattr(day, f.name) for day in days]) for f in fields(Contracts))
    )
    volatility = options.volatility_of(model.price(true_fit(truth, history), options, history))
    volatility += np.random.default_rng(seed).normal(0, noise, len(options))
    return quoted(options, options.black_price(volatility))
