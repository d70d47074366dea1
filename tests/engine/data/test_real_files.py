"""Real downloads, held to their known counts and to what a plain CSV reader finds in them."""

# ruff: noqa: E501

import csv
import zipfile

import numpy as np
import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.library import Library
from engine.data.load import load_market
from engine.data.matching import futures_prices
from engine.data.options import ImportOptions, Question
from tests.engine.data.samples import days


def assert_column(read, written):
    """A price of 0, a dash or a blank is no price."""
    expected = pd.to_numeric(pd.Series(np.ravel(written)), errors="coerce").replace(0, np.nan)
    np.testing.assert_allclose(read, expected, rtol=1e-14)


def counts(source):
    return {dropped.reason: dropped.count for dropped in source.dropped}


@pytest.mark.parametrize(("folder", "rows"), [("txo", 167_372), ("txo-2019", 22_134)])
def test_txo(data, folder, rows):
    market = load_market(data(f"taiwan/{folder}"))
    quotes = market.quotes
    raw = pd.concat(pd.read_csv(p, dtype=str) for p in sorted(data(f"taiwan/{folder}").iterdir()))
    assert (len(quotes), market.symbol) == (rows, "TXO")
    assert not any(source.dropped or source.warnings for source in market.sources)
    headers = {"strike": "履約價", "close": "收盤價", "settlement": "結算價", "bid": "最後最佳買價"}
    for column, header in headers.items():
        assert_column(quotes[column], raw[header])
    assert quotes["is_call"].tolist() == (raw["買賣權"] == "買權").tolist()
    codes = raw["到期月份(週別)"].str.strip().to_numpy()
    expiries = quotes.groupby(codes)["expiry"].max()
    last_quoted = quotes.groupby(codes)["date"].max()
    expired = expiries <= quotes["date"].max()
    assert expiries[expired].equals(last_quoted[expired].rename("expiry"))
    if folder == "txo":
        assert (quotes["date"].nunique(), quotes["close"].count()) == (1_242, 101_121)
        assert days(expiries[["200207", "200401"]]) == ["2002-07-17", "2004-01-27"]
    else:
        assert days(expiries[["201901W2", "201902W1"]]) == ["2019-01-09", "2019-02-11"]


def test_the_expiry_rule_gives_the_exchanges_own_dates_for_2018(data, tmp_path):
    final = pd.read_csv(
        data("taiwan/downloads/opt2018_final_price.csv"), dtype=str, encoding="cp950"
    )
    final = final[final["商品代號"] == "TXO"]
    rows = [f"2017/12/1,TXO,{code},{i},買權,1\n" for i, code in enumerate(final["契約月份"], 1)]
    path = tmp_path / "codes.csv"
    path.write_text("交易日期,契約,到期月份(週別),履約價,買賣權,收盤價\n" + "".join(rows), "utf-8")
    for calendar in ("tx-near-month.csv", "downloads/opt2018_final_price.csv"):
        quotes = load_market(path, data(f"taiwan/{calendar}")).quotes
        assert days(quotes["expiry"]) == days(final["最後結算日"].to_numpy())


def test_taifex_daily_downloads(data):
    paths = [data(f"taiwan/downloads/taifex-{k}-historical.csv") for k in ("options", "futures")]
    market = load_market(paths, symbol="TXO")
    assert len(market.quotes) == 742
    assert counts(market.sources[0])["after-hours session"] == 578
    assert len(load_market(paths[0], symbol="TXO", session="after-hours").quotes) == 578
    assert str(market.quotes["expiry"].min().date()) == "2023-01-30"
    put = market.quotes.query("strike == 18000 and not is_call and expiry >= '2023-09-20'")
    assert put["settlement"].tolist() == [3210]
    futures = dict(zip(days(market.futures["expiry"]), market.futures["price"], strict=True))
    assert futures == {
        "2023-01-30": 15451,
        "2023-02-01": 15456,
        "2023-02-08": 15456,
        "2023-02-15": 15458,
        "2023-03-15": 15425,
        "2023-06-21": 15300,
        "2023-09-20": 14811,
        "2023-12-20": 14710,
    }
    with pytest.raises(InputError, match="holds no quotes"):
        load_market(data("taiwan/downloads/taifex-options-historical-no-data.csv"))


