"""What every model must do, whoever wrote it. The manual's example is held to the same."""

import pickle
from dataclasses import replace
from functools import cache
from itertools import count, product

import numpy as np
import pytest

from engine import check_model
from engine.core.arrays import DAY
from engine.models.base import Fit, Move
from engine.models.bates import Bates
from engine.models.calibrated import CalibratedModel
from engine.models.calibrator import Calibrator
from engine.models.registry import MODELS
from engine.models.rules import minimum_variance_delta
from engine.sample.contracts import Quotes
from tests.builders import chain, history_of, known, quoted, transitions_to
from tests.manual import example_model

SIGMA = 0.2
STRIKES, DAYS = np.linspace(84.2, 116.2, 17), [28, 56, 91, 182, 273]
SKEWED = {
    "v0": 0.03,
    "kappa": 2.5,
    "theta": 0.045,
    "sigma": 0.4,
    "rho": -0.6,
    "intensity": 0.4,
    "jump_mean": -0.08,
    "jump_volatility": 0.07,
}
# Returns of one size, so that every estimator's variance is SIGMA² a year.
HISTORY = history_of(np.tile([1, 1, -1, 1, -1, -1], 100) * SIGMA / np.sqrt(252))

EVERY = [declared() for declared in (*MODELS.classes.values(), example_model())]


def over(models):
    return pytest.mark.parametrize("model", models, ids=lambda model: model.id)


every_model = over(EVERY)
calibrated = over([model for model in EVERY if isinstance(model, CalibratedModel)])
with_a_declared_limit = over(
    [
        model
        for model in EVERY
        if isinstance(model, CalibratedModel)
        and type(model).black_limit is not CalibratedModel.black_limit
    ]
)


def options(strikes=STRIKES, days=DAYS, **terms):
    """Contracts on which the calendar's clock and the trading days' agree."""
    contracts = chain(strikes, days, **terms)
    years = contracts.trading_days / 252
    return replace(contracts, years=years, forward=contracts.spot * np.exp(0.01 * years))


def calls_and_puts():
    contracts = options()
    twice = contracts[np.repeat(np.arange(len(contracts)), 2)]
    return replace(twice, is_call=np.arange(len(twice)) % 2 == 0)


@cache
def market(shape):
    contracts = calls_and_puts()
    if shape == "flat":
        return quoted(contracts, contracts.black_price(SIGMA))
    return quoted(contracts, Bates().price(Fit.of(SKEWED), contracts, HISTORY))


@cache
def earlier_quotes(days):
    contracts = options([100.0], [28])[np.zeros(days, int)]
    dates = HISTORY.dates[-days - 1 : -1]
    contracts = replace(contracts, date=dates, expiry=dates + 28 * DAY)
    return quoted(contracts, contracts.black_price(SIGMA))


def fit(model, quotes: Quotes, **more):
    earlier = earlier_quotes(model.lookback) if model.lookback else None
    more["transitions"] = transitions_to(quotes) if model.learns else ()
    with np.errstate(all="ignore"):
        return model.fit(known(quotes, HISTORY, earlier=earlier, **more))


@cache
def _fitted(position, shape):
    return fit(EVERY[position], market(shape))


def fitted(model, shape):
    return _fitted(EVERY.index(model), shape)


def price(model, found, contracts):
    if isinstance(contracts, Quotes):
        contracts = contracts.without_prices()
    return model.price(found, contracts, HISTORY)


def declared_values(model, found):
    return {
        (group, parameter): values[parameter.name]
        for group, values in found.groups.items()
        for parameter in model.parameters
        if parameter.name in values
    }


@every_model
def test_the_public_contract_holds_to_a_thousandth_of_its_usual_tolerance(model):
    doubts = check_model(type(model), tolerance=1e-7)
    if model.level_of(fitted(model, "skewed")) is None:
        assert "declares no state" in doubts.pop(0)
    if model.id == "hlp":  # four units are too few for Black's formula
        doubts = [doubt for doubt in doubts if not doubt.startswith("In a Black-Scholes market")]
    assert doubts == []


