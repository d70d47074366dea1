import numpy as np
import pytest
import QuantLib

from engine.pricing import square_root_cev


def price(spot, strikes, years, rate, scale, *, dividend=0.0, is_call=True, **options):
    forward, discount = spot * np.exp((rate - dividend) * years), np.exp(-rate * years)
    return square_root_cev.price(
        spot, forward, np.array(strikes, float), years, discount, scale, is_call, **options
    )


@pytest.mark.parametrize(
    ("approximate", "expected"), [(False, [226.908253, 43.766868]), (True, [226.912725, 43.757274])]
)
def test_independently_computed_prices(approximate, expected):
    found = price(5400, [5400, 6000], 60 / 365, 0.02, 0.25 * np.sqrt(5400), approximate=approximate)
    assert found == pytest.approx(expected, abs=5e-7)


def test_pyfengs_prices_with_a_dividend_yield():
    found = price(100, [80, 100, 120], 1.2, 0.05, 2.0, dividend=0.10)
    assert found == pytest.approx([16.0290539, 5.53356595, 1.27662838], abs=5e-8)


@pytest.mark.parametrize("is_call", [True, False])
def test_a_zero_rate_matches_quantlib(is_call):
    strikes = [70.0, 100.0, 135.0]
    today = QuantLib.Settings.instance().evaluationDate
    curve = QuantLib.YieldTermStructureHandle(
        QuantLib.FlatForward(today, 0.0, QuantLib.Actual365Fixed())
    )
    expected = []
    for strike in strikes:
        payoff = QuantLib.PlainVanillaPayoff(1 if is_call else -1, strike)
        option = QuantLib.VanillaOption(payoff, QuantLib.EuropeanExercise(today + 250))
        option.setPricingEngine(QuantLib.AnalyticCEVEngine(100.0, 2.5, 0.5, curve))
        expected.append(option.NPV())
    assert price(100, strikes, 250 / 365, 0.0, 2.5, is_call=is_call) == pytest.approx(
        expected, abs=1e-9
    )


def test_prices_are_continuous_through_a_zero_rate():
    below, at, above = (price(100, [105], 0.5, rate, 2.0) for rate in (-1e-9, 0.0, 1e-9))
    assert below < at < above
    assert above - below < 1e-7
