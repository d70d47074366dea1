from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from engine import InputError
from engine.core.arrays import DAY
from engine.inspection.day import joined
from engine.inspection.tables import price_table
from engine.models.american import RollGeskeWhaley
from engine.models.bs import BlackScholes
from engine.models.heston import Heston
from engine.models.hn import HestonNandi
from engine.pricing import black
from engine.sample.history import Dividends
from tests.builders import TODAY, chain, history_of

RATE, YIELD = 0.05, 0.02
QUOTED = chain(np.linspace(85, 115, 13), [30, 90, 180], rate=RATE, dividend=YIELD)
HESTON = {"v0": 0.03, "kappa": 2.5, "theta": 0.05, "sigma": 0.5, "rho": -0.6}
UNQUOTED = [(97.3, 12, "P"), (104.1, 61, "C"), (80.0, 400, "P"), (90.0, 90, "C")]


def peer_option(strike, days, kind, engine_for, *, spot=100.0):
    today = ql.DateParser.parseISO(str(TODAY))
    ql.Settings.instance().evaluationDate = today
    rates, dividends = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
        for rate in (RATE, YIELD)
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "C" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
    option.setPricingEngine(engine_for(ql.QuoteHandle(ql.SimpleQuote(spot)), rates, dividends))
    return option


@pytest.mark.parametrize(("strike", "days", "kind"), UNQUOTED)
def test_black_scholes_greeks_are_quantlibs(restored, strike, days, kind):
    def engine(spot, rates, dividends):
        flat = ql.BlackConstantVol(0, ql.NullCalendar(), 0.23, ql.Actual365Fixed())
        volatility = ql.BlackVolTermStructureHandle(flat)
        return ql.AnalyticEuropeanEngine(
            ql.BlackScholesMertonProcess(spot, dividends, rates, volatility)
        )

    fit = restored(BlackScholes(), QUOTED, {"sigma": 0.23})
    ours, peer = (
        fit.price(strike, TODAY + days, kind).iloc[0],
        peer_option(strike, days, kind, engine),
    )
    assert ours["price"] == pytest.approx(peer.NPV(), rel=1e-10)
    assert ours["implied_volatility"] == pytest.approx(0.23)
    for greek in ("delta", "gamma", "vega", "theta"):
        assert ours[greek] == pytest.approx(getattr(peer, greek)(), rel=1e-5)


@pytest.mark.parametrize(("strike", "days", "kind"), UNQUOTED)
def test_hestons_greeks_are_finite_differences_of_quantlibs_prices(restored, strike, days, kind):
    def peer(strike=strike, days=days, spot=100.0, **changes):
        def engine(spot, rates, dividends):
            process = ql.HestonProcess(rates, dividends, spot, *(HESTON | changes).values())
            return ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-12, 100_000)

        return peer_option(strike, days, kind, engine, spot=spot).NPV()

    ours = restored(Heston(), QUOTED, HESTON).price(strike, TODAY + days, kind).iloc[0]
    up, here, down = (peer(spot=spot) for spot in (100.05, 100, 99.95))
    assert ours["price"] == pytest.approx(here, abs=1e-7)
    assert ours["delta"] == pytest.approx((up - down) / 0.1, rel=2e-4)
    assert ours["gamma"] == pytest.approx((up - 2 * here + down) / 0.05**2, rel=2e-4)
    by_day = [peer(days=days + more) for more in (-2, -1, 1, 2)]
    assert ours["theta"] == pytest.approx(365 * np.dot(by_day, [-1, 8, -8, 1]) / 12, rel=2e-4)
    money = chain([ours["forward"]], [days], rate=RATE, dividend=YIELD, is_call=kind == "C")
    ends = 0.0301, 0.0299
    levels = [money.volatility_of(np.array([peer(ours["forward"], v0=v0)]))[0] for v0 in ends]
    change = peer(v0=ends[0]) - peer(v0=ends[1])
    assert ours["vega"] == pytest.approx(change / (levels[0] - levels[1]), rel=2e-4)


def test_theta_counts_the_trading_days_of_a_model_that_lives_by_them(restored):
    prices = QUOTED.black_price(0.2)
    fit = restored(HestonNandi(), QUOTED, prices=prices)
    before, here, after = fit.price(100, TODAY + np.array([84, 91, 98])).to_dict("records")
    # A week has five trading days, where 252 in a year would give it a thirtieth fewer.
    assert here["theta"] == pytest.approx((before["price"] - after["price"]) * 365 / 14, rel=0.04)


