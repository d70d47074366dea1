"""What a fit learns on a later date, and the hedge that follows from its level."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from engine.core.arrays import DAY
from engine.models.base import Fit, Move
from engine.models.bates import Bates
from engine.models.heston import Heston
from engine.models.loss import loss_errors
from engine.models.registry import MODELS
from engine.models.rules import Later, forecast_prices, level_prices, minimum_variance_delta
from engine.models.walk import Walk
from tests.builders import TODAY, chain, history_of, known, quoted

HESTON = {"v0": 0.04, "kappa": 3.0, "theta": 0.06, "sigma": 0.5, "rho": -0.7}
FIT, STRIKES, HISTORY = Fit.of(HESTON), np.arange(80.0, 121, 5), history_of()
BEFORE = chain(STRIKES, [30, 90])


def next_day(spot, **terms):
    contracts = chain(STRIKES, [29, 89], spot=spot, date=TODAY + DAY, **terms)
    return Later(TODAY, BEFORE, contracts, history_of(spot=spot, date=TODAY + DAY))


def heston_prices(contracts, **values):
    return Heston().price(FIT.with_values(**values), contracts, HISTORY)


def test_hestons_forecast_is_the_expected_variance_given_the_forwards_return():
    later = next_day(97.0)
    shock = np.log(later.contracts.forward[0] / BEFORE.forward[0])
    expected = 0.06 + (0.04 - 0.06) * np.exp(-3 / 365) - 0.7 * 0.5 * shock
    found = forecast_prices(Heston(), FIT, later, heston_prices(later.contracts))
    assert found == pytest.approx(heston_prices(later.contracts, v0=expected), rel=1e-12)


def test_a_dividend_is_no_shock():
    ex_dividend = next_day(97.0, dividend=np.log(0.97) / (29 / 365) - 0.02 / 29)
    assert ex_dividend.moments[0][-1].log_return == pytest.approx(0, abs=1e-12)


def test_a_forecast_variance_stays_positive():
    assert 0 < Heston().carried(FIT, Move(BEFORE, 1 / 365, 0.5))["v0"] < 1e-5


def test_bates_gives_the_variance_only_the_diffusions_share_of_a_return():
    fit = FIT.with_values(intensity=2.0, jump_mean=-0.1, jump_volatility=0.1)
    moved = Bates().carried(fit, Move(BEFORE, 0.0, -0.02))["v0"]
    assert moved == pytest.approx(0.04 + 0.5 * 0.7 * 0.5 * 0.02)


@pytest.mark.parametrize("name", ["walk", "adhoc", "svi"])
def test_a_curve_keeps_its_volatility_at_each_strike(name):
    model, later = MODELS[name](), next_day(97.0)
    fit = model.fit(known(quoted(BEFORE, heston_prices(BEFORE))))
    as_fitted = model.price(fit, later.contracts, later.history)
    then = BEFORE.volatility_of(model.price(fit, BEFORE, HISTORY))
    now = later.contracts.volatility_of(forecast_prices(model, fit, later, as_fitted))
    assert now == pytest.approx(then, abs=1e-3)


@pytest.mark.parametrize("loss", ["price", "relative", "vega", "iv"])
@pytest.mark.parametrize("variance", [0.01, 0.05, 0.3])
def test_the_level_is_the_one_that_a_line_search_finds(loss, variance):
    later = next_day(99.0)
    quotes = quoted(later.contracts, heston_prices(later.contracts, v0=variance, rho=-0.5))

    def cost(prices):
        return np.mean(loss_errors(quotes, prices, loss) ** 2)

    forecast = forecast_prices(Heston(), FIT, later, heston_prices(later.contracts))
    found = level_prices(Heston(), FIT, later, forecast, quotes, loss)
    search = minimize_scalar(
        lambda v0: cost(heston_prices(later.contracts, v0=v0)),
        bounds=(1e-6, 1),
        options={"xatol": 1e-9},
    )
    assert cost(found) == pytest.approx(search.fun, rel=2e-3)


def test_the_minimum_variance_delta_is_that_of_bakshi_cao_and_chen():
    held = Heston().delta(FIT, BEFORE, HISTORY)
    by_variance = (heston_prices(BEFORE, v0=0.0401) - heston_prices(BEFORE, v0=0.0399)) / 2e-4
    found = minimum_variance_delta(Heston(), FIT, BEFORE, HISTORY, held)
    assert found == pytest.approx(held + by_variance * -0.7 * 0.5 / 100, abs=1e-6)


def test_the_walk_repeats_its_quotes_and_fills_the_gaps():
    volatility = np.array([0.3, 0.2, 0.4, 0.3])
    seen = chain([90.0, 110.0], [30, 90])
    fit = Walk().fit(known(quoted(seen, seen.black_price(volatility))))

    def at(strikes, days):
        return Walk().volatility(fit, chain(strikes, days), HISTORY)

    assert at([90.0, 110.0], [30, 90]) == pytest.approx(volatility)
    assert at([50.0, 100.0, 200.0], [30]) == pytest.approx([0.3, 0.25, 0.2])
    between = np.sqrt((0.3**2 * 30 + 0.4**2 * 90) / 2 / 60)
    assert at([90.0], [10, 60, 400]) == pytest.approx([0.3, between, 0.4])