def test_ticks(data):
    paths = [data(f"taiwan/downloads/{k}Daily_2021_07_26.zip") for k in ("Options", "")]
    market = load_market(paths, symbol="TXO")
    quotes = market.quotes
    assert len(quotes) == 291_971
    assert len(quotes) + counts(market.sources[0])["after-hours session"] == 385_328
    late = quotes[quotes["time"].between(pd.Timedelta("13:25:00"), pd.Timedelta("13:30:00"))]
    assert len(late) == 3_940

    def rows(path, *marks):
        with zipfile.ZipFile(path) as archive:
            lines = archive.read(archive.namelist()[0]).decode("cp950").replace(" ", "").split()
        return list(csv.reader(line for line in lines if line.startswith(marks)))

    sides = rows(paths[0], "20210726,TXO,")
    assert 2 * quotes["volume"].sum() == sum(int(row[7]) for row in sides)
    for expiry, contract in (("2021-08-18", "TX,202108,"), ("2021-07-28", "MTX,202107W4,")):
        trades = rows(paths[1], f"20210726,{contract}")
        options = late[late["expiry"] == expiry][::150]
        clocks = (options["date"] + options["time"]).dt.strftime("%H%M%S")
        expected = [float([row for row in trades if row[3] <= clock][-1][4]) for clock in clocks]
        assert futures_prices(options, market.futures).tolist() == expected


@pytest.mark.parametrize(
    ("name", "table", "rows", "first", "last"),
    [
        ("taiwan/taiex.csv", "history", 4_982, ("1995-01-05", 7051.49), ("2014-05-15", 8880.65)),
        ("taiwan/downloads/MI_5MINS_HIST.csv", "history", 20, ("2025-04-01", 21280.17), ("2025-04-30", 20235.03)),
        ("world/sp500.csv", "history", 23_104, ("1927-12-30", 17.66), ("2019-12-23", 3224.01)),
        ("taiwan/tx-near-month.csv", "futures", 5_415, ("1998-07-21", 8045), ("2020-03-30", 9576)),
        ("taiwan/rate-first-bank.csv", "rates", 212, ("2001-01-01", 0.05), ("2018-08-01", 0.01045)),
        ("world/fred-3m.csv", "rates", 9_834, ("1981-09-01", 0.1701), ("2021-01-04", 0.0009)),
        ("world/treasury-curve.csv", "rates", 84_045, ("1990-01-02", 0.0783), ("2021-12-31", 0.019)),
        ("world/optionmetrics-zero-curve.csv", "rates", 45, ("2020-12-01", 0.0010228), ("2020-12-01", 0.00956515)),
    ],
)  # fmt: skip
def test_series(data, name, table, rows, first, last):
    series = getattr(load_market(data(name)), table)
    ends = series.iloc[[0, -1]]
    assert (len(series), days(ends["date"].to_numpy())) == (rows, [first[0], last[0]])
    assert ends.filter(["close", "price", "rate"]).iloc[:, 0].tolist() == pytest.approx(
        [first[1], last[1]], rel=1e-7
    )


def test_the_central_banks_table_holds_each_banks_series(data):
    path = data("taiwan/downloads/A13Rate.csv")
    rates = load_market(path, series="臺灣銀行", column="定存利率-一年期-固定").rates
    assert rates.equals(load_market(data("taiwan/rate-bank-of-taiwan.csv")).rates)


def test_spx_keeps_its_own_spot_and_its_two_roots(data):
    market = load_market(data("world/spx-2019"), data("world/sp500.csv"))
    quotes = market.quotes
    raw = pd.concat(map(pd.read_csv, sorted(data("world/spx-2019").iterdir())))
    assert (len(quotes), market.symbol) == (134_766, "SPX")
    assert_column(quotes["underlying"], raw["underlying_last"])
    assert_column(quotes["bid"], raw["bid"])
    assert quotes["root"].tolist() == raw["optionroot"].str[:-15].tolist()
    assert (quotes["expiry"].to_numpy() == pd.to_datetime(raw["expiration"]).to_numpy()).all()
    assert quotes.duplicated(["date", "expiry", "strike", "is_call"]).any()


# The file, its answers, rows, title rows, the headers of its asks, and its first quote.
CHAINS = [
    ("cboe-2018.csv", {}, 14_342, 2, ["Ask", "Ask.1"], ("SPX", "2018-10-15", "2018-10-15", 1700, 2750.79)),
    ("cboe-2024.csv", {}, 21_038, 3, ["Ask", "Ask.1"], ("SPX", "2024-01-05", "2024-01-05", 1200, 4697.2402)),
    ("cboe-aapl-2019.dat", {}, 1_398, 2, ["Ask", "Ask.1"], ("AAPL", "2019-08-23", "2019-08-30", 130, 202.63)),
    ("cboe-datashop.csv", {}, 882, 0, ["ask_1545"], ("VIX", "2016-06-01", "2016-06-01", 10, 14.575)),
    ("optionmetrics.csv", {}, 2_072, 0, ["best_offer"], ("", "2020-12-01", "2020-12-18", 100, np.nan)),
    ("optionsdx.csv", {}, 4_302, 0, [" [C_ASK]", " [P_ASK]"], ("", "2023-08-17", "2023-08-18", 15, 219.19)),
    ("yfinance.csv", {"date": "2026-01-30"}, 17_107, 0, ["ask"], ("SPX", "2026-01-30", "2026-02-02", 2800, np.nan)),
    ("eurostoxx.csv", {}, 1_006, 0, ["Call", "Put"], ("", "2014-09-30", "2014-12-19", 1850, np.nan)),
]  # fmt: skip


