import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import spherical_jn

from engine.pricing import filon, fourier, mesh
from tests.builders import chain

CONTRACTS = chain([20.0, 70.0, 98.0, 100.0, 103.0, 140.0, 500.0], [1, 10, 120, 1825])
YEARS, ROWS = np.unique(CONTRACTS.years, return_inverse=True)
TERMS = ROWS, CONTRACTS.forward, CONTRACTS.strike, CONTRACTS.discount, CONTRACTS.is_call


def lognormal(sigma, shift=1.0):
    def transform(u):
        return shift ** (0.5 + 1j * u) * np.exp(-(sigma**2) * np.outer(YEARS, u * u + 0.25) / 2)

    return transform


def mixture(calm, wild):
    """One time in five the forward drops by 40%, and its volatility is `wild`."""
    return lambda u: 0.8 * lognormal(calm, 1.1)(u) + 0.2 * lognormal(wild, 0.6)(u)


def mixed_prices(calm, wild):
    parts = (0.8, 1.1, calm), (0.2, 0.6, wild)
    return sum(share * CONTRACTS.moved(shift).black_price(sigma) for share, shift, sigma in parts)


@pytest.mark.parametrize(("calm", "wild"), [(0.2, 0.2), (0.03, 1.5), (0.9, 0.1)])
def test_prices_a_mixture_of_lognormals_at_every_strike_and_horizon(calm, wild):
    prices = fourier.price(mixture(calm, wild), *TERMS)
    assert prices == pytest.approx(mixed_prices(calm, wild), abs=1e-10 * 100)


def test_the_delta_is_that_of_the_mixtures_parts():
    parts = (0.8, 1.1, 0.1), (0.2, 0.6, 0.7)
    each = (share * shift * CONTRACTS.moved(shift).black_delta(s) for share, shift, s in parts)
    found = fourier.delta(mixture(0.1, 0.7), *TERMS) * CONTRACTS.forward / CONTRACTS.spot
    assert found == pytest.approx(sum(each), abs=1e-8)


def test_a_long_chain_is_priced_in_pieces_to_the_same_result(monkeypatch):
    whole = fourier.price(mixture(0.2, 0.4), *TERMS)
    monkeypatch.setattr(fourier, "_NODES_AT_ONCE", 3000)
    assert fourier.price(mixture(0.2, 0.4), *TERMS) == pytest.approx(whole, abs=1e-13)


def test_the_repricer_follows_a_transform_that_outgrows_its_grid():
    reprice = fourier.Repricer(*TERMS)
    for sigmas in [(0.9, 0.8), (0.1, 0.3), (2.0, 0.2), *[(0.3, 0.3)] * 20]:
        errors = reprice(mixture(*sigmas))[0] - mixed_prices(*sigmas)
        assert (abs(errors) < 1e-8 * np.sqrt(CONTRACTS.forward * CONTRACTS.strike)).all()


def test_the_repricer_turns_derivatives_of_the_transform_into_those_of_prices():
    def with_vega(u):
        value = lognormal(0.3)(u)
        return np.stack([value, -0.3 * np.outer(YEARS, u * u + 0.25) * value])

    _, vega = fourier.Repricer(*TERMS)(with_vega)
    assert vega == pytest.approx(CONTRACTS.black_vega(0.3), abs=1e-6)


@pytest.mark.parametrize(
    "transform",
    [
        lambda u: lognormal(0.2)(u) * np.nan,
        lambda u: lognormal(0.2)(u) * np.where(u > 30, np.nan, 1),
        lambda u: lognormal(0.2)(u) * 2,
        lambda u: lognormal(0.2)(u) * np.cos(1e7 * u),
    ],
    ids=["not finite", "not finite far out", "not a martingale", "too rough"],
)
def test_an_unusable_transform_gives_no_prices(transform):
    assert np.isnan(fourier.price(transform, *TERMS)).all()
    assert fourier.Repricer(*TERMS)(transform) is None


def test_a_transform_with_too_few_rows_is_refused_before_a_kernel_reads_beyond_it():
    with pytest.raises(IndexError):
        fourier.price(lambda u: lognormal(0.2)(u)[:1], *TERMS)


def test_no_options_need_no_transform():
    assert len(fourier.price(None, *(term[:0] for term in TERMS))) == 0


@pytest.mark.parametrize("x", [0, 1e-9, -0.3, np.pi, -7.7, 11.999, 12.001, -40, 1e5])
def test_spherical_bessel_functions_match_scipy(x):
    found, orders = filon.spherical_bessel(np.array([x], float))[:, 0], np.arange(12)
    assert found == pytest.approx(spherical_jn(orders, abs(x)) * np.sign(x) ** orders, abs=1e-14)


@pytest.mark.parametrize("spin", [0.0, 70.0])
@pytest.mark.parametrize("distance", [0.0, 0.4, -3.0, 25.0])
def test_the_weights_integrate_any_oscillation(distance, spin):
    grid = mesh.Mesh(np.array([0.0, 1.0, 2.0, 4.0]), np.ones(1), np.full((1, 3), spin))
    row, terms = np.zeros(1, np.int64), (grid.edges, grid.spin, grid.factor)
    weights = filon.weights(np.array([distance]), np.ones(1), row, *terms)
    values = np.exp(((0.5 + spin) * 1j - 1) * grid.nodes) * (grid.nodes**2 + 0.25)
    found = filon.integrals(weights, row, values.view(float)[None, None], np.zeros(1))
    expected, _ = quad(lambda u: np.exp(-u), 0, 4, weight="cos", wvar=distance + 0.5 + spin)
    assert found[0, 0] == pytest.approx(expected, abs=1e-11)


def test_shared_nodes_serve_other_transforms_and_options_as_accurately():
    with fourier.sharing_nodes():
        for sigmas in [(0.9, 0.8), (0.03, 1.5), (0.2, 0.2), (2.0, 0.2)]:
            expected = mixed_prices(*sigmas)
            for rows in (slice(None), slice(None, None, 3), slice(1, None, 3)):
                prices = fourier.price(mixture(*sigmas), *(term[rows] for term in TERMS))
                assert prices == pytest.approx(expected[rows], abs=1e-10 * 100)
        first = ROWS == 0
        fewer = fourier.price(lambda u: lognormal(0.2)(u)[:1], *(term[first] for term in TERMS))
    assert fewer == pytest.approx(CONTRACTS.black_price(0.2)[first], abs=1e-10 * 100)


def test_shared_nodes_are_laid_once_and_forgotten_afterwards():
    calls = []

    def counted(u):
        calls.append(u)
        return mixture(0.2, 0.4)(u)

    alone = fourier.price(counted, *TERMS)
    afresh = len(calls)
    with fourier.sharing_nodes():
        assert (fourier.price(counted, *TERMS) == alone).all()
        fourier.price(counted, *TERMS)
        assert len(calls) == 2 * afresh + 1
        fourier.price(mixture(0.03, 1.5), *TERMS)
    assert (fourier.price(counted, *TERMS) == alone).all()


def test_dear_derivatives_are_asked_for_once_and_on_the_settled_nodes():
    asked = []

    def with_vega(u, value):
        asked.append(u)
        return np.stack([value, -0.3 * np.outer(YEARS, u * u + 0.25) * value])

    prices, vega = fourier.Repricer(*TERMS).with_slopes(lognormal(0.3), with_vega)
    assert len(asked) == 1
    assert prices == pytest.approx(CONTRACTS.black_price(0.3), abs=1e-6)
    assert vega == pytest.approx(CONTRACTS.black_vega(0.3), abs=1e-6)
