"""A reading that breaks a fact is mended, or stopped. It is never accepted in silence."""

from contextlib import nullcontext, suppress

import numpy as np
import pandas as pd
import pytest

from engine.data.library import Library
from engine.data.load import load_market
from engine.data.options import DoubtfulReading, ImportOptions, NeedsMapping, Question
from tests.engine.data.priced import TERMS, loaded, quotes, reads_as
from tests.engine.data.samples import listed

ONE, DAYS = quotes(), ("2024-03-07", "2024-03-08", "2024-03-11", "2024-03-12")
MANY = quotes(dates=DAYS, expiries=("2024-04-19", "2024-06-21"))
STRIKES = ONE["strike"].astype(int).astype(str)


def coded(table, call, put):
    return table.assign(type=table["type"].map({"C": call, "P": put}))


def renamed(table, **headers):
    return table.rename(columns=headers)


def yesterdays(table):
    return table.groupby(TERMS[1:])["close"].shift().fillna(1)


MENDED = {
    "a word of its own for calls": (ONE, coded(ONE, "CAL", "PUT")),
    "types as numbers": (ONE, coded(ONE, 2, 1)),
    "types among other words": (ONE, renamed(coded(ONE, "INDEX CALL", "INDEX PUT"), type="Seg")),
    "types in another language": (ONE, renamed(coded(ONE, "Kauf", "Verkauf"), type="Art")),
    "dates under unknown headers": (MANY, renamed(MANY, date="Pregao", expiry="Validade")),
    "headers with more words": (
        ONE,
        renamed(ONE, strike="OptStrkPric", close="期权收盘价", expiry="opt_expiry_utc"),
    ),
    "the underlying's price": (ONE, renamed(ONE, close="Premium").assign(Close=100.5)),
    "a close outside its range": (
        ONE,
        ONE.assign(ltp=ONE["close"], low=ONE["close"], high=ONE["close"], close=ONE["close"] * 0.9),
    ),
    "yesterday's close": (MANY, MANY.assign(ltp=MANY["close"], close=yesterdays(MANY))),
    "the dates of last trades": (
        ONE,
        ONE.assign(date=np.where(ONE.index % 3, "2024-03-04", "2024-02-20"), days=46),
    ),
    "months beside their days": (ONE, ONE.assign(expiry=202404, dte=46)),
    "months saved as numbers": (ONE, ONE.assign(expiry=["202404.0", "202,404"] * 7, dte=46)),
    "terms in a code": (
        ONE,
        ONE[["date", "close"]].assign(code="XY_19APR24_" + ONE["type"] + "_" + STRIKES + ".Z"),
    ),
    "six digits in a code": (
        ONE,
        ONE[["date", "close"]].assign(code="XY_041924" + ONE["type"] + STRIKES),
    ),
    "a column for each contract": (
        ONE,
        ONE.assign(code="XY 04/19/24 " + ONE["type"] + STRIKES + " Index")
        .pivot_table("close", "date", "code")
        .reset_index(),
    ),
    "contracts as symbols": (ONE, ONE.assign(symbol="XY_041924" + ONE["type"] + STRIKES)),
    "trading days": (
        MANY,
        MANY.assign(
            dte=np.busday_count(*(MANY[c].to_numpy("datetime64[D]") for c in TERMS[:2]))
        ).drop(columns="expiry"),
    ),
    "a date order that would put the expiry first": (
        quotes(dates=("2024-03-04",), expiries=("2024-05-03",)),
        quotes(dates=("2024-03-04",), expiries=("2024-05-03",)).assign(
            date="03/04/2024", expiry="05/03/2024"
        ),
    ),
}


@pytest.mark.parametrize("case", MENDED)
def test_the_field_that_fails_is_mended(write, case):
    right, written = MENDED[case]
    assert reads_as(loaded(write, written), right)


@pytest.mark.parametrize(
    ("code", "month"),
    [("a2404-{1}-{0}", "a2404"), ("SR404{1}{0}", "SR404"), ("XY24APR{0}{1}E", "24APR")],
)
def test_a_code_that_gives_only_a_month_is_asked_its_day(write, code, month):
    right = quotes(4000, dates=DAYS[:2])
    codes = list(map(code.format, right["strike"].astype(int), right["type"]))
    table = right[["date", "close"]].assign(name=codes)
    with pytest.raises(Question, match=f'--expiries "{month}=YYYY-MM-DD"'):
        loaded(write, table)
    assert reads_as(loaded(write, table, expiries=f"{month}=2024-04-19"), right)


