import numpy as np
import pytest

from engine.core.errors import NotEnoughDataError
from engine.models.base import Model
from engine.models.hn import HestonNandi
from engine.pricing import heston_nandi
from engine.stats.heston_nandi import Process, estimate
from tests.builders import chain, history_of, known, quoted
from tests.processes import heston_nandi_returns

MODEL = HestonNandi()
EXCESS = heston_nandi_returns(Process(4e-6, 6e-6, 0.75, 160.0, 2.0), 400, seed=3)
HISTORY = history_of(EXCESS + 0.02 / 252, rate=0.02)
WEEK_AGO = HISTORY.through(HISTORY.dates[-6])
OPTIONS = chain([90, 100, 110], [7, 60], dividend=0.03)
NO_QUOTES = quoted(OPTIONS, OPTIONS.black_price(0.2))[:0]


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(known(NO_QUOTES, WEEK_AGO))


def test_fits_the_last_year_of_excess_returns(fit):
    assert -fit.loss == pytest.approx(estimate(EXCESS[-257:-5]).log_likelihood)


def test_prices_with_the_variance_filtered_to_the_priced_date(fit):
    omega, alpha, beta, gamma, premium = fit.groups[""].values()
    h = EXCESS[-257:-5].var()
    for x in EXCESS[-257:]:
        h = omega + beta * h + alpha * ((x - premium * h) / h**0.5 - gamma * h**0.5) ** 2
    neutral = heston_nandi.RiskNeutral(omega, alpha, beta, gamma + premium + 0.5)
    terms = OPTIONS.forward, OPTIONS.strike, OPTIONS.trading_days, OPTIONS.discount, OPTIONS.is_call
    assert MODEL.price(fit, OPTIONS, HISTORY) == pytest.approx(
        heston_nandi.price(neutral, h, *terms)
    )


def test_a_price_ignores_later_returns(fit):
    day = HISTORY.dates[-3]
    earlier = chain([100], [30], date=day)
    assert MODEL.price(fit, earlier, HISTORY) == MODEL.price(fit, earlier, HISTORY.through(day))


def test_gives_no_price_on_a_date_with_no_close(fit):
    assert np.isnan(MODEL.price(fit, OPTIONS, WEEK_AGO)).all()


def test_closed_form_delta_is_the_slope_by_the_spot(fit):
    bumped = Model.delta(MODEL, fit, OPTIONS, HISTORY)
    assert MODEL.delta(fit, OPTIONS, HISTORY) == pytest.approx(bumped, abs=1e-5)


def test_symmetric_holds_gamma_at_zero():
    assert HestonNandi(symmetric=True).fit(known(NO_QUOTES, HISTORY))["gamma"] == 0


def test_skips_a_short_history():
    with pytest.raises(NotEnoughDataError, match="500 returns"):
        HestonNandi(window=500).fit(known(NO_QUOTES, HISTORY))
