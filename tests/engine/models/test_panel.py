"""One set of parameters over many days, with a state for each."""

from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.optimize import least_squares
from scipy.special import stdtrit

from engine import CalibratedModel, Fit, Known, Model, Parameter, Quotes
from engine.models.attempt import attempt_estimate, attempt_update
from engine.models.double_heston import DoubleHeston
from engine.models.heston import Heston
from engine.models.registry import MODELS
from engine.stats.long_run import cosine_count
from tests.builders import chain, history_of, quoted
from tests.quantlib import Peer

TRUTH = {"kappa": 3.0, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
HISTORY = history_of(date=np.datetime64("2021-12-31"))


def joined(days):
    return Quotes(*(np.concatenate([getattr(d, f.name) for d in days]) for f in fields(Quotes)))


def contracts_of(count, strikes=(85, 92, 100, 108), lives=(30, 91, 365)):
    """The same expiries on each day. `lives` are those of the last."""
    dates = np.busday_offset("2021-01-04", np.arange(count))
    earlier = (dates[-1] - dates).astype(int)
    strikes = np.array(strikes, float)
    return [
        chain(strikes, n + np.array(lives), date=d) for d, n in zip(dates, earlier, strict=True)
    ]


def variances(count):
    return 0.04 * np.exp(np.sin(np.arange(count) / 4))


@cache
def quantlib_days(count):
    days = []
    for contracts, v0 in zip(contracts_of(count), variances(count), strict=True):
        peer = Peer(contracts)
        prices = peer.prices(ql.AnalyticHestonEngine(peer.heston({**TRUTH, "v0": v0})))
        days.append(quoted(contracts, prices))
    return days


def noisy(days, errors):
    return [quoted(day, day.price + error) for day, error in zip(days, errors, strict=True)]


def estimated(model, days):
    return attempt_estimate(model, Known(joined(days), HISTORY))


@pytest.mark.parametrize("loss", ["price", "iv", "relative"])
def test_quantlibs_parameters_and_every_days_variance_are_recovered(loss):
    model, days = Heston(loss=loss), quantlib_days(12)
    estimate = estimated(model, days)
    assert estimate.status == "fitted"
    assert {name: estimate.fit[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-4)
    found = [attempt_update(model, estimate, Known(day, HISTORY)).fit for day in days]
    assert [fit["v0"] for fit in found] == pytest.approx(variances(12), rel=1e-4)
    assert all(fit["kappa"] == estimate.fit["kappa"] and "kappa" in fit.held for fit in found)


def test_the_estimate_is_that_of_a_general_solver_over_parameters_and_states():
    days = noisy(quantlib_days(12)[:4], np.random.default_rng(0).normal(0, 0.02, (4, 12)))

    def errors(x):
        prices = [
            Heston().formula(np.r_[v, x[:4]], day) for v, day in zip(x[4:], days, strict=True)
        ]
        return np.concatenate(prices) - joined(days).price

    best = least_squares(errors, [*TRUTH.values(), *variances(4)], x_scale="jac", ftol=1e-12)
    fit = estimated(Heston(), days).fit
    assert [fit[name] for name in TRUTH] == pytest.approx(best.x[:4], rel=2e-3)
    assert fit.loss == pytest.approx(np.mean(best.fun**2), rel=1e-5)
    assert fit.standard_errors == {}  # four days cannot tell them


class Tilted(CalibratedModel, frozen=True, kw_only=True):
    """A user's model, which names its state and does nothing else for a panel."""

    id = "tilted"
    parameters = (Parameter("sigma", 0.01, 2.0, 0.2), Parameter("tilt", -2.0, 2.0, 0.0))
    state_parameters = ("sigma",)

    def formula(self, values, contracts):
        return contracts.black_price(values[0] + values[1] * np.log(contracts.strike / 100))

    def black_limit(self, sigma):
        return {"sigma": sigma, "tilt": 0.0}


def tilted_days(options, tilts, noise=0.0):
    levels = np.sqrt(variances(len(options)))
    prices = [Tilted().formula(x, c) for *x, c in zip(levels, tilts, options, strict=True)]
    return [quoted(c, p) for c, p in zip(options, prices + np.asarray(noise), strict=True)]


@pytest.mark.parametrize("persistence", [0.0, 0.6])
def test_intervals_cover_though_the_errors_of_a_day_and_of_the_next_are_alike(persistence):
    random, count = np.random.default_rng(1), 60
    options, covered = contracts_of(count, (92, 100, 108), (91,)), []
    for _ in range(60):
        shocks = random.normal(0, 0.02, count)
        for day in range(1, count):
            shocks[day] += persistence * shocks[day - 1]
        fit = estimated(Tilted(), tilted_days(options, shocks - 0.3)).fit
        width = stdtrit(cosine_count(count), 0.975) * fit.standard_errors["tilt"]
        covered.append(abs(fit["tilt"] + 0.3) < width)
    assert np.mean(covered) >= 0.88
    assert width < 0.03


def test_hestons_standard_errors_are_the_spread_of_its_estimates():
    random, days = np.random.default_rng(2), quantlib_days(12)
    fits = [
        estimated(Heston(), noisy(days, random.normal(0, 0.01, (12, 12)))).fit for _ in range(25)
    ]
    for name, truth in TRUTH.items():
        spread = np.sqrt(np.mean([(fit[name] - truth) ** 2 for fit in fits]))
        assert 0.75 < np.mean([fit.standard_errors[name] for fit in fits]) / spread < 1.6


def test_two_variances_are_a_state_and_the_slower_factor_comes_first():
    slow = {"kappa_1": 0.5, "theta_1": 0.03, "sigma_1": 0.25, "rho_1": -0.8}
    fast = {"kappa_2": 9.0, "theta_2": 0.015, "sigma_2": 0.9, "rho_2": -0.4}
    model, states = DoubleHeston(), np.random.default_rng(3).uniform(0.005, 0.05, (10, 2))
    options = contracts_of(10, (80, 88, 95, 100, 105, 112), (21, 60, 182, 500))
    days = [
        quoted(c, model.price(Fit.of({**slow, **fast, "v0_1": a, "v0_2": b}), c, HISTORY))
        for (a, b), c in zip(states, options, strict=True)
    ]
    estimate = estimated(model, days)
    assert {n: estimate.fit[n] for n in slow | fast} == pytest.approx(slow | fast, rel=1e-3)
    fit = attempt_update(model, estimate, Known(days[2], HISTORY)).fit
    assert [fit["v0_1"], fit["v0_2"]] == pytest.approx(states[2], rel=1e-3)


def test_a_held_parameter_stays_and_has_no_error():
    days = noisy(quantlib_days(12), np.random.default_rng(4).normal(0, 0.01, (12, 12)))
    fit = estimated(Heston(fixed={"kappa": 2.0}), days).fit
    assert (fit["kappa"], fit.at_bound) == (2.0, ())
    assert fit.standard_errors.keys() == {"theta", "sigma", "rho"}


@pytest.mark.parametrize(
    "name",
    [
        n
        for n, m in MODELS.classes.items()
        if m().takes_window and not (m().returns_needed or m.learns)
    ],
)
def test_with_a_state_for_each_day_every_model_fits_a_window_better_than_with_one(name):
    model, days = MODELS[name](), quantlib_days(12)[::5]
    estimate, quotes = estimated(model, days), joined(days)
    assert estimate.fit, estimate.reason
    with np.errstate(all="ignore"):
        shared = model.price(model.fit(Known(quotes, HISTORY)), quotes, HISTORY)
        fits = [attempt_update(model, estimate, Known(day, HISTORY)).fit for day in days]
        own = np.concatenate([model.price(f, d, HISTORY) for f, d in zip(fits, days, strict=True)])
    most = 0.5 if model.level_of(estimate.fit) else 1 + 1e-6
    assert np.nanmean((own - quotes.price) ** 2) <= most * np.nanmean((shared - quotes.price) ** 2)


class OwnFit(Model, frozen=True, kw_only=True):
    """With its own fit and a state of two parts, the volatilities of short and of long options."""

    id = "own-fit"
    parameters = (*(Parameter(n, 0.01, 2.0, 0.2) for n in ("short", "long")), Tilted.parameters[1])
    state_parameters = ("short", "long")

    def fit(self, known):
        k, volatility = np.log(known.quotes.strike / 100), known.quotes.implied_volatility
        tilt, level = np.polyfit(k, volatility, 1)
        return Fit.of({"short": level, "long": level, "tilt": tilt})

    def price(self, fit, contracts, history):
        level = np.where(contracts.years < 0.5, fit["short"], fit["long"])
        return contracts.black_price(level + fit["tilt"] * np.log(contracts.strike / 100))


def test_a_model_with_its_own_fit_needs_only_to_name_its_state():
    model, truths = OwnFit(), [(0.15, 0.2), (0.3, 0.25), (0.22, 0.21)]
    days = [
        quoted(c, model.price(Fit.of({"short": a, "long": b, "tilt": -0.3}), c, HISTORY))
        for (a, b), c in zip(truths, contracts_of(3), strict=True)
    ]
    fit = attempt_update(model, estimated(model, days), Known(days[1], HISTORY)).fit
    assert [fit["short"], fit["long"], fit["tilt"]] == pytest.approx([0.3, 0.25, -0.3], rel=1e-5)


def test_a_failed_estimate_costs_its_days_and_says_why():
    day = quantlib_days(12)[0]
    estimate = estimated(Heston(), [day[:3]])
    update = attempt_update(Heston(), replace(estimate, date=day.date[0]), Known(day, HISTORY))
    assert (update.status, update.fit) == ("skipped", None)
    assert update.reason == "No estimate on 2021-01-04: Needs 5 or more quotes"
