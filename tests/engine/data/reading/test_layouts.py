"""Kinds of file that the real samples do not cover, written from their published headers."""

# ruff: noqa: E501

import numpy as np
import pytest

from engine.data.load import load_market
from tests.engine.data.samples import HEADER, ROWS, days, lines, lost, text

FIELDS = ["strike", "is_call", "close", "bid", "ask", "volume", "underlying"]
_ = None

KINDS = {
    "Cboe 2011": (
        """SPX (S&P 500 INDEX),1290.59,+7.24,
Jan 24 2011 @ 14:03 ET,
Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,
11 Jan 1075.00 (SPXW1128A1075-E),0.0,0.0,215.3,217,0,0,11 Jan 1075.00 (SPXW1128M1075-E),0.05,-0.1,0.05,0.1,10,99,
""",
        ("SPX", "2011-01-24", "2011-01-28"),
        [[1075, True, _, 215.3, 217, 0, 1290.59], [1075, False, 0.05, 0.05, 0.1, 10, 1290.59]],
    ),
    "NSE UDiFF": (
        """TradDt,BizDt,Sgmt,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,FinInstrmNm,ClsPric,LastPric,UndrlygPric,SttlmPric,OpnIntrst,TtlTradgVol
2024-07-08,2024-07-08,FO,IDF,NIFTY,2024-07-25,,,NIFTY24JULFUT,24380,24381,24320.5,24380,900,70
2024-07-08,2024-07-08,FO,IDO,NIFTY,2024-07-25,24000.00,PE,NIFTY24JUL24000PE,130.5,131,24320.5,130.5,50,40
""",
        ("NIFTY", "2024-07-08", "2024-07-25"),
        [[24000, False, 130.5, _, _, 40, 24320.5]],
    ),
    "NSE history": (
        """Symbol  ,Date  ,Expiry  ,Option type  ,Strike Price  ,Open  ,Close  ,LTP  ,Settle Price  ,No. of contracts  ,Open Int  ,Underlying Value
NIFTY,03-Jan-2022,27-Jan-2022,CE,"17,500.00",300,350.25,351,350.25,"1,20,000",500,"17,625.70"
""",
        ("NIFTY", "2022-01-03", "2022-01-27"),
        [[17500, True, 350.25, _, _, 120_000, 17625.7]],
    ),
    "TAIFEX in English": (
        """Date,Contract,Contract Month(Week),Strike Price,Call/Put,Open,Last,Volume,Settlement Price,OI,Best Bid,Best Ask,Trading Session
2026/07/01,TXO,202607F4,23000.0000,Put,90,88,12,87,40,86,89,Regular,
2026/07/01,TXO,202607F4,23000.0000,Put,91,92,3,-,-,90,95,After-Hours,
""",
        ("TXO", "2026-07-01", "2026-07-24"),
        [[23000, False, 88, 86, 89, 12, _]],
    ),
    "TAIFEX trades in English": (
        """Date,Product Code,Strike Price,Contract Month(Week),Call/Put,Time of Trades,Trade Price,Volume(Buy or Sell)
20240102,TXO,17800,202401W1,C,84501,55,4
20240102,TXO,17800,202401W1,C,84501,55,4
20231229,TXO,17800,202401W1,C,150001,60,2
""",
        ("TXO", "2024-01-02", "2024-01-03"),
        [[17800, True, 55, _, _, 2, _]] * 2,
    ),
    "TAIFEX with an expiry column": (
        """交易日期,契約,到期月份(週別),履約價,買賣權,收盤價,契約到期日
115/02/02,TXO,202602,30000,買權,500,20260223
""",
        ("TXO", "2026-02-02", "2026-02-23"),
        [[30000, True, 500, _, _, _, _]],
    ),
    "OptionMetrics in full": (
        """secid,date,symbol,exdate,last_date,cp_flag,strike_price,best_bid,best_offer,volume,ticker
108105,01JUN2015,SPXW 150605P2102500,05JUN2015,29MAY2015,P,2102500,8.1,8.6,30,SPX
""",
        ("SPX", "2015-06-01", "2015-06-05"),
        [[2102.5, False, _, 8.1, 8.6, 30, _]],
    ),
    "OptionMetrics with strikes already divided": (
        "date,exdate,cp_flag,strike_price,best_bid,best_offer\n20150601,20150605,P,2105,8.1,8.6\n",
        ("", "2015-06-01", "2015-06-05"),
        [[2105, False, _, 8.1, 8.6, _, _]],
    ),
    "a symbol that shows the order of the dates": (
        "date,expiry,contract,price\n01/05/2019,03/05/2019,SPXW190503C02900000,9\n",
        ("SPX", "2019-05-01", "2019-05-03"),
        [[2900, True, 9, _, _, _, _]],
    ),
    "puts on the left": (
        ",,Puts,,,Calls,\ndate,expiry,bid,ask,strike,bid,ask\n2024-01-02,2024-03-15,1,2,90,11,12\n",
        ("", "2024-01-02", "2024-03-15"),
        [[90, True, _, 11, 12, _, _], [90, False, _, 1, 2, _, _]],
    ),
    "the underlying's close beside the price": (
        "date,T,K,cp,close,price\n2024-01-02,0.2,90,c,101,12\n2024-01-02,0.2,95,c,101,8\n",
        ("", "2024-01-02", "2024-03-15"),
        [[90, True, 12, _, _, _, 101], [95, True, 8, _, _, _, 101]],
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_file(write, kind):
    content, (symbol, date, expiry), values = KINDS[kind]
    market = load_market(write(content))
    quotes = market.quotes
    assert (market.symbol, *days(quotes.loc[0, ["date", "expiry"]])) == (symbol, date, expiry)
    np.testing.assert_array_equal(quotes[FIELDS].astype(float), np.array(values, float))


def test_each_dropped_row_has_its_line_and_reason(write):
    good = lines()[1]
    rows = [
        good,
        good.replace("2002-01-02", "2002-01-32"),
        "",
        good.replace("4100", ""),
        good.replace(",C,", ",straddle,"),
        good.replace("1212.5", "about 9"),
        good.replace("1212.5", "-1"),
        good.replace("1212.5", "1,212.5"),
        good,
        lines()[2].replace("0.35", "#N/A"),
    ]
    path = write("A title\n" + "\n".join([lines()[0], *rows, *lines()[3:]]) + "\n")
    market = load_market(path, accept_reading=True)
    assert len(market.quotes) == len(ROWS)
    assert np.isnan(market.quotes["bid"][1])
    assert lost(market.sources[0]) == {
        "unreadable date": ((4, 4),),
        "blank, or a note": ((5, 5),),
        "no strike": ((6, 6),),
        "unreadable type": ((7, 7),),
        "unreadable bid": ((8, 8),),
        "negative bid": ((9, 9),),
        "more cells than the header": ((10, 10),),
        "duplicate": ((11, 11),),
    }
    assert "Line 8: cannot read 'about 9' as bid." in market.sources[0].warnings


def test_rates_beside_quotes_serve_until_a_file_of_rates_comes(write):
    quotes = write(text(header=[*HEADER, "rate (%)"], rows=[[*row, 2.5] for row in ROWS]))
    assert load_market(quotes).rates[["days", "rate"]].to_numpy().tolist() == [
        [49, 0.025],
        [36, 0.025],
    ]
    rates = write("date,rate\n2002-01-01,3%\n", "rates.csv")
    assert load_market(quotes, rates).rates["rate"].tolist() == [0.03]


def test_a_small_rate_beside_quotes_is_a_decimal_until_it_is_said_to_be_percent(write):
    path = write(text(header=[*HEADER, "rf_rate"], rows=[[*row, 0.02] for row in ROWS]))
    market = load_market(path)
    assert set(market.rates["rate"]) == {0.02}
    (notice,) = market.sources[0].notices
    assert "0.02 is 2% a year" in notice.cause
    assert set(load_market(path, **{notice.fix.key: notice.fix.value}).rates["rate"]) == {0.0002}


def test_dividends_in_cash_and_as_a_yield(write):
    cash = write("Ex-Date,Amount\n2024-02-09,$0.24\n2024-05-10,0\n")
    assert load_market(dividends=cash).dividends["cash"].tolist() == [0.24]
    yields = write("Date,Dividend Yield\n2024-01,1.5%\n")
    assert load_market(yields).dividends["yield"].tolist() == [0.015]


def test_yahoos_history_with_its_three_header_rows(write):
    content = "Price,Close,High\nTicker,^GSPC,^GSPC\nDate,,\n2024-01-02,4742.83,4754\n"
    history = load_market(write(content)).history
    assert (days(history["date"]), history["close"].tolist()) == (["2024-01-02"], [4742.83])


def test_a_typed_spot_does_not_take_the_files_decimal_comma(write):
    path = write("date;expiry;strike;type;price\n2024-01-02;2024-03-15;200;C;5,5\n")
    assert load_market(path, spot="202.125").quotes["underlying"][0] == 202.125


def test_the_same_time_on_every_day_is_daily_data(write):
    path = write(text(header=[*HEADER, "time"], rows=[[*row, "16:00"] for row in ROWS]))
    assert load_market(path).quotes["time"].isna().all()


def test_an_option_symbol_gives_the_root_that_its_column_leaves_blank(write):
    rows = [f"2020-12-01,{root} 201218C3650000,60,,SPX\n" for root in ("SPX", "SPXW")]
    market = load_market(write("".join(["date,symbol,best_bid,root,ticker\n", *rows])))
    assert market.quotes["root"].tolist() == ["SPX", "SPXW"]


def test_a_column_headed_type_does_not_make_dividends_into_quotes(write):
    path = write("Ex/EFF Date,Type,Cash Amount\n05/21/2021,Cash,$15.00\n")
    assert load_market(dividends=path).dividends["cash"].tolist() == [15]