def test_a_close_that_is_the_spot_is_no_price_beside_bids_and_asks(write):
    table = ONE.assign(bid=ONE["close"], ask=ONE["close"] + 1, close=100.5)
    read = loaded(write, table.eval("strike = strike * 1000")).quotes
    assert read["close"].isna().all()
    assert set(read["underlying"]) == {100.5}


def test_trades_of_one_strike_at_one_price_are_no_spot(write):
    table = ONE.query("strike == 100").assign(close=5, bid=4)
    assert loaded(write, table).quotes["close"].tolist() == [5, 5]


def test_stub_quotes_do_not_keep_prices_in_coin(write):
    table = quotes(90_000).eval("bid = close / 90_000").eval("ask = bid + 0.001")
    table.loc[:1, ["bid", "ask"]] = 0.0001, 5
    read = loaded(write, table.drop(columns="close").assign(spot=90_000)).quotes
    assert read["bid"][2:].tolist() == pytest.approx(table["close"][2:].tolist())


@pytest.mark.parametrize(("puts", "is_decoded"), [(2, False), (3, True)])
def test_a_code_is_a_type_only_if_its_own_prices_show_it(write, puts, is_decoded):
    right = pd.concat([quotes(types="C"), quotes(types="P")[:puts]])
    with nullcontext() if is_decoded else pytest.raises(Question, match="--type"):
        assert reads_as(loaded(write, renamed(coded(right, "A", "B"), type="desk")), right)


def test_a_mend_is_told(write):
    (warning,) = loaded(write, coded(ONE, 2, 1)).sources[0].warnings
    assert "'2' as call, '1' as put" in warning


def test_a_position_is_no_volume_and_crossed_sides_are_swapped(write):
    table = ONE.assign(quantity=[5, -3] * 7, bid=ONE["close"] + 0.1, ask=ONE["close"])
    read = loaded(write, table).quotes
    assert read["volume"].isna().all()
    assert read["bid"].tolist() == ONE["close"].tolist()


@pytest.mark.parametrize("far", [20, 130])
@pytest.mark.parametrize("name", ["{}", "{}d1924.U", "华夏{}ETF期权2404认购"])
def test_markets_are_parted_by_any_column_or_the_root_of_a_code(write, far, name):
    both = [quotes(spot).assign(x=name.format(s)) for s, spot in (("AA", 100), ("BB", far))]
    path = write(pd.concat(both).to_csv(index=False))
    with pytest.raises(Question) as asked:
        load_market(path)
    symbols = list(asked.value.choices)
    library = Library().add(path, ImportOptions(symbol=symbols[0]))
    for symbol, table in zip(symbols, both, strict=True):
        assert reads_as(library.with_symbol(symbol).market, table)


def test_codes_that_name_no_root_take_their_symbol_from_beside_them(write):
    index = ONE.assign(contract="IO2404-" + ONE["type"] + "-" + STRIKES + ".CFX", of="000300.SH")
    fund = quotes(5).assign(contract="10001.SH", of="510500.SH")
    table = pd.concat([index, index, fund])
    with pytest.raises(Question, match=r"IO, 510500\.SH"):
        loaded(write, table)


@pytest.mark.parametrize("title", ["^XY (An index),100.52,0.25\n", ""])
def test_another_row_may_be_the_header(write, title):
    text = ONE.assign(iv=["", 20] * 7)[["iv", *ONE.columns]].to_csv(index=False)
    assert reads_as(load_market(write(title + text)), ONE)


STOPPED = {
    "Calls cost less as the strike rises": coded(ONE, "P", "C"),
    "Every quote has an expiry": ONE.assign(expiry=["2024-04-19", "soon"] * 7),
    "quoted before it expires": ONE.assign(expiry="2023-04-19"),
    "leap from 23 to 85": pd.concat([ONE, quotes(20)]),
    "moves by less than its strike": quotes(types="C").eval("close = close * 4"),
    "between the day's low and high": ONE.assign(low=50, high=60),
}


@pytest.mark.parametrize("fact", STOPPED)
def test_what_cannot_be_mended_stops_with_its_fact_and_three_rows(write, fact):
    with pytest.raises(DoubtfulReading, match=fact) as stopped:
        loaded(write, STOPPED[fact])
    assert 2 <= len(stopped.value.rows) <= 3
    assert "--accept-reading" in str(stopped.value)
    market = loaded(write, STOPPED[fact], accept_reading=True)
    assert any(fact in warning for warning in market.sources[0].warnings)


