"""A month of calls from Sriplung's models, written out apart from the code that fits them."""

import numpy as np
from scipy.stats import norm

from engine import run_study
from engine.sample.contracts import Contracts
from tests.builders import market_of, quoted, study_of

EXPIRIES = np.array(["2021-04-21", "2021-05-19", "2021-06-16", "2021-09-15", "2021-12-15"], "M8[D]")


def month_of_calls(expiries=EXPIRIES, strikes=range(84, 121, 4), days=20):
    """The contracts in order of cell, date and strike, with each one's class and expiry order."""
    dates = np.busday_offset("2021-03-01", np.arange(days))
    spots = 100 * np.exp(np.random.default_rng(1).normal(0, 0.012, days).cumsum())
    day, tau, strike = np.meshgrid(range(days), range(len(expiries)), strikes, indexing="ij")
    day, tau, strike = day.ravel(), tau.ravel(), strike.ravel().astype(float)
    k = np.digitize(spots[day] / strike, [0.9, 0.975, 1.025, 1.1])
    years = (expiries[tau] - dates[day]).astype(float) / 365
    contracts = Contracts(
        date=dates[day],
        time=np.full(len(day), np.timedelta64("NaT", "s")),
        expiry=expiries[tau],
        strike=strike,
        is_call=np.ones(len(day), bool),
        spot=spots[day],
        forward=spots[day] * np.exp(0.05 * years),
        rate=np.full(len(day), 0.05),
        years=years,
        trading_days=np.busday_count(dates[day], expiries[tau]),
    )
    order = np.lexsort((strike, day, tau, k))
    return contracts[order], k[order], tau[order]


def m_of(calls):
    return calls.spot / (calls.strike * np.exp(-calls.rate * calls.years)) - 1


def black_scholes(calls, variance):
    deviation = np.sqrt(variance * calls.years)
    d1 = np.log1p(m_of(calls)) / deviation + deviation / 2
    return calls.spot * (norm.cdf(d1) - norm.cdf(d1 - deviation) / (1 + m_of(calls)))


def smooth_exponent(m, years, t3, t4, a1, a2, b1, b2, g1, g2):
    m2 = np.where(abs(m) < 0.1, m**2, 0.01 + 0.2 * (abs(m) - 0.1))
    t1, tangent = years - t3, (t4 - t3) ** 2 + 2 * (t4 - t3) * (years - t4)
    t2 = np.select([years < t3, years <= t4], [0, t1**2], tangent)
    return a1 * m + a2 * m2 + b1 * t1 + b2 * t2 + g1 * m * t1 + g2 * m * t2


def autoregressive(rng, cells, rho, size=0.03):
    errors, rho = rng.normal(0, size, len(cells)), np.broadcast_to(rho, len(cells))
    for t in np.flatnonzero(np.diff(cells) == 0) + 1:
        errors[t] += rho[t] * errors[t - 1]
    return errors


def as_quotes(calls, prices):
    """In order of date, as a sample is, and in no order within a date."""
    order = np.lexsort((np.random.default_rng(2).random(len(calls)), calls.date))
    return quoted(calls[order], prices[order])


def assert_nominal_coverage(z):
    """Estimates less their truths over their standard errors, with a row for each simulation.

    The limits are three standard errors of one column, or of as many as are independent.
    """
    z = np.asarray(z)
    independent = z.shape[1] ** 2 / np.sum(np.corrcoef(z.T) ** 2) if z.ndim > 1 else 1
    draws = len(z) * independent
    assert abs(np.mean(abs(z) < 1.96) - 0.95) < 3 * np.sqrt(0.95 * 0.05 / draws)
    assert abs(np.sqrt(np.mean(z**2)) - 1) < 3 / np.sqrt(2 * draws)


def as_market(quotes, **tables):
    """With the quotes' own spots, and their rate of 5%."""
    names = "date", "expiry", "strike", "is_call", "volume"
    columns = {name: getattr(quotes, name) for name in names}
    columns |= {"close": quotes.price, "underlying": quotes.spot}
    return market_of(columns, rates={"date": ["2020-01-01"], "rate": [0.05]}, **tables)


def analysed(market, analysis, models=("bs",), window="month", **parts):
    """The results of one analysis, on closes with a carried forward."""
    parts = {"schedule": {"kind": "in-sample", "window": window}} | parts
    pricing = {"price": "close", "forward": "carry"}
    return run_study(market, study_of(models, [analysis], pricing=pricing, **parts))