@pytest.mark.parametrize(("name", "answers", "rows", "titles", "asks", "first"), CHAINS)
def test_chains(data, name, answers, rows, titles, asks, first):
    market = load_market(data(f"world/{name}"), **answers)
    quotes, quote = market.quotes, market.quotes.iloc[0]
    assert (len(quotes), quote["is_call"]) == (rows, True)
    assert (market.symbol, *days(quote[["date", "expiry"]])) == first[:3]
    np.testing.assert_array_equal([quote["strike"], quote["underlying"]], first[3:])
    raw = pd.read_csv(data(f"world/{name}"), skiprows=titles)
    assert_column(quotes["close" if name == "eurostoxx.csv" else "ask"], raw[asks])
    assert len(asks) == 1 or quotes["is_call"].tolist() == [True, False] * len(raw)


def test_the_optionmetrics_parity_forward(data):
    quotes = load_market(data("world/optionmetrics.csv")).quotes
    near = quotes.query("expiry <= '2020-12-18' and 3640 <= strike <= 3680")
    mids = near.assign(mid=(near["bid"] + near["ask"]) / 2).pivot(index="strike", columns="is_call")
    forwards = mids.index + mids["mid"][True] - mids["mid"][False]
    assert forwards.median() == pytest.approx(3660.7, abs=0.2)


def test_yfinance_is_asked_for_its_date(data):
    with pytest.raises(Question, match="--date"):
        load_market(data("world/yfinance.csv"))


def test_nse_has_futures_among_its_options(data):
    library = Library().add(data("world/nse-bhavcopy.csv"), ImportOptions(symbol="NIFTY"))
    futures, quotes = library.market.sources
    assert (quotes.rows, quotes.rows + counts(quotes)["another symbol"]) == (2_132, 29_158)
    assert futures.rows == 3
    other = library.with_symbol("BANKNIFTY").market
    assert other.futures["price"].tolist() == [17179.4, 17275.45, 17375.3]
    put = library.with_symbol("ZEEL").market.quotes.iloc[-1]
    assert put[["strike", "is_call", "settlement"]].tolist() == [520, False, 133.55]


def test_decimal_commas(data):
    quotes = load_market(data("world/decimal-comma.csv"), date="2021-10-14", type="C").quotes
    assert len(quotes) == 642
    assert quotes.loc[641, ["strike", "bid", "ask", "close"]].tolist() == [7000, 1, 2.05, 1.525]
    assert (quotes["expiry"] - quotes["date"]).dt.days.iloc[[0, -1]].tolist() == [1, 378]


def test_the_analysts_workbook(data):
    library = Library().add(data("world/analyst.xlsx"), ImportOptions(symbol="AAPL"))
    assert sum(len(library.with_symbol(s).market.quotes) for s in library.symbols) == 160
    quote = library.market.quotes.iloc[0]
    assert days(quote[["date", "expiry"]]) == ["2023-01-17", "2023-02-17"]
    values = quote[["strike", "bid", "volume", "open_interest"]].tolist()
    assert values == pytest.approx([125, 12.9, 519, 12_925])


def test_the_students_date_is_the_expiry(data):
    quotes = load_market(data("world/student.xls"), type="C").quotes
    assert (len(quotes), set(days(quotes["date"]))) == (721, {"2009-02-22"})
    assert days(quotes["expiry"].iloc[[0, -1]]) == ["2009-03-20", "2011-12-16"]
    assert quotes.loc[0, ["strike", "close"]].tolist() == [850, 0.45]


def test_the_bloomberg_workbook(data):
    market = load_market(data("world/bloomberg.xlsx"))
    put = market.quotes.iloc[1]
    assert (len(market.quotes), market.symbol, put["is_call"]) == (150, "SPX", False)
    assert days(put[["date", "expiry"]]) == ["2025-03-14", "2025-03-21"]
    assert put[["strike", "bid", "ask", "close"]].tolist() == pytest.approx([5510, 51.6, 52, 76.6])
