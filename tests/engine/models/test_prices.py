"""The calibrated models' prices, against published values and QuantLib."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import chndtr
from scipy.stats import norm, poisson

from engine.models.base import Fit
from engine.models.bates import Bates
from engine.models.cev import Cev
from engine.models.corrado_su import CorradoSu
from engine.models.heston import Heston
from engine.models.merton import Merton
from engine.pricing import cev, fourier
from tests.builders import calls, chain
from tests.quantlib import Peer, ql

DAYS = [1, 7, 30, 180, 730, 1825]
SEEDS = range(12)


def price(model, values, contracts):
    return model.formula(np.array(values, float), contracts)


@pytest.mark.parametrize(
    ("model", "values", "contracts", "published", "digits"),
    [
        pytest.param(
            Heston(),
            (0.04, 4, 0.25, 1, -0.5),
            calls([80, 100, 120], 1, rate=0.01, dividend=0.02),
            [26.774758743999, 16.070154917029, 9.024913483458],
            11,
            id="Lewis",
        ),
        pytest.param(
            Heston(), (0.16, 1, 0.16, 2, -0.8), calls([200], 10), [4.9521147], 7, id="Kahl-Jäckel"
        ),
        pytest.param(
            Heston(),
            (0.04, 1.5, 0.04, 0.3, -0.7),
            calls([100], 0.02, rate=0.05),
            [1.1775156],
            7,
            id="a week of Heston",
        ),
        pytest.param(
            Bates(),
            (0.04, 1, 0.05, 0.2, -0.7, 2, 0.02, 0.08),
            calls([76, 80, 84], 183 / 365, 80.0, 0.03, 0.02),
            [7.5765, 5.3484, 3.6073],
            4,
            id="MATLAB",
        ),
        *(
            pytest.param(
                Merton(),
                (0.25 * np.sqrt(0.75), 1, 0, 0.125),
                calls([100], years, rate=0.08),
                [value],
                5,
                id=f"Haug {years}",
            )
            for years, value in [(0.1, 3.42455), (0.25, 5.87531), (0.5, 8.95420)]
        ),
        pytest.param(
            Cev(),
            (2 * 100**-0.5, 0.5),
            calls([80, 100, 120], 1.2, rate=0.05, dividend=0.10),
            [16.0290539, 5.53356595, 1.27662838],
            7,
            id="PyFENG",
        ),
        pytest.param(
            Cev(),
            (2500 * 100**-2, -1),
            calls([80, 100, 120], 1),
            [23.95651649, 10.05959624, 2.40264483],
            8,
            id="negative elasticity",
        ),
        pytest.param(
            Cev(),
            (0.25, 0.5),
            calls([5400, 6000], 60 / 365, 5400.0, 0.02),
            [226.908253, 43.766868],
            6,
            id="square root",
        ),
    ],
)
def test_published_prices_to_their_last_digit(model, values, contracts, published, digits):
    assert price(model, values, contracts) == pytest.approx(published, abs=0.5 * 10.0**-digits)


def test_corrado_su_matches_opengammas_tests_to_the_tolerance_that_they_state():
    contracts = replace(calls([100, 125, 75], 0.25, rate=0.07), is_call=np.array([1, 1, 0], bool))
    found = price(CorradoSu(), (0.35, -0.1, 3.5), contracts)
    assert found == pytest.approx([7.6565, 1.1173, 0.3186], abs=1e-4)


def draw(seed):
    """Parameters, and strikes from near the money to far beyond any that trade."""
    random = np.random.default_rng(seed)

    def log_uniform(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    values = {
        "v0": log_uniform(0.005, 0.5),
        "kappa": log_uniform(0.1, 15),
        "theta": log_uniform(0.01, 0.3),
        "sigma": log_uniform(0.05, 2),
        "rho": random.uniform(-0.95, 0.7),
        "intensity": log_uniform(0.05, 5),
        "jump_mean": random.uniform(-0.3, 0.2),
        "jump_volatility": log_uniform(0.01, 0.4),
    }
    strikes = 100 * np.exp(random.normal(0, [0.005, 0.02, 0.05, 0.1, 0.2, 0.5]))
    rate, dividend = random.uniform(-0.01, 0.06, 2)
    return values, chain(strikes, DAYS, rate=rate, dividend=dividend)


def near(expected):
    return pytest.approx(expected, abs=1e-7 * 100)


@pytest.mark.parametrize("seed", range(40))
def test_heston_matches_quantlib(seed):
    values, contracts = draw(seed)
    peer = Peer(contracts)
    expected = peer.prices(ql.AnalyticHestonEngine(peer.heston(values), 1e-10, 1_000_000))
    assert Heston().price(Fit.of(values), contracts, None) == near(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_bates_matches_quantlib(seed):
    values, contracts = draw(seed)
    peer = Peer(contracts)
    expected = peer.prices(ql.BatesEngine(peer.bates(values), 1e-9, 1_000_000))
    assert Bates().price(Fit.of(values), contracts, None) == near(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_merton_matches_quantlibs_bates_with_steady_variance(seed):
    values, contracts = draw(seed)
    steady = values | {"theta": values["v0"], "sigma": 1e-4, "rho": 0.0}
    peer = Peer(contracts)
    expected = peer.prices(ql.BatesEngine(peer.bates(steady), 1e-9, 1_000_000))
    fit = Fit.of(values | {"sigma": np.sqrt(values["v0"])})
    assert Merton().price(fit, contracts, None) == near(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_merton_matches_his_own_series(seed):
    values, contracts = draw(seed)
    sigma, intensity, mean, deviation = np.sqrt(values["v0"]), *list(values.values())[5:]
    expected_jumps = intensity * contracts.years
    expected = sum(
        poisson.pmf(n, expected_jumps)
        * contracts.moved((1 + mean) ** n * np.exp(-mean * expected_jumps)).black_price(
            np.sqrt(sigma**2 + n * deviation**2 / contracts.years)
        )
        for n in range(100)
    )
    found = price(Merton(), (sigma, intensity, mean, deviation), contracts)
    assert found == pytest.approx(expected, abs=1e-10 * 100)


@pytest.mark.parametrize("beta", [-12, -4, -1, 0, 0.3, 0.75, 0.95, 0.99, 1.02, 1.3, 2, 5])
def test_cev_matches_quantlib(beta):
    """Puts, since above β = 1 QuantLib's calls give up parity."""
    values, contracts = draw(int(100 * abs(beta)))
    sigma = np.sqrt(values["v0"])
    puts = replace(contracts, forward=contracts.spot, is_call=np.zeros(len(contracts), bool))
    peer = Peer(puts)
    expected = peer.prices(ql.AnalyticCEVEngine(100, sigma * 100 ** (1 - beta), beta, peer.rates))
    assert price(Cev(), (sigma, beta), puts) == near(expected)