def test_one_answer_does_not_merge_expiries(write):
    with pytest.raises(DoubtfulReading, match="with one expiry most have several"):
        loaded(write, MANY.drop(columns="expiry"), expiry="2024-04-19")


def test_a_users_mapping_is_checked_and_not_mended(write):
    columns = "\n".join(f'{field} = "{field}"' for field in ONE.columns)
    mapping = write(f'version = 2\nrole = "quotes"\n[columns]\n{columns}', "m.toml")
    with pytest.raises(DoubtfulReading, match="a word for call or put"):
        loaded(write, coded(ONE, "CAL", "PUT"), mapping=mapping)


def test_it_says_when_there_are_no_chains_to_check(write):
    (warning,) = loaded(write, MANY.query("strike == 100")).sources[0].warnings
    assert "no chains" in warning


def test_values_alone_propose_a_reading_which_must_be_confirmed(write):
    table = coded(MANY, 1, 0).assign(spot=100.5).set_axis(list("abcdef"), axis=1).reset_index()
    with pytest.raises(DoubtfulReading, match="Its values suggest"):
        loaded(write, table)
    assert reads_as(loaded(write, table, accept_reading=True), MANY)


def test_all_of_a_files_questions_come_at_once(write):
    table = pd.concat([quotes(types="P").assign(symbol=s) for s in "AB"]).drop(columns=TERMS[:2])
    with pytest.raises(Question, match=r"--expiry.*\n.*--date.*\n.*--type.*\n.*--symbol: A, B"):
        loaded(write, table.drop(columns="type"))


@pytest.mark.parametrize(
    ("name", "expiry", "date"),
    [
        ("xy_20240304.csv", "", "2024-03-04"),
        ("xy-exp-2024-04-19.csv", "2024-04-19", ""),
    ],
)
def test_a_question_suggests_only_what_the_values_allow(write, name, expiry, date):
    table = ONE.drop(columns=TERMS[:2]).assign(**{"% Change": "-4.38%"})
    with pytest.raises(Question) as asked:
        loaded(write, table, name)
    assert [q.suggestion for q in (asked.value, *asked.value.others)] == [expiry, date]
    assert "Change" not in str(asked.value)


def test_one_strike_with_its_expiries_down_the_middle(write):
    rows = "10,4,6.5,28-Mar-2024,2.5,3,20\n15,2,8.5,25-Apr-2024,4.5,1,30\n"
    path = write(f"CALLS,,PUTS\nOI,CHNG IN OI,LTP,EXPIRY DATE,LTP,CHNG IN OI,OI\n{rows}")
    with pytest.raises(Question, match="--strike"):
        load_market(path, date="2024-03-04")
    read = listed(load_market(path, date="2024-03-04", strike="100"), "expiry", "type", "close")
    assert read[:3] == [
        ("2024-03-28", "C", 6.5),
        ("2024-03-28", "P", 2.5),
        ("2024-04-25", "C", 8.5),
    ]


HEADERS = {
    "date": ["date", "Trade Date", "RptDt", "quote_dt", "Pregao", "交易日期"],
    "expiry": ["expiry", "XpryDt", "opt_maturity_date", "Validade", "last_tradedate", "到期日"],
    "strike": ["strike", "K", "OptStrike", "strike_price_usd", "Basis", "期权行权价"],
    "type": ["type", "cp_flag", "Art", "SgmtNm", "看涨看跌类型"],
    "close": ["close", "LastPric", "option_close", "Premium", "Wert", "期权收盘价"],
}
TYPES = [("C", "P"), ("CAL", "PUT"), (1, 2), (2, 1), (0, 1), ("A", "B"), ("认购", "认沽")]


def decoys(table, rng):
    count, strike = len(table), table["strike"]
    is_call = table["type"] == "C"
    return {
        "row": np.arange(count),
        "pre_close": yesterdays(table),
        "Price": 100.5 + table["date"].map(DAYS.index),
        "S over K": (100 / strike).round(4),
        "bid_size": rng.integers(1, 90, count),
        "% Change": [f"{change:+.2f}%" for change in rng.normal(0, 30, count)],
        "listed": "2023-10-02",
        "Last Trade Date": rng.choice(["2024-02-20", "2024-03-01", "2024-03-06"], count),
        "itm": np.where((strike < 100) == is_call, "in", "out"),
        "theoretical price": table["close"] * 1.03,
        "Quantity": rng.integers(-50, 50, count),
        "strike_distance": (strike - 100).abs(),
        "venue": rng.choice(["X", "Y"], count),
    }


