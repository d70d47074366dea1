import numpy as np
import pytest

from engine.core.errors import FitError, NotEnoughDataError
from engine.data.market import Market, canonical
from engine.models.implied_averages import (
    ElasticityWeighted,
    EqualWeighted,
    LeastSquares,
    LeastSquaresByExpiry,
    MacBethMerville,
    VegaWeighted,
    VolumeWeighted,
)
from tests.builders import chain, history_of, known, quoted

OPTIONS = chain([90, 100, 110], [30, 90])
SMILE = np.array([0.32, 0.25, 0.22, 0.29, 0.24, 0.23])
VOLUME = np.array([5.0, 100, 20, np.nan, 0, 1])
QUOTES = quoted(OPTIONS, OPTIONS.black_price(SMILE), volume=VOLUME)
MODELS = [
    EqualWeighted(),
    VegaWeighted(),
    VolumeWeighted(),
    ElasticityWeighted(),
    LeastSquares(),
    LeastSquaresByExpiry(),
    MacBethMerville(),
]


def slope(function):
    return (function(1 + 1e-6) - function(1 - 1e-6)) / 2e-6


@pytest.mark.parametrize(
    ("model", "weights"),
    [
        (EqualWeighted(), np.ones(6)),
        (VegaWeighted(), slope(lambda x: OPTIONS.black_price(SMILE + x - 1))),
        (VolumeWeighted(), [5, 100, 20, 0, 0, 1]),
        (ElasticityWeighted(), slope(lambda x: np.log(OPTIONS.black_price(SMILE * x)))),
    ],
)
def test_weights(model, weights):
    assert model.fit(known(QUOTES))["sigma"] == pytest.approx(np.average(SMILE, weights=weights))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.id)
def test_recovers_a_flat_volatility(model):
    fit = model.fit(known(quoted(OPTIONS, OPTIONS.black_price(0.27))))
    assert model.volatility(fit, OPTIONS, history_of()) == pytest.approx(0.27)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.id)
def test_skips_a_day_with_no_implied_volatility(model):
    with pytest.raises(NotEnoughDataError, match="implied volatilit"):
        model.fit(known(quoted(OPTIONS, np.full(6, 500.0))))


def test_a_price_with_no_volatility_is_left_out_of_the_mean():
    spoilt = quoted(OPTIONS, np.append(500.0, QUOTES.price[1:]))
    assert EqualWeighted().fit(known(spoilt))["sigma"] == pytest.approx(SMILE[1:].mean())


def test_a_new_expiry_takes_its_volatility_from_its_neighbours():
    model = LeastSquaresByExpiry()
    fit = model.fit(known(quoted(OPTIONS, OPTIONS.black_price(np.repeat([0.3, 0.2], 3)))))
    found = model.volatility(fit, chain([100], [10, 30, 60, 90, 200]), history_of())
    assert found == pytest.approx([0.3, 0.3, 0.25, 0.2, 0.2])


def test_macbeth_merville_reads_the_line_at_the_money():
    def fit(options, intercept, gradient):
        line = intercept + gradient * (options.spot / (options.strike * options.discount) - 1)
        return MacBethMerville().fit(known(quoted(options, options.black_price(line))))

    assert fit(chain([80, 85, 95], [30, 90]), 0.21, 0.4)["sigma"] == pytest.approx(0.21)
    with pytest.raises(FitError, match="no positive volatility"):
        fit(chain([80, 85], [90]), -0.1, 2.0)


@pytest.mark.parametrize(("volume", "lacking"), [(np.nan, True), (0, True), (3, False)])
def test_volume_weights_need_volume(volume, lacking):
    market = Market(canonical("quotes", {"volume": [volume], "is_call": [True]}))
    assert ("volume" in VolumeWeighted().missing_input(market)) == lacking
