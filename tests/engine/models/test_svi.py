from dataclasses import replace

import numpy as np
import pytest

from engine.core.arrays import DAY
from engine.models.base import Fit
from engine.models.bs import BlackScholes
from engine.models.svi import Svi
from engine.pricing.svi import Smile, prices_with_slopes
from tests.builders import TODAY, chain, known, quoted

NEAR = {"a": 0.002, "b": 0.03, "rho": -0.6, "m": 0.01, "sigma": 0.08}
FAR = {"a": 0.008, "b": 0.06, "rho": -0.5, "m": 0.02, "sigma": 0.15}
# Axel Vogt's smile, in Gatheral and Jacquier (2014): its density is negative near k = 0.9.
VOGT = {"a": -0.0410, "b": 0.1331, "rho": 0.3060, "m": 0.3586, "sigma": 0.4153}
STRIKES = np.linspace(80, 118, 14)


def variance(contracts, a, b, rho, m, sigma):
    x = np.log(contracts.strike / contracts.forward) - m
    return a + b * (rho * x + np.sqrt(x * x + sigma * sigma))


def market(smiles, strikes=STRIKES):
    """`smiles` has raw parameters by days to expiry."""
    contracts = chain(strikes, list(smiles))
    total = np.concatenate([variance(chain(strikes, [d]), **raw) for d, raw in smiles.items()])
    return quoted(contracts, contracts.black_price(np.sqrt(total / contracts.years)))


def volatilities(fit, contracts):
    return contracts.volatility_of(Svi().price(fit, contracts, None))


def flags(fit, kind):
    return [values[f"{kind}_arbitrage"] for values in fit.groups.values()]


@pytest.fixture(scope="module")
def fit():
    return Svi().fit(known(market({30: NEAR, 120: FAR})))


def test_recovers_each_expirys_raw_parameters_and_finds_no_arbitrage(fit):
    assert list(fit.groups) == [str(TODAY + 30 * DAY), str(TODAY + 120 * DAY)]
    for found, raw in zip(fit.groups.values(), (NEAR, FAR), strict=True):
        assert {name: found[name] for name in raw} == pytest.approx(raw, rel=1e-5)
    assert (flags(fit, "butterfly"), flags(fit, "calendar"), fit.note) == ([0, 0], [0, 0], "")


def test_on_a_later_day_an_expiry_keeps_its_volatilities_in_moneyness(fit):
    later = chain(STRIKES, [27], spot=97.0, date=TODAY + 3 * DAY)
    assert volatilities(fit, later) == pytest.approx(np.sqrt(variance(later, **NEAR) * 365 / 30))


def test_a_new_expiry_interpolates_total_variance_or_takes_the_nearest_volatilities(fit):
    between, before, beyond = (
        chain(STRIKES[3:-3], [d - 1], date=TODAY + DAY) for d in (60, 20, 400)
    )
    total = (2 * variance(between, **NEAR) + variance(between, **FAR)) / 3
    assert volatilities(fit, between) == pytest.approx(np.sqrt(total * 365 / 60))
    assert volatilities(fit, before) == pytest.approx(np.sqrt(variance(before, **NEAR) * 365 / 30))
    assert volatilities(fit, beyond) == pytest.approx(np.sqrt(variance(beyond, **FAR) * 365 / 120))


def test_reports_a_butterfly_arbitrage():
    fit = Svi().fit(known(market({365: VOGT}, 100 * np.exp(np.linspace(-1.2, 1.4, 25)))))
    assert flags(fit, "butterfly") == [1]
    assert fit.note == f"Butterfly arbitrage at {TODAY + 365 * DAY}"
    assert fit.converged


def test_reports_a_calendar_arbitrage_at_its_later_expiry():
    fit = Svi().fit(known(market({30: NEAR, 37: NEAR | {"a": 0.0025, "b": 0.02}, 120: FAR})))
    assert flags(fit, "calendar") == [0, 1, 0]
    assert fit.note == f"Calendar arbitrage at {TODAY + 37 * DAY}"


def test_the_density_factor_has_the_sign_of_a_butterflys_price():
    calls = chain(100 * np.linspace(0.5, 4.5, 400), [365], rate=0.0, is_call=True)
    butterflies = np.diff(calls.black_price(np.sqrt(variance(calls, **VOGT))), 2)
    a, b, rho, m, sigma = VOGT.values()
    smile = Smile(a + b * sigma * np.sqrt(1 - rho**2), b, rho, m, sigma)
    negative = smile.density_factor(np.log(calls.strike / 100))[1:-1] < 0
    assert negative.any()
    assert (negative == (butterflies < 0)).all()


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_thin_expiry_fits_fewer_parameters_and_still_beats_one_volatility(count):
    quotes = market({30: NEAR, 120: FAR})
    quotes = quotes[np.r_[:14, 14 + np.array([6, 3, 9, 12])[:count]]]
    fit = Svi().fit(known(quotes))
    assert (fit.groups[str(TODAY + 120 * DAY)]["b"] == 0) == (count == 1)
    assert fit.converged
    assert fit.loss < 1e-2 * BlackScholes().fit(known(quotes)).loss


def test_a_fixed_parameter_holds_in_every_expiry():
    fit = Svi(fixed={"rho": -0.2}).fit(known(market({30: NEAR, 120: FAR})))
    assert [values["rho"] for values in fit.groups.values()] == [-0.2, -0.2]


def test_keeps_parity(fit):
    calls, puts = (chain(STRIKES, [30, 75], is_call=kind) for kind in (True, False))
    gap = Svi().price(fit, calls, None) - Svi().price(fit, puts, None)
    assert gap == pytest.approx(calls.discount * (calls.forward - calls.strike))


def test_the_kernel_matches_plain_prices_and_their_differences():
    contracts = chain(STRIKES, [73])
    contracts = replace(contracts, years=contracts.years * np.linspace(1.2, 1, len(contracts)))
    values = np.array([0.006, 0.05, -0.4, 0.02, 0.1])

    def plain(values):
        smile = Smile(*values)._asdict() | {"years": 0.2}
        return Svi().price(Fit({str(contracts.expiry[0]): smile}), contracts, None)

    k, scale = np.log(contracts.strike / contracts.forward), contracts.forward * contracts.discount
    stack = prices_with_slopes(values, k, scale, contracts.years / 0.2, contracts.is_call)
    slopes = [(plain(values + bump) - plain(values - bump)) / 2e-7 for bump in 1e-7 * np.eye(5)]
    assert stack == pytest.approx(np.array([plain(values), *slopes]), rel=1e-6, abs=1e-6)
