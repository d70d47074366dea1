from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import load_market, load_study, run_study
from engine.core.arrays import DAY
from engine.data.market import ALWAYS
from engine.pricing import black
from engine.sample.dates import Span
from engine.sample.sample import draw_sample
from engine.sample.valuation import value_quotes
from tests import american_chains, builders
from tests.builders import TODAY, market_of, study_of

LEAGUE = load_study("league").replace(analyses=())
STRAYS = "Not a stray, such as an adjusted contract"


def chain(volatility=0.3, spot=60.0, days=(9, 65, 93, 184), date=TODAY):
    """European, at a rate of 4%."""
    life, strike, is_call = (
        grid.ravel() for grid in np.meshgrid(days, np.arange(48.0, 73, 2), [True, False])
    )
    discount = np.exp(-0.04 * life / 365)
    mid = black.price(spot / discount, strike, life / 365, discount, volatility, is_call)
    columns = {"expiry": date + life * DAY, "strike": strike, "is_call": is_call}
    return pd.DataFrame(columns).assign(
        date=date, bid=0.99 * mid, ask=1.01 * mid, underlying=60.0, exercise="european"
    )


def scaled(quotes, factor, *columns):
    return quotes.assign(**{name: quotes[name] * factor for name in columns or ("bid", "ask")})


def sample_of(market, **pricing):
    return draw_sample(
        value_quotes(market, LEAGUE.pricing.replace(**pricing)), LEAGUE.filters, Span()
    )


def serious(notices):
    return [notice.with_flag for notice in notices if notice.severity == "serious"]


def removed(sample):
    return {step.name: step.removed for step in sample.funnel}


def reversed_in_time(quotes):
    expiries = quotes["expiry"].unique()
    return quotes.assign(expiry=quotes["expiry"].map(pd.Series(expiries[::-1], expiries)))


def without_spot():
    return chain().drop(columns="underlying")


@pytest.mark.parametrize(
    ("quotes", "words"),
    [
        (lambda: scaled(chain(), 1 / 60), "--prices-in coin"),
        (lambda: scaled(without_spot(), 100, "strike"), "--strike-divisor 100"),
        (lambda: scaled(chain(), 100), "as if for a contract"),
        (lambda: scaled(chain(), 2), "in different units"),
        (lambda: chain().eval("is_call = ~is_call"), "swapped"),
        (lambda: chain().assign(underlying=120.0), "beside a spot of 120"),
        (lambda: chain().assign(underlying=69.0), "forward is far from the spot"),
        (lambda: chain().query("is_call").assign(expiry=TODAY + 65 * DAY), "more than once"),
        (lambda: chain().query("is_call").assign(underlying=80.0), "check the spot"),
        (lambda: chain().query("is_call").assign(underlying=45.0), "as if deep in it"),
        (lambda: chain().query("not is_call").assign(underlying=72.0), "as if deep in it"),
        (lambda: reversed_in_time(chain(days=(9, 37, 65, 184))), "later expiries are worth less"),
        (lambda: chain().assign(date=TODAY + 30 * DAY), "older than their date"),
        (lambda: chain(days=(2, 65, 93)).assign(date=TODAY - 28 * DAY), "newer than their date"),
        (lambda: chain(0.008), "0.8%, which few markets have seen"),
        (lambda: chain(4.0), "400.0%, which few markets have seen"),
    ],
)
def test_a_misread_market_is_told_its_likely_cause(quotes, words):
    (notice,) = serious(sample_of(market_of(quotes())).notices)
    assert words in notice


@pytest.mark.parametrize(("rate", "words"), [(0.0004, "read as percent"), (0.19, "implies 4.0%")])
def test_a_rate_is_set_against_the_prices(rate, words):
    market = market_of(chain(), rates={"date": [ALWAYS], "rate": [rate]})
    (notice,) = serious(sample_of(market).notices)
    assert words in notice
    assert "--rates" in notice


@pytest.mark.parametrize("volatility", [0.05, 0.3, 1.5])
def test_a_sound_market_raises_nothing(volatility):
    market = market_of(chain(volatility), rates={"date": [ALWAYS], "rate": [0.04]})
    assert sample_of(market).notices == ()


