import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.integrate import quad
from scipy.stats import norm

from engine.pricing.american import black_approximation, european, roll_geske_whaley


def by_integration(spot, strike, years, rate, sigma, dividend, ex):
    """The better of exercising and holding, over the ex-dividend spot's distribution."""

    def weighted(z):
        later = spot * np.exp((rate - sigma**2 / 2) * ex + sigma * np.sqrt(ex) * z)
        held = european(later, strike, years - ex, rate, sigma)
        return max(later + dividend - strike, held) * norm.pdf(z)

    return np.exp(-rate * ex) * quad(weighted, -9, 9, epsabs=1e-9, epsrel=1e-10, limit=200)[0]


def test_sriplungs_black_scholes_example():
    assert european(39, 30, 5, 0.01, np.sqrt(0.0065)) == pytest.approx(10.56, abs=0.005)


def test_the_roll_geske_whaley_example_of_foptions():
    price = roll_geske_whaley(80 - 4 * np.exp(-0.06 / 4), 82, 1 / 3, 0.06, 0.3, 4, 1 / 4)
    assert price == pytest.approx(4.38603, abs=5e-6)


def test_hulls_example_of_blacks_approximation():
    """Two dividends of 0.50, at two and five months: 3.67 if held, and 3.52 if exercised."""
    net = 40 - 0.5 * np.exp(-0.09 * np.array([2, 5]) / 12).sum()
    assert black_approximation(net, 40, 0.5, 0.09, 0.3, 0.5, 5 / 12) == pytest.approx(
        3.67, abs=5e-3
    )
    early = european(100, 80, 0.2, 0.05, 0.3)
    assert black_approximation(
        100 - 8 * np.exp(-0.01), 80, 0.25, 0.05, 0.3, 8, 0.2
    ) == pytest.approx(early)


def test_it_agrees_with_integration_over_a_spread_of_terms():
    rng = np.random.default_rng(5)
    strike, years, rate, sigma, dividend, share = rng.uniform(
        [60, 0.05, 0, 0.1, 0.1, 0.05], [140, 2, 0.1, 0.6, 12, 0.95], (12, 6)
    ).T
    terms = np.full(12, 100.0), strike, years, rate, sigma, dividend, share * years
    expected = [by_integration(*row) for row in zip(*terms, strict=True)]
    assert roll_geske_whaley(*terms) == pytest.approx(expected, abs=1e-7)


def test_it_agrees_with_quantlibs_escrowed_finite_differences():
    today = ql.Date(4, 1, 2021)
    ql.Settings.instance().evaluationDate = today
    days = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, days)),
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, 90), ql.AmericanExercise(today, today + 180)
    )
    engine = ql.FdBlackScholesVanillaEngine
    dividends, scheme = ql.DividendVector([today + 120], [5.0]), ql.FdmSchemeDesc.Douglas()
    option.setPricingEngine(
        engine(process, dividends, 1000, 800, 0, scheme, False, -1.0, engine.Escrowed)
    )
    net = 100 - 5 * np.exp(-0.04 * 120 / 365)
    ours = roll_geske_whaley(net, 90, 180 / 365, 0.04, 0.25, 5, 120 / 365)
    assert ours == pytest.approx(option.NPV(), abs=2e-3)


@pytest.mark.parametrize("formula", [black_approximation, roll_geske_whaley])
@pytest.mark.parametrize("dividend", [0.0, 0.2])
def test_a_dividend_below_the_interest_on_the_strike_changes_nothing(formula, dividend):
    terms = 100, np.array([80, 100, 120]), 1, 0.05, 0.2
    assert formula(*terms, dividend, 0.5) == pytest.approx(european(*terms))


def test_limiting_dividends():
    at_expiry = roll_geske_whaley(100, 100, 0.5, 0.03, 0.2, 4, 0.5)
    assert at_expiry == pytest.approx(european(100, 96, 0.5, 0.03, 0.2))
    above_the_strike = roll_geske_whaley(100, 3, 0.5, 0.03, 0.2, 4, 0.25)
    assert above_the_strike == pytest.approx(by_integration(100, 3, 0.5, 0.03, 0.2, 4, 0.25))
