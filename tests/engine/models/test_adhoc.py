import numpy as np
import pytest

from engine.core.errors import NotEnoughDataError
from engine.models.adhoc import AdHoc
from engine.models.base import Fit
from tests.builders import chain, history_of, known, quoted

MODEL = AdHoc()


def surface(spot):
    return {
        "constant": 1.1,
        "K": -1.5 / spot,
        "K²": 0.6 / spot**2,
        "T": -0.1,
        "T²": 0.08,
        "KT": 0.12 / spot,
    }


def market(days, spot=100.0, strikes=(0.9, 0.95, 1, 1.05, 1.1)):
    contracts = chain(spot * np.array(strikes), days, spot=spot)
    return quoted(contracts, MODEL.price(Fit.of(surface(spot)), contracts, history_of()))


@pytest.mark.parametrize("spot", [0.01, 100.0, 5e4, 1e7])
def test_recovers_its_surface_at_any_price_level(spot):
    fit = MODEL.fit(known(market([30, 60, 180], spot)))
    assert fit.groups[""] == pytest.approx(surface(spot), rel=1e-7, abs=0)


def test_is_ordinary_least_squares():
    contracts = chain([90, 95, 100, 105, 110], [30, 60, 180], spot=100.0)
    volatility = np.random.default_rng(1).uniform(0.2, 0.3, len(contracts))
    fit = MODEL.fit(known(quoted(contracts, contracts.black_price(volatility))))
    k, t = contracts.strike, contracts.years
    design = np.column_stack([k**0, k, k**2, t, t**2, k * t])
    expected, squares, *_ = np.linalg.lstsq(design, volatility)
    assert list(fit.groups[""].values()) == pytest.approx(expected, rel=1e-6)
    assert fit.loss == pytest.approx(squares[0] / len(k))


@pytest.mark.parametrize(
    ("quotes", "dropped"),
    [
        (market([30, 60]), {"T²"}),
        (market([30]), {"T", "T²", "KT"}),
        (market([30, 60])[:6], {"T²", "KT"}),
        (market([30, 60, 90], strikes=[1.0]), {"K", "K²", "KT"}),
    ],
)
def test_drops_the_terms_that_the_quotes_cannot_identify(quotes, dropped):
    fit = MODEL.fit(known(quotes))
    assert {term for term, value in fit.groups[""].items() if value == 0} == dropped
    assert MODEL.price(fit, quotes, history_of()) == pytest.approx(quotes.price)


def test_floors_the_volatility_at_one_percent():
    fit = Fit.of(surface(100) | {"constant": -5.0})
    assert MODEL.volatility(fit, chain([100], [30]), history_of()) == [0.01]


def test_leaves_out_prices_with_no_volatility():
    quotes = market([30])
    spoilt = quoted(quotes, np.where(quotes.strike == 90, 1e3, quotes.price))
    fit = MODEL.fit(known(spoilt))
    assert MODEL.price(fit, quotes, history_of()) == pytest.approx(quotes.price)
    with pytest.raises(NotEnoughDataError, match="3 or more implied"):
        MODEL.fit(known(spoilt[:3]))