@pytest.mark.parametrize("volatility", [0.05, 0.3, 2.5])
@pytest.mark.parametrize("side", ["is_call", "not is_call"])
def test_nor_do_its_calls_or_puts_alone(volatility, side):
    market = market_of(chain(volatility).query(side), rates={"date": [ALWAYS], "rate": [0.04]})
    assert not serious(sample_of(market).notices)


@pytest.mark.parametrize(("true", "is_doubted"), [(0.001, False), (0.1, True)])
def test_without_a_spot_the_forwards_tell_whether_a_tiny_rate_is_meant(true, is_doubted):
    quotes = american_chains.chain(true).drop(columns="underlying").assign(exercise="american")
    market = market_of(quotes, rates={"date": [ALWAYS], "rate": [0.001]})
    assert any("decimal" in text for text in serious(sample_of(market).notices)) == is_doubted


def test_a_stock_in_distress_is_only_warned_of():
    notices = sample_of(replace(market_of(chain(4.0)), symbol="ABC")).notices
    assert not serious(notices)
    assert "reaches 400%" in notices[-1].cause


def test_one_bad_date_in_many_is_a_warning_that_names_it():
    dates = np.busday_offset(TODAY, np.arange(25))
    days = [chain(0.008 if i == 3 else 0.3, date=date) for i, date in enumerate(dates)]
    notices = sample_of(market_of(pd.concat(days))).notices
    assert not serious(notices)
    assert f"1 date of 25, first {dates[3]}" in notices[-1].cause


@pytest.mark.parametrize(
    ("closes", "expected"),
    [
        (lambda spots: 100 * spots[::-1], [("serious", True, False)]),
        (lambda spots: 0.9 * spots, [("warning", False, True)]),
        (lambda spots: spots / 4, []),
        (lambda spots: spots[::-1], []),
    ],
)
def test_loaded_closes_are_set_against_the_quotes_spot(closes, expected):
    dates = np.busday_offset(TODAY, np.arange(12))
    spots = 60 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(dates)).cumsum())
    days = [chain(spot=s, date=d).assign(underlying=s) for d, s in zip(dates, spots, strict=True)]
    market = market_of(pd.concat(days), history={"date": dates, "close": closes(spots)})
    found = [notice for notice in sample_of(market).notices if "loaded close" in notice.cause]
    read = [(n.severity, "another underlying" in n.cause, "dividends" in n.cause) for n in found]
    assert read == expected


def test_adjusted_contracts_are_counted_and_kept_out_of_the_forward():
    adjusted = chain(spot=140.0, days=(93,)).query("is_call or strike > 54")
    sample = sample_of(market_of(pd.concat([chain(), adjusted])))
    assert removed(sample)[STRAYS] == len(adjusted)
    assert sample.quotes["implied_volatility"].to_numpy() == pytest.approx(0.3, abs=1e-4)


def with_old_strikes():
    old = chain(days=(93,)).query("is_call").head(8)
    return market_of(pd.concat([chain(), scaled(old, 5, "strike").assign(bid=9.9, ask=10.1)]))


def test_strikes_from_before_a_split_are_counted_and_named():
    sample = sample_of(with_old_strikes())
    assert removed(sample)[STRAYS] == 8
    assert not serious(sample.notices)
    assert "240 call" in sample.warnings[-1]


def test_without_the_screen_they_stay_and_it_is_offered():
    sample = sample_of(with_old_strikes(), screen=False)
    assert STRAYS not in removed(sample)
    assert "--set pricing.screen=true" in serious(sample.notices)[0]


def test_a_market_that_no_model_fits_is_not_simply_ranked():
    jagged = np.where(chain()["strike"] % 4 == 0, 0.15, 0.9)
    study = LEAGUE.with_models(["bs", "adhoc"])
    study = study.replace(pricing=study.pricing.replace(screen=False))
    quotes = chain(jagged).query("56 <= strike <= 62 and expiry > '2021-08-01'")
    (notice,) = serious(run_study(market_of(quotes), study).notices)
    assert "Even the best model misses" in notice


