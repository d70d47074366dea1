from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import load_market
from engine.data.market import constant_rate
from engine.data.source import Source
from engine.sample.conventions import Pricing
from engine.sample.product import product_of
from engine.sample.valuation import value_quotes
from tests.american_chains import chain
from tests.builders import market_of

AUTO = Pricing(exercise="auto", clock="minutes")


def listed(symbol, level, date="2025-03-03", expiry="2025-06-20", exchange="", **more):
    quote = {"date": date, "expiry": expiry, "strike": [level], "underlying": level}
    source = Source(name="quotes", role="quotes", layout="", exchange=exchange, rows=1)
    market = market_of(quote | {"close": level / 20} | more)
    return replace(market, symbol=symbol, sources=(source,))


@pytest.mark.parametrize(
    ("symbol", "level", "zone", "style"),
    [
        ("TPX", 50, "", "american"),
        ("TPX", 2700, "Asia/Tokyo", "european"),
        ("BTC", 40, "", "american"),
        ("BTC", 90_000, "UTC", "european"),
        ("TEO", 12, "", "american"),
        ("TEO", 1200, "Asia/Taipei", "european"),
        ("MO", 55, "", "american"),
        ("MO", 6000, "Asia/Shanghai", "european"),
        ("IO", 3900, "Asia/Shanghai", "european"),
        ("ES", 60, "", "american"),
        ("ES", 5800, "America/Chicago", "american"),
        ("EW3", 5800, "America/Chicago", "european"),
    ],
)
def test_the_strikes_tell_a_product_from_a_stock_of_its_ticker(symbol, level, zone, style):
    market = listed(symbol, level)
    assert product_of(market).zone == zone
    assert value_quotes(market, AUTO).pricing.exercise == style


def test_the_exchange_comes_before_the_strikes_and_the_name():
    assert product_of(listed("SOL", 20, exchange="Deribit")).is_always_open
    assert product_of(listed("HSI", 2000, exchange="NSE")).zone == "Asia/Kolkata"


def test_the_expiries_tell_crude_oil_from_a_stock_at_its_price():
    assert product_of(listed("CL", 80, expiry="2025-06-16")).is_on_futures
    assert not product_of(listed("CL", 80, expiry="2025-06-20")).is_on_futures


def test_clearly_american_prices_overrule_a_shared_ticker():
    market = replace(market_of(chain()), symbol="SOL")
    assert product_of(market).exercise == "european"
    assert value_quotes(market, AUTO).pricing.exercise == "american"


def test_the_underlying_of_a_futures_option_is_its_forward():
    market = replace(listed("ES", 5800), rates=constant_rate(0.05))
    assert value_quotes(market, AUTO).quotes["forward"][0] == 5800


def test_a_root_may_have_a_style_of_its_own():
    market = listed("ES", 5800)
    quotes = market_of(pd.concat([market.quotes] * 2).assign(root=["ES", "EW3"])).quotes
    expiries = value_quotes(replace(market, quotes=quotes), AUTO).expiries
    assert list(expiries["is_american"]) == [True, False]


@pytest.mark.parametrize(
    ("symbol", "expiry", "hours_early"),
    [
        ("SPX", "2026-06-18", 6.5),  # the third Friday is Juneteenth
        ("SPX", "2026-07-16", 0),  # a Thursday's weekly
        ("NKY", "2026-06-12", 6.75),
        ("ES", "2026-09-18", 6.5),
        ("ES", "2026-07-17", 0),
        ("IO", "2026-07-17", 0),
    ],
)
def test_a_product_settles_at_its_own_hour(symbol, expiry, hours_early):
    quotes = value_quotes(listed(symbol, 6000, "2026-06-01", expiry), AUTO).quotes
    assert 24 * (quotes["days"] - 365 * quotes["years"])[0] == pytest.approx(hours_early)


def expiry_read(tmp_path, symbol, date, expiry, closes=()):
    quotes, history = tmp_path / "quotes.csv", tmp_path / "closes.csv"
    quotes.write_text(f"date,symbol,expiry,strike,type,close\n{date},{symbol},{expiry},4000,C,90\n")
    history.write_text("date,close\n" + "".join(f"{day},4000\n" for day in closes))
    market = load_market(quotes, underlying=[history] if len(closes) else [])
    found = str(market.quotes["expiry"][0].date())
    assert (found != expiry) == any("holiday" in n.cause for n in market.sources[0].notices)
    return found


@pytest.mark.parametrize(
    ("symbol", "date", "named", "moved"),
    [
        ("510050", "2023-01-16", "2023-01-25", "2023-01-30"),
        ("IO", "2024-01-22", "2024-02-16", "2024-02-19"),
        ("TXO", "2023-01-03", "2023-01-25", "2023-01-30"),
        ("SPX", "2026-06-01", "2026-06-19", "2026-06-18"),
        ("SPXW", "2024-05-01", "2024-05-27", "2024-05-28"),
        ("OESX", "2025-03-03", "2025-04-18", "2025-04-17"),
        ("NIFTY", "2023-03-01", "2023-03-30", "2023-03-29"),
        ("KOSPI200", "2019-09-02", "2019-09-12", "2019-09-11"),
        ("NKY", "2022-02-01", "2022-02-11", "2022-02-10"),
        ("BTC", "2025-03-03", "2025-04-18", "2025-04-18"),
        ("SPX", "2014-03-13", "2014-04-19", "2014-04-19"),  # a Saturday, which the clock reads
    ],
)
def test_an_expiry_on_a_holiday_moves_as_its_exchange_moves_it(
    tmp_path, symbol, date, named, moved
):
    assert expiry_read(tmp_path, symbol, date, named) == moved


WEEKDAYS = pd.bdate_range("2024-01-02", "2024-04-30").to_numpy("M8[D]")


@pytest.mark.parametrize(
    ("symbol", "closes", "expiry"),
    [
        ("IO", WEEKDAYS[np.datetime64("2024-03-15") != WEEKDAYS], "2024-03-18"),
        ("ABC", WEEKDAYS[np.datetime64("2024-03-15") != WEEKDAYS], "2024-03-14"),
        ("ABC", WEEKDAYS[~np.is_busday(WEEKDAYS, weekmask="Fri")], "2024-03-15"),
    ],
)
def test_a_complete_history_shows_a_closure(tmp_path, symbol, closes, expiry):
    assert expiry_read(tmp_path, symbol, "2024-03-04", "2024-03-15", closes) == expiry


def test_a_day_with_a_close_is_no_holiday(tmp_path):
    assert expiry_read(tmp_path, "IO", "2024-01-22", "2024-02-16", WEEKDAYS) == "2024-02-16"
