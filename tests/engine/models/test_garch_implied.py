from dataclasses import replace

import numpy as np
import pytest

from engine.core.errors import InputError, NotEnoughDataError
from engine.data.market import Market, canonical
from engine.models.garch import Garch
from engine.models.garch_implied import GarchVega, GarchVolume
from engine.stats.garch import Process, estimate
from tests.builders import chain, history_of, known, quoted
from tests.processes import garch_returns

DAYS = 6000
TRUTH = Process(0.0, 1e-5, 0.05, 0.0, 0.2, 0.7)
IMPLIED = 0.2 * np.exp(np.random.default_rng(9).normal(0, 0.4, DAYS + 1))
"""At each close. It has no memory, so a fit that is a day out finds nothing in it."""
RETURNS = garch_returns(TRUTH, DAYS, seed=1, outside=IMPLIED[:-1] ** 2 / 252)
HISTORY = history_of(RETURNS)


def known_on(days):
    """Two quotes on each of these days of the history, the last of which is today."""
    days = np.repeat(np.arange(DAYS + 1)[days], 2)
    options = chain([100], [30])[np.zeros(len(days), int)]
    quotes = quoted(replace(options, date=HISTORY.dates[days]), options.black_price(IMPLIED[days]))
    return known(quotes[-2:], HISTORY, earlier=quotes[:-2])


@pytest.mark.parametrize("model", [GarchVega(window=DAYS), GarchVolume(window=DAYS)])
def test_recovers_the_weight_of_the_previous_days_implied_variance(model):
    fit = model.fit(known_on(slice(None)))
    assert [fit["alpha"], fit["beta"], fit["delta"]] == pytest.approx([0.05, 0.2, 0.7], abs=0.06)


def test_forecasts_hold_the_latest_implied_variance():
    model, options = GarchVega(), chain([100], [7])
    fit = model.fit(known_on(slice(-300, None)))
    mu, omega, alpha, _, beta, delta = fit.groups[""].values()
    h = 1e-4  # forgotten long before today
    for x, implied in zip(RETURNS[-252:], IMPLIED[-252:], strict=True):
        h = omega + alpha * (x - mu) ** 2 + beta * h + delta * implied**2 / 252
    week = [h]
    for _ in range(4):
        week.append(omega + (alpha + beta) * week[-1] + delta * IMPLIED[-1] ** 2 / 252)
    assert model.volatility(fit, options, HISTORY) == pytest.approx(np.sqrt(252 * np.mean(week)))


def test_never_fits_worse_than_plain_garch():
    facts = known_on(slice(-300, None))
    assert GarchVega().fit(facts).loss <= Garch().fit(facts).loss


def test_a_day_without_quotes_keeps_the_volatility_before_it():
    held = IMPLIED[-151:-1].copy()
    held[[101, 102]] = held[100]
    expected = estimate(RETURNS[-150:], outside=held**2 / 252)
    fit = GarchVega().fit(known_on(np.delete(np.arange(-151, 0), [101, 102])))
    assert -fit.loss == pytest.approx(expected.log_likelihood, abs=1e-6)


def test_needs_120_earlier_days():
    assert GarchVega().fit(known_on(slice(-121, None))).converged
    with pytest.raises(NotEnoughDataError, match="120 earlier days"):
        GarchVega().fit(known_on(slice(-120, None)))


def test_names_what_a_market_lacks():
    def market(days):
        quotes = {"date": HISTORY.dates[:days], "is_call": True, "underlying": 100.0}
        return Market(canonical("quotes", quotes))

    assert "more than 120 days" in GarchVega().missing_input(market(120))
    assert GarchVega().missing_input(market(121)) == ""
    assert "volume" in GarchVolume().missing_input(market(121))


def test_refuses_a_window_shorter_than_its_least_days():
    with pytest.raises(InputError, match="cannot hold 120 days"):
        GarchVega().replace(window=100)