def test_a_run_says_how_large_the_premiums_were():
    quotes = american_chains.chain(days=(200,))
    results = run_study(market_of(quotes), LEAGUE.with_models(["bs"]))
    discount = np.exp(-0.05 * 200 / 365)
    put = quotes.query("strike == 100 and not is_call")["close"].item()
    premium = put - black.price(100 / discount, 100.0, 200 / 365, discount, 0.3, False)
    table = results.table("Early-exercise premiums")
    assert table["Largest premium"].max() == pytest.approx(premium, abs=2e-3)
    assert any("Early exercise was worth" in finding for finding in results.verdict)


def test_so_does_a_study_without_models():
    study = study_of([], ["forwards"], pricing={"exercise": "american"})
    results = run_study(market_of(american_chains.chain(days=(200,))), study)
    assert results.table("Early-exercise premiums")["Largest premium"].max() > 1


def test_a_steep_smile_is_no_fault_where_no_model_can_bend():
    smile = 0.06 + 6 * np.log(chain(days=(184,))["strike"] / 67.4) ** 2
    results = run_study(market_of(chain(smile, days=(184,))), LEAGUE.with_models(["bs"]))
    assert results.ranking["IV RMSE"][0] > results.priced.quotes["implied_volatility"].median()
    assert not results.serious


@pytest.mark.parametrize(
    ("name", "options", "style"),
    [
        ("cboe-aapl-2019.dat", {}, "american"),
        ("optionsdx.csv", {}, "american"),
        ("analyst.xlsx", {"symbol": "BBBY"}, "american"),
        ("spx-2008-2011.csv", {}, "european"),
        ("cboe-datashop.csv", {}, "european"),
        ("eurostoxx.csv", {}, "european"),
        ("optionmetrics.csv", {}, "european"),
        ("nse-bhavcopy.csv", {"symbol": "NIFTY"}, "european"),
        ("yfinance.csv", {"date": "2026-01-30"}, "european"),
    ],
)
def test_real_files_find_their_style_and_raise_nothing_serious(data, name, options, style):
    sample = sample_of(load_market(data(f"world/{name}"), **options))
    assert sample.valuation.pricing.exercise == style
    assert not serious(sample.notices)


def test_nor_does_the_autumn_of_2008_after_the_fit(data):
    study = LEAGUE.with_models(["bs", "adhoc"])
    study = study.replace(dates=study.dates.replace(first="2008-09-15", last="2008-11-28"))
    results = run_study(load_market(data("world/spx-2008-2011.csv")), study)
    assert not results.serious


@pytest.mark.parametrize(("dividend", "is_warned"), [(0.0, False), (0.08, True)])
def test_a_carried_forward_that_misses_dividends_is_warned_of(dividend, is_warned):
    sides = [
        builders.chain([90.0, 100.0, 110.0], [180], dividend=dividend, is_call=c)
        for c in (True, False)
    ]
    rows = [
        {"expiry": o.expiry, "strike": o.strike, "is_call": o.is_call, "close": o.black_price(0.2)}
        for o in sides
    ]
    quotes = pd.concat(map(pd.DataFrame, rows)).assign(underlying=100.0)
    market = market_of(quotes, rates={"date": ["2021-01-01"], "rate": [0.02]})
    results = run_study(market, study_of(pricing={"forward": "carry"}))
    found = [notice for notice in results.notices if "a median of +4.0%" in notice.text]
    assert [notice.severity for notice in found] == ["warning"] * is_warned


def test_an_absurd_error_is_serious_though_no_check_of_the_data_fails():
    closes = 60 * np.exp(np.resize([0.1, 0], 100))  # a volatility of 160%
    history = {"date": pd.bdate_range(end=str(TODAY), periods=100), "close": closes}
    market = market_of(chain(0.08, days=(65, 93)), history=history)
    results = run_study(market, study_of(["bs", "hv"], schedule={"kind": "in-sample"}))
    (notice,) = results.serious
    assert notice.cause.startswith("Historical volatility has a MAPE of")
    assert "Black-Scholes" not in notice.cause
