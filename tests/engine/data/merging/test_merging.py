from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from engine.data.load import load_market
from tests.engine.data.samples import ROWS, TAIFEX, assert_clean, days, lost, text

TRADES = "成交日期,商品代號,履約價格,到期月份(週別),買賣權別,成交時間,成交價格,成交數量(B or S)\n"


def txo(*rows):
    return "\n".join([TAIFEX, *(f"{d},TXO,{month},6000,買權,50,1,50" for d, month in rows)]) + "\n"


def history(*dates):
    return "date,close\n" + "".join(f"{date},6000\n" for date in dates)


NEW_YEAR = history("2004-01-14", "2004-01-15", "2004-01-16", "2004-01-27", "2004-01-28")


def test_a_closed_day_moves_the_expiry_whatever_the_order_of_loading(write):
    paths = write(txo(("2004/1/15", 200401))), write(NEW_YEAR, "index.csv")
    assert days(load_market(paths[0]).quotes["expiry"]) == ["2004-01-21"]
    for order in permutations(paths):
        assert days(load_market(*order).quotes["expiry"]) == ["2004-01-27"]


def test_a_contract_still_quoted_after_its_day_had_not_expired(write):
    assert days(load_market(write(txo(("2004/1/27", 200401)))).quotes["expiry"]) == ["2004-01-27"]


def test_a_weekly_sample_is_not_taken_for_a_calendar(write):
    path = write(txo(*((f"2002/7/{day}", 200207) for day in (5, 12)), ("2002/7/19", 200208)))
    assert days(load_market(path).quotes["expiry"]) == ["2002-07-17", "2002-07-17", "2002-08-21"]


def test_an_expiry_moved_by_a_missing_day_alone_is_flagged(write):
    path = write(txo(("2002/7/15", 200207), ("2002/7/16", 200207), ("2002/7/18", 200208)))
    assert "line 2 names a day that the data lacks" in load_market(path).sources[0].warnings[-1]


def test_near_month_futures_serve_the_nearest_expiry_through_its_last_day(write):
    rows = [f"2004/1/{day},1,{day},1,1,1\n" for day in (15, 16, 27, 28)]
    path = write("交易日期,開盤價,收盤價,最高價,最低價,成交量\n" + "".join(rows))
    assert days(load_market(path).futures["expiry"]) == ["2004-01-27"] * 3 + ["2004-02-18"]
    assert load_market(underlying=path).history["close"].tolist() == [15, 16, 27, 28]


def test_only_the_symbols_own_futures_are_kept(write):
    rows = ["TX,200207,1", "MTX,200207,2", "MTX,200207W2,3", "TE,200207,4", "TX,200207/200208,-5"]
    content = "交易日期,契約,到期月份(週別),收盤價\n" + "".join(f"2002/7/1,{r}\n" for r in rows)
    futures = write(content, "futures.csv")
    market = load_market(futures, write(txo(("2002/7/1", 200207))))
    assert market.futures["price"].tolist() == [1, 3]
    assert days(market.futures["expiry"]) == ["2002-07-17", "2002-07-10"]
    assert "Load option quotes" in load_market(futures).sources[0].warnings[0]


def test_files_that_overlap_do_not_double_the_quotes(write):
    early, late = write(text(rows=ROWS[:6]), "a.csv"), write(text(";", rows=ROWS[2:]), "b.csv")
    market = load_market(early, late, early)
    assert_clean(market)
    assert [(s.rows, lost(s)) for s in market.sources] == [(6, {}), (2, {"duplicate": ((2, 5),)})]


def test_where_files_disagree_the_first_stands_and_the_other_says_so(write):
    changed = [*ROWS[0][:4], 1, 2, 3]
    market = load_market(write(text()), write(text(rows=[changed]), "other.csv"))
    assert_clean(market)
    assert lost(market.sources[1]) == {"differs from an earlier row": ((2, 2),)}
    assert "The first stands" in market.sources[1].warnings[0]


def test_contracts_that_one_file_does_not_tell_apart_are_all_kept(write):
    content = text(rows=[ROWS[0], [*ROWS[0][:4], 1, 2, 3]])
    market = load_market(write(content), write(content, "copy.csv"))
    assert market.quotes["bid"].tolist() == [ROWS[0][4], 1]
    assert "all were kept" in market.sources[0].warnings[0]


def test_trades_that_are_alike_count_once_for_each_but_not_for_each_file(write):
    trade = "20210726,TXO,17000,202108,C,132500,90,2\n"
    later = trade.replace("132500", "132501")
    market = load_market(write(TRADES + trade * 2), write(TRADES + later * 2 + trade * 2, "b.csv"))
    assert market.quotes["volume"].sum() == 4
    assert market.quotes["time"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("session", "closes"), [("day", [50]), ("after-hours", [60]), ("both", [50, 60])]
)
def test_sessions(write, session, closes):
    rows = [f"2023/1/30,TXO,202302,6000,買權,{p},1,-,{s}" for p, s in ((50, "一般"), (60, "盤後"))]
    quotes = load_market(write("\n".join([f"{TAIFEX},交易時段", *rows])), session=session).quotes
    assert quotes["close"].tolist() == closes
    assert quotes["root"].is_unique


def test_a_trade_takes_the_underlyings_last_price_so_far_that_day(write):
    trades = "".join(f"20210726,TXO,17000,202108,C,{t},90,2\n" for t in (84500, 90005, 100000))
    moments = ["23 13:30:00,1", "26 09:00:00,2", "26 09:00:05,3", "26 13:30:00,4"]
    index = write("time,close\n" + "".join(f"2021-07-{m}\n" for m in moments), "index.csv")
    market = load_market(write(TRADES + trades), index)
    np.testing.assert_array_equal(market.quotes["underlying"], [np.nan, 3, 3])
    assert market.history["close"].tolist() == [1, 4]


def test_a_curve_is_sorted_by_date_and_tenor(write):
    path = write("Date,1 Yr,3 Mo,1.5 Month\n01/14/2025,4.2,4.3,\n01/13/2025,4.1,4.4,4.5\n")
    rates = load_market(path).rates
    assert rates["date"].tolist() == [pd.Timestamp(2025, 1, day) for day in (13, 13, 13, 14, 14)]
    assert rates["days"].tolist() == pytest.approx([45.62, 91.25, 365, 91.25, 365], abs=0.01)
    assert rates["rate"].tolist() == [0.045, 0.044, 0.041, 0.043, 0.042]
