"""A traced transform against the function itself, and its derivatives against differences."""

import math
from contextlib import suppress

import numpy as np
import pytest

from engine.models.calibrator import differences
from engine.models.fit import Parameter
from engine.models.slopes import TracingEvaluator
from engine.pricing import fourier, heston
from engine.pricing.tracing import traced
from tests.builders import chain

U, YEARS = np.geomspace(0.1, 60, 29), np.array([0.1, 0.5, 2.0])
POWER, TIME = 0.5 + 1j * U, YEARS[:, None]
VALUES, MOVED = np.array([0.3, 1.5, -0.4]), np.array([0.35, 1.1, -0.1])

FORMULAS = {
    "arithmetic": lambda a, b, c: (a * POWER - TIME) / (b + POWER) - -c + 2 / (+a),
    "roots and logarithms": lambda a, b, c: np.log(np.sqrt(b + POWER**2) * a + TIME) * np.log1p(c),
    "exponentials": lambda a, b, c: np.exp(c * POWER * TIME) + np.expm1(1e-4 * a * POWER) * 1e4 * b,
    "powers": lambda a, b, c: (1 + a * POWER) ** (-TIME / b) * c**3 * b**-2 + a**POWER + b**0.5,
    "hyperbolic": lambda a, b, c: np.tanh(b * TIME + POWER) + np.cosh(a * POWER) / np.sinh(c),
    "outer product": lambda a, b, c: np.outer(YEARS * b, a * POWER + np.square(c)),
    "new axes": lambda a, b, c: (a * POWER + c)[None, :] * np.exp(b * YEARS + a)[:, None],
    "reversed": lambda a, b, c: (a * POWER + b * TIME)[::-1, ::-1] * c,
    "a branch": lambda a, b, c: (a if b > 1 else c) * POWER * TIME,
    "a negated test": lambda a, b, c: (a if ~(b > 1) else c) * POWER * TIME,
    "an unused value": lambda a, b, c: a * a * POWER * TIME,
}


def program_of(formula):
    return traced(lambda values: formula(*values), VALUES)


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_a_program_gives_the_formula_and_its_derivatives_at_other_values(formula):
    value, *slopes = program_of(formula)(MOVED)
    assert value == pytest.approx(formula(*MOVED), rel=1e-12)
    for slope, bump in zip(slopes, 1e-6 * np.eye(3), strict=True):
        expected = (formula(*MOVED + bump) - formula(*MOVED - bump)) / 2e-6
        assert slope == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    "formula",
    [
        FORMULAS["a branch"],
        lambda a, b, c: np.sqrt(b - 1) * POWER * TIME,
        lambda a, b, c: np.log(b - 1) * POWER * TIME,
        lambda a, b, c: (b - 1) ** a * POWER * TIME,
        lambda a, b, c: np.exp(2000 * (1.5 - b)) * POWER * TIME,
    ],
    ids=["another branch", "a root", "a logarithm", "a power", "an overflow"],
)
def test_a_program_gives_nan_where_the_formula_would_go_another_way(formula):
    program = program_of(formula)
    assert np.isfinite(program(VALUES)).all()
    assert np.isnan(program(np.array([0.3, 0.9, -0.4]))[0]).all()


def test_a_program_is_not_finite_where_its_logarithm_would_lose_digits():
    program = program_of(lambda a, b, c: np.log1p(c) * POWER * TIME)
    assert np.isnan(program(np.array([0.3, 1.5, 1e-9 - 1]))).any()


def changed_in_place(values):
    first = second = values[0] * POWER * TIME
    second += 1
    return first


@pytest.mark.parametrize(
    "function",
    [
        lambda values: math.exp(values[0]) * POWER * TIME,
        lambda values: (values[0] * POWER * TIME).real,
        lambda values: abs(values[0] * POWER * TIME),
        lambda values: np.where(values[0] * U > 1, POWER, 0) * TIME,
        lambda values: np.array([values[0] * POWER * years for years in YEARS]),
        lambda values: (2 * values)[0] * POWER * TIME,
        lambda values: heston.transform(values, U, YEARS)[0],
        lambda values: np.any(values == 0) * values[0] * POWER * TIME,
        changed_in_place,
    ],
)
def test_what_cannot_be_traced_gives_no_program(function):
    assert traced(function, VALUES) is None


def test_tracing_gives_up_early_on_a_long_loop():
    passes = []

    def integrated(values):
        total = POWER * TIME
        for count in range(10_000):
            passes.append(count)
            total = total + values[0] * total
        return total

    assert traced(integrated, VALUES) is None
    assert len(passes) < 2000


def test_a_transform_that_catches_a_stand_ins_error_keeps_all_its_slopes():
    options = chain([80.0, 100.0, 120.0], [200])
    terms = np.zeros(3, int), options.forward, options.strike, options.discount, options.is_call
    parameters = [Parameter("variance", 0.01, 1.0, 0.04), Parameter("more", 0.0, 1.0, 0.0)]

    def transform(values, u):
        variance = values[0]
        with suppress(Exception):
            variance = variance + math.expm1(values[1])
        return np.exp(-variance * np.outer(options.years[:1], u * u + 0.25) / 2)

    evaluate = TracingEvaluator(
        transform, parameters, (), fourier.Repricer(*terms), type("Mine", (), {})
    )
    _, by_variance, by_more = evaluate(np.array([0.04, 0.0]))
    assert by_more == pytest.approx(by_variance, rel=1e-4)


@pytest.mark.parametrize("exp", [np.exp, math.exp], ids=["traced", "by differences"])
def test_an_evaluator_gives_prices_and_slopes_either_way(exp):
    options, calls = chain([80.0, 100.0, 120.0], [30, 200]), []
    years, rows = np.unique(options.years, return_inverse=True)
    terms = rows, options.forward, options.strike, options.discount, options.is_call
    parameters = [Parameter("log_variance", -9.0, 0.0, -3.0)]

    def transform(values, u):
        calls.append(u)
        level = exp(values[0]) if values[0] < -3 else exp(2 * values[0] + 3)
        return np.exp(-level * np.outer(years, u * u + 0.25) / 2)

    def exact(values):
        return options.black_price(np.exp(max(values[0], 2 * values[0] + 3) / 2))

    evaluate = TracingEvaluator(
        transform, parameters, (), fourier.Repricer(*terms), type("Mine", (), {})
    )
    for value in (-3.2, -3.1, -2.95, -2.9):
        calls.clear()
        at = np.array([value])
        assert evaluate(at) == pytest.approx(differences(exact, at, parameters), abs=1e-4)
    assert bool(calls) == (exp is math.exp)