def test_an_american_calls_theta_lets_its_dividend_draw_near(restored):
    ex_date, expiry, model = TODAY + 40, TODAY + 60, RollGeskeWhaley()
    history = replace(history_of(), dividends=Dividends(np.array([ex_date]), np.array([4.0])))

    def on(date):
        calls = chain([95.0], [(expiry - date) // DAY], rate=RATE, is_call=True, date=date)
        net = 100 - 4 * np.exp(-RATE * ((ex_date - date) / DAY) / 365)
        return replace(calls, forward=net / calls.discount)

    fit = restored(model, on(TODAY), {"sigma": 0.2}, history=history)
    later, earlier = (model.price(fit.fit, on(TODAY + days), history)[0] for days in (1, -1))
    assert fit.price(95, expiry)["theta"][0] == pytest.approx(365 * (later - earlier) / 2, rel=2e-3)


def test_it_says_when_it_extrapolates(restored):
    fit = restored(BlackScholes(), QUOTED, {"sigma": 0.2})
    assert fit.extrapolation(101.3, TODAY + 45) == ""
    assert fit.extrapolation(120, TODAY + 30).endswith("at this expiry run from 85 to 115")
    assert "expiries run from 2021-07-16" in fit.extrapolation(100, TODAY + 200)


@pytest.mark.parametrize("kind", ["C", "P"])
def test_no_volatility_is_read_from_the_pricers_rounding(restored, kind):
    found = restored(Heston(), QUOTED, HESTON).price([110, 170], TODAY + 30, kind)
    assert np.isnan(found["implied_volatility"]).tolist() == [False, True]


def test_two_roots_of_one_date_keep_their_own_terms(restored):
    weekly = chain(np.linspace(85, 115, 13), [30])
    monthly = chain([95, 100, 105], [30], dividend=0.05)
    monthly = replace(monthly, years=monthly.years - 6.5 / 24 / 365)
    fit = restored(BlackScholes(), joined([weekly, monthly]), {"sigma": 0.2})
    fit = replace(fit, day=replace(fit.day, roots=np.repeat(["SPXW", "SPX"], [13, 3])))
    for typed, root, own in (("", "SPXW", weekly), (" spx", "SPX", monthly)):
        assert fit.day.read_expiry(f"{TODAY + 30}{typed}") == (str(TODAY + 30), root)
        table = price_table({"Ours": fit}, 100.0, str(TODAY + 30), "C", root)
        exact = replace(own, is_call=own.strike > 0).black_price(0.2)[own.strike == 100]
        assert table.columns[1].values[-1] == pytest.approx(exact[0])
        assert table.title.startswith(f"{root} Call")
    assert fit.extrapolation(110, TODAY + 30, "SPX").endswith("run from 95 to 105")
    assert fit.day.read_expiry(f"{TODAY + 31} SPX") == (str(TODAY + 31), "")


def test_a_delta_and_a_tenor_name_an_option(restored):
    fit, deltas = restored(Heston(), QUOTED, HESTON), np.array([-0.01, -0.25, 0.5, 0.1, 0.9])
    rows = fit.price(delta=deltas, tenor=[7, 30, 45, 91, 400])
    terms = (rows[name].to_numpy() for name in ("forward", "strike", "years"))
    found = black.delta(*terms, 1.0, rows["implied_volatility"].to_numpy(), deltas > 0)
    assert found == pytest.approx(deltas, abs=1e-7)
    assert rows.equals(
        fit.price(rows["strike"], TODAY + np.array([7, 30, 45, 91, 400]), list("PPCCC"))
    )
    assert fit.price(delta=0.25, tenor=30, type="P")["strike"][0] == pytest.approx(
        rows["strike"][1]
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"delta": 25, "tenor": 30}, "between 0 and 1"),
        ({"delta": 0.25, "tenor": 0.25}, "whole number"),
        ({"delta": 0.25, "strike": 100, "tenor": 30}, "either a strike or a delta"),
        ({"delta": -0.25, "tenor": 30, "type": "C"}, "call's delta"),
        ({"delta": [0.1, 0.2], "tenor": [30, 60, 90]}, "differ in length"),
        ({"delta": 1e-12, "tenor": 30}, "gives no strike"),
    ],
)
def test_a_wrong_delta_or_tenor_is_explained(restored, given, words):
    with pytest.raises(InputError, match=words):
        restored(BlackScholes(), QUOTED, {"sigma": 0.23}).price(**given)