@every_model
def test_the_fit_reports_the_declared_parameters_within_their_bounds(model):
    found = pickle.loads(pickle.dumps(fitted(model, "skewed")))
    values = declared_values(model, found)
    assert found.converged
    assert {parameter for _, parameter in values} == set(model.parameters)
    assert all(parameter.lower <= v <= parameter.upper for (_, parameter), v in values.items())


@every_model
def test_prices_and_deltas_are_finite_far_beyond_the_quotes_fitted(model):
    contracts = options([50.0, 80.0, 100.0, 125.0, 200.0], [1, 7, 45, 365, 1825])
    assert np.isfinite(price(model, fitted(model, "skewed"), contracts)).all()
    assert np.isfinite(model.delta(fitted(model, "skewed"), contracts, HISTORY)).all()


@every_model
def test_put_call_parity(model):
    """A model that gives calls and puts their own parameters keeps it only where they agree."""
    found = fitted(model, "skewed" if model.arbitrage_free else "flat")
    calls, puts = options(is_call=True), options(is_call=False)
    gap = price(model, found, calls) - price(model, found, puts)
    assert gap == pytest.approx(calls.discount * (calls.forward - calls.strike), abs=1e-6)


@over([model for model in EVERY if model.arbitrage_free])
def test_calls_stay_within_bounds_and_are_convex_in_the_strike(model):
    days = [1, 30, 365, 1825]
    calls = options(np.linspace(40, 220, 91), days, is_call=True)
    prices = price(model, fitted(model, "skewed"), calls)
    assert (prices >= calls.discount * np.maximum(calls.forward - calls.strike, 0) - 1e-10).all()
    assert (prices <= calls.discount * calls.forward).all()
    assert np.diff(prices.reshape(len(days), -1)).max() < 1e-7
    assert np.diff(prices.reshape(len(days), -1), 2).min() > -1e-7


@every_model
def test_delta_is_the_slope_of_the_price(model):
    found, contracts = fitted(model, "skewed"), options()
    up, down = (price(model, found, contracts.moved(1 + bump)) for bump in (2e-5, -2e-5))
    slope = (up - down) / (4e-5 * contracts.spot)
    assert model.delta(found, contracts, HISTORY) == pytest.approx(slope, abs=1e-5)


@every_model
def test_a_black_scholes_world_gives_black_scholes_prices(model):
    """Everywhere if the model minimises a loss on prices, and else at the money."""
    found = fitted(model, "flat")
    if model.id == "hlp":  # it only approximates the formula
        contracts, tolerance = options([100.0]), 0.1
    elif model.returns_needed:  # a sample's standard deviation is √(n / (n − 1)) too high
        contracts, tolerance = options([100.0]), 1e-2
    elif np.isnan(found.loss):
        contracts, tolerance = options([100.0], [28]), 1e-3
    else:
        contracts, tolerance = options(), 1e-5
    implied = contracts.volatility_of(price(model, found, contracts))
    assert implied == pytest.approx(SIGMA, rel=tolerance)


@with_a_declared_limit
@pytest.mark.parametrize("sigma", [0.05, 0.2, 1.0])
def test_the_declared_limit_is_black_scholes(model, sigma):
    values = {p.name: p.start for p in model.parameters} | dict(model.black_limit(sigma))
    contracts = options(days=[1, 30, 365, 1825])
    prices = model.formula(model.values(Fit.of(values)), contracts)
    assert prices == pytest.approx(contracts.black_price(sigma), abs=1e-7 * 100)


def test_the_textbook_network_learns_much_of_the_skew():
    """Its search ends at one of many minima, which a last digit decides, so it recovers nothing."""
    quotes = market("skewed")
    network, flat = (
        np.std(price(model, fitted(model, "skewed"), quotes) - quotes.price)
        for name in ("hlp", "bs")
        for model in EVERY
        if model.id == name
    )
    assert network < flat / 2