def disguised(seed):
    rng = np.random.default_rng(seed)
    right = quotes(dates=DAYS[: rng.integers(1, 4)], expiries=("2024-04-19", "2024-06-21"))
    table = coded(right, *TYPES[rng.integers(len(TYPES))])
    table = table.rename(columns={field: rng.choice(names) for field, names in HEADERS.items()})
    table = table.assign(**{k: v for k, v in decoys(right, rng).items() if rng.random() < 0.3})
    table = table[rng.permutation(table.columns)].sample(frac=1, random_state=seed)
    return right, table.sort_index() if seed % 2 else table


def test_a_disguised_file_is_read_the_same_or_asks_and_is_never_read_otherwise(write):
    read = 0
    for seed in (*range(27), 103, 105, 130):
        right, table = disguised(seed)
        with suppress(Question, NeedsMapping):
            assert reads_as(loaded(write, table), right), seed
            read += 1
    assert read >= 15


def test_mini_contracts_with_the_terms_of_standard_ones_are_a_series_of_their_own(write):
    both = pd.concat(
        [MANY.assign(size="225"), MANY[MANY["expiry"] < "2024-05"].assign(size="225M")]
    )
    codes = both["type"] + "_" + both.pop("size") + "_" + both["expiry"].str.replace("-", "")
    market = loaded(write, both.assign(name=codes + "_" + both["strike"].astype(int).astype(str)))
    assert reads_as(market, both)
    assert market.quotes["root"].value_counts().to_dict() == {"225": 112, "225M": 56}


def test_downloads_that_overlap_in_one_file_are_not_two_series(write):
    twice = pd.concat([MANY.assign(file="part1a.csv"), MANY.assign(file="part1b.csv")])
    assert reads_as(loaded(write, twice), MANY)


def test_two_markets_with_the_same_terms_are_told_apart_by_a_column_of_names(write):
    both = pd.concat([MANY.assign(Aktie="AAA"), MANY.assign(Aktie="BBB", close=MANY["close"] + 1)])
    with pytest.raises(Question, match="AAA, BBB"):
        loaded(write, both)
    assert reads_as(loaded(write, both, symbol="AAA"), MANY)


@pytest.mark.parametrize(("header", "a_day"), [("Maturity (hours)", 24), ("minutes_to_go", 1440)])
def test_a_time_to_expiry_is_in_the_unit_that_its_header_names(write, header, a_day):
    days = (pd.to_datetime(MANY["expiry"]) - pd.to_datetime(MANY["date"])).dt.days
    assert reads_as(loaded(write, renamed(MANY.assign(expiry=days * a_day), expiry=header)), MANY)


@pytest.mark.parametrize(("symbol", "day"), [("SET50", "18"), ("XJO", "18"), ("TXO", "17")])
def test_days_that_end_a_day_after_taifexs_rule_overrule_it_in_another_market(write, symbol, day):
    table = ONE.assign(expiry=202404, days=45, symbol=symbol)
    assert reads_as(loaded(write, table), ONE.assign(expiry=f"2024-04-{day}"))


def with_dates(table, written):
    return table.assign(**{name: written(pd.to_datetime(table[name])) for name in TERMS[:2]})


@pytest.mark.parametrize("origin", ["1899-12-30", "1960-01-01", "1970-01-01"])
def test_day_numbers_count_from_the_origin_that_puts_them_on_weekdays(write, origin):
    counted = with_dates(MANY, lambda days: (days - pd.Timestamp(origin)).dt.days)
    assert reads_as(loaded(write, counted), MANY)


def test_day_numbers_whose_origin_is_open_are_asked(write):
    wednesday = quotes(dates=("2024-03-06",))
    counted = with_dates(wednesday, lambda days: (days - pd.Timestamp("1960")).dt.days)
    with pytest.raises(Question, match="--date-order: sas, r"):
        loaded(write, counted)
    assert reads_as(loaded(write, counted, date_order="sas"), wednesday)


def test_dates_of_six_digits_are_read_in_the_order_that_is_told(write):
    short = with_dates(MANY, lambda days: days.dt.strftime("%y%m%d"))
    assert reads_as(loaded(write, short, date_order="ymd"), MANY)
