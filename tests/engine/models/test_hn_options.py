import numpy as np
import pytest

from engine.core.arrays import DAY
from engine.models.hn_options import HestonNandiOnOptions
from engine.pricing import heston_nandi
from engine.sample.history import History
from tests.builders import TODAY, chain, history_of, known, quoted

MODEL, RATE, H = HestonNandiOnOptions(), 0.02, 2e-4
TRUTH = heston_nandi.RiskNeutral(omega=1e-6, alpha=4e-6, beta=0.86, gamma=160.0)
NO_HISTORY = History.of(np.array([], "datetime64[D]"), np.empty(0))


def options(**terms):
    return chain(np.linspace(88, 112, 9), [9, 30, 90, 200], rate=RATE, **terms)


def true_prices(contracts, h):
    terms = contracts.forward, contracts.strike, contracts.trading_days, contracts.discount
    return heston_nandi.price(TRUTH, h, *terms, contracts.is_call)


def updated(returns):
    h = H
    for move in returns:
        shock = (move - RATE / 252 + h / 2) / np.sqrt(h)
        h = TRUTH.omega + TRUTH.beta * h + TRUTH.alpha * (shock - TRUTH.gamma * np.sqrt(h)) ** 2
    return h


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(known(quoted(options(), true_prices(options(), H)), NO_HISTORY))


def test_recovers_the_process_and_the_variance_with_no_history(fit):
    expected = {"h": H, **TRUTH._asdict()}
    assert {name: fit[name] for name in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("returns", [[-0.03], [0.02, -0.04, 0.01]])
def test_the_returns_since_the_fit_update_the_variance(fit, returns):
    date, spot = np.busday_offset(TODAY, len(returns)), 100 * np.exp(sum(returns))
    history = history_of([0.05, *returns], spot=spot, rate=RATE, date=date)
    later = options(spot=spot, date=date)
    assert MODEL.price(fit, later, history) == pytest.approx(
        true_prices(later, updated(returns)), abs=1e-5
    )


@pytest.mark.parametrize("days", [1, 4])
def test_without_a_history_the_quotes_own_spot_gives_the_returns(fit, days):
    later = options(spot=100 * np.exp(-0.03), date=np.busday_offset(TODAY, days))
    expected = true_prices(later, updated([-0.03 / days] * days))
    assert MODEL.price(fit, later, NO_HISTORY) == pytest.approx(expected, abs=1e-5)


def test_delta_holds_the_updated_variance(fit):
    later = options(spot=100 * np.exp(-0.03), date=TODAY + DAY)
    up, down = (true_prices(later.moved(1 + bump), updated([-0.03])) for bump in (1e-4, -1e-4))
    expected = (up - down) / (2e-4 * later.spot)
    assert MODEL.delta(fit, later, NO_HISTORY) == pytest.approx(expected, abs=1e-5)


def test_a_variance_near_zero_is_held_at_a_bound_so_that_the_next_day_stays_sane():
    contracts = chain(np.linspace(88, 112, 9), [30, 90, 200], rate=RATE)
    fit = MODEL.fit(known(quoted(contracts, true_prices(contracts, 1e-8))))
    assert "h" in fit.at_bound
    later = chain([98.0], [29], spot=98.0, date=TODAY + DAY)
    assert later.volatility_of(MODEL.price(fit, later, NO_HISTORY)) < 0.3