@pytest.mark.parametrize("variance", [1e-5, 1e-3, 0.05, 1.0, 5.0])
@pytest.mark.parametrize("side", [-1, 1])
def test_cevs_expansion_and_series_agree_with_scipys_chi_square(variance, side):
    strike = np.exp(np.sqrt(variance) * np.linspace(-5, 5, 21))
    bends = np.geomspace(1e-5, 20, 80)
    error = bends**2 * variance**2.5 * (bends**2 + variance) / 100
    # From the last bend that the expansion takes, since scipy fails nearer to the lognormal case.
    for bend in side * bends[max((error < 1e-10).sum() - 1, 0) :]:
        start, degrees = 1 / (bend**2 * variance), 1 / abs(bend)
        end = start * strike ** (2 * bend)
        near = abs(np.sqrt(end) - np.sqrt(start)) < 20 + np.sqrt(degrees)
        k, end = strike[near], end[near]
        both = chndtr(end, degrees + 2, start), chndtr(start, degrees, end)
        shares, cash = both if bend > 0 else both[::-1]
        found = cev.price(1.0, k, variance, 1 - bend, 1.0, k > 1)
        assert found == pytest.approx(np.minimum(k, 1) - shares - k * cash, abs=1e-9)


def test_cev_passes_on_nan():
    forward, variance = np.array([[np.nan, 1.0], [0.04, np.nan]])
    assert np.isnan(cev.price(forward, 1.0, variance, 0.5, 1.0, True)).all()


def test_cev_is_smooth_through_the_lognormal_case():
    contracts = chain([70.0, 95.0, 100.0, 130.0], DAYS)
    black = contracts.black_price(0.3)
    assert price(Cev(), (0.3, 1), contracts) == pytest.approx(black, abs=1e-12)
    slopes = [(price(Cev(), (0.3, 1 + h), contracts) - black) / h for h in (-1e-3, -1e-8, 1e-5)]
    assert np.ptp(slopes, axis=0).max() < 2e-3 * abs(slopes[0]).max()


def test_corrado_su_integrates_its_density_whose_mean_is_the_forward():
    contracts, (sigma, skewness, kurtosis) = calls([1e-6, 90, 115], 2, rate=0.03), (0.4, -0.6, 4.5)

    def expectation(payoff, start=-12):
        def integrand(z):
            shape = skewness / 6 * (z**3 - 3 * z) + (kurtosis - 3) / 24 * (z**4 - 6 * z**2 + 3)
            return payoff(np.exp(sigma * np.sqrt(2) * z)) * norm.pdf(z) * (1 + shape)

        return quad(integrand, start, 12)[0]

    scale = contracts.forward[0] / expectation(lambda growth: growth)
    expected = [
        expectation(lambda growth, k=k: scale * growth - k, np.log(k / scale) / (sigma * 2**0.5))
        for k in contracts.strike
    ]
    found = price(CorradoSu(), (sigma, skewness, kurtosis), contracts)
    assert found == pytest.approx(contracts.discount * expected, abs=1e-7)


@pytest.mark.parametrize("beta", [-7.0, 0.5])
def test_cev_far_from_the_money_has_a_smooth_implied_volatility(beta):
    options = chain(np.linspace(101, 125 if beta < 0 else 190, 60), [23], rate=0.0)
    prices = cev.price(options.forward, options.strike, 0.034 * options.years, beta, 1.0, True)
    bent = (1 - beta) * np.log(options.strike / 100)
    assert 0 < prices[-1] < 1e-20
    expected = np.sqrt(0.034) * bent / np.expm1(bent)
    assert options.volatility_of(prices) == pytest.approx(expected, rel=0.01)


def test_heston_has_no_price_at_a_missing_parameter_on_shared_nodes():
    options, values = chain([90.0, 110.0], [100]), np.array([0.04, 2.0, 0.05, 0.5, -0.6])
    with fourier.sharing_nodes():
        assert np.isfinite(Heston().formula(values, options)).all()
        values[3] = np.nan
        assert np.isnan(Heston().formula(values, options)).all()