@over([model for model in EVERY if not model.returns_needed and model.id != "hlp"])
def test_a_model_of_option_prices_recovers_its_own_parameters(model):
    """Those that move its prices. The models of returns recover theirs in their own tests."""
    truth, contracts = fitted(model, "skewed"), calls_and_puts()
    prices = price(model, truth, contracts)
    usable = np.isfinite(contracts.volatility_of(prices))
    found = fit(model, quoted(contracts[usable], prices[usable]))
    tolerance = 1e-4 if np.isfinite(truth.loss) else 1e-2  # matching a level is approximate
    assert price(model, found, contracts) == pytest.approx(prices, abs=10 * tolerance)
    if model.id == "robust":  # it centres on its own sample, so other quotes give other parameters
        return
    for (group, parameter), value in declared_values(model, truth).items():
        moved = {**truth.groups[group], parameter.name: 0.99 * value}
        other = replace(truth, groups={**truth.groups, group: moved})
        if not np.array_equal(price(model, other, contracts), prices):
            assert found.groups[group][parameter.name] == pytest.approx(value, rel=tolerance)


@every_model
@pytest.mark.parametrize("bad", [np.nan, -1e9, 1e9])
def test_a_bad_warm_start_does_no_harm(model, bad):
    good = fitted(model, "skewed")
    groups = {group: dict.fromkeys(values, bad) for group, values in good.groups.items()}
    found = fit(model, market("skewed"), previous=replace(good, groups=groups))
    assert price(model, found, options()) == pytest.approx(price(model, good, options()), abs=1e-3)


@calibrated
def test_bad_trial_points_do_no_harm(model, monkeypatch):
    good, build, calls = fitted(model, "skewed"), Calibrator.__init__, []

    def sabotaged(self, parameters, fixed, evaluate, *rest):
        trials = count()

        def unreliable(values):
            calls.append(trial := next(trials))
            if trial == 1:
                raise OverflowError
            return None if trial == 2 else evaluate(values) * (np.nan if trial == 4 else 1)

        build(self, parameters, fixed, unreliable, *rest)

    monkeypatch.setattr(Calibrator, "__init__", sabotaged)
    found = fit(model, market("skewed"))
    assert max(calls) > 4
    assert found.converged
    assert price(model, found, options()) == pytest.approx(price(model, good, options()), abs=1e-3)


@with_a_declared_limit
def test_no_corner_of_the_bounds_raises(model):
    corners = list(product(*((p.lower, p.upper) for p in model.parameters)))
    quotes = market("skewed")[::17]
    for corner in np.random.default_rng(0).permutation(np.array(corners, float))[:32]:
        with np.errstate(all="ignore"):
            stack = model.evaluator(quotes)(corner)
        assert stack is None or stack.shape == (1 + len(corner), len(quotes))


@over([model for model in EVERY if model.nested()])
@pytest.mark.parametrize("shape", ["flat", "skewed"])
def test_a_model_fits_no_worse_than_those_it_nests(model, shape):
    for simpler in model.nested():
        assert fitted(model, shape).loss <= fit(simpler, market(shape)).loss * (1 + 1e-6) + 1e-12


@every_model
def test_the_minimum_variance_delta_is_the_slope_when_the_fit_is_carried_along(model):
    found, contracts = fitted(model, "skewed"), options()
    up, down = (
        price(model, model.carried(found, Move(contracts, 0.0, np.log(f))), contracts.moved(f))
        for f in (1 + 1e-4, 1 - 1e-4)
    )
    held = model.delta(found, contracts, HISTORY)
    if model.carried(found, Move(contracts, 0.0, 1e-4)) is found:
        up, down = held * 2e-4 * contracts.spot, 0
    hedges = minimum_variance_delta(model, found, contracts, HISTORY, held)
    assert hedges == pytest.approx((up - down) / (2e-4 * contracts.spot), abs=1e-5, nan_ok=True)
