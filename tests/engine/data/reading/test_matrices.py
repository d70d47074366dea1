"""Matrices of prices and of implied volatilities."""

import datetime

import pytest
import QuantLib as ql  # noqa: N813

from engine.data.load import load_market
from engine.data.options import Question
from tests.engine.data.files.test_as_saved import workbook
from tests.engine.data.samples import days, listed, lost

STRIKES = [480, 500, 520]
CALLS = {5: [24.1, 10.5, 3.2], 6: [25.0, None, 3.3], 9: [22.4, 9.1, 2.4]}


def by_date(left, corner=None):
    """Thursday 5 to Monday 9 June 2025, with no header over the days, the spot or the rate."""
    rows = [
        [n, *prices, 501.5, 4.25, f"{day}.6.2025"]
        for n, (day, prices) in zip(left, CALLS.items(), strict=True)
    ]
    return [[corner, *STRIKES, None, None, "date"], *rows]


def as_text(table):
    return "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in table)


def test_dates_by_strikes(write):
    market = load_market(write(as_text(by_date([11, 10, 9]))))
    assert listed(market, "date", "strike", "close") == [
        (f"2025-06-0{day}", strike, price)
        for day, prices in CALLS.items()
        for strike, price in zip(STRIKES, prices, strict=True)
        if price
    ]
    assert set(listed(market, "expiry", "type", "underlying")) == {("2025-06-20", "C", 501.5)}
    assert set(market.rates["rate"]) == {0.0425}
    assert not lost(market.sources[0])
    assert "prices of calls, 'Column 5' as the underlying price" in market.sources[0].warnings[0]


def test_a_sheet_for_each_expiry_by_its_name_or_its_days(write):
    sheets = {"isx18072025C": by_date([30, 29, 28], 1700), "June": by_date([11, 10, 9])}
    market = load_market(write(workbook(**sheets), "calls.xlsx"))
    assert market.quotes.groupby(days(market.quotes["expiry"])).size().to_dict() == {
        "2025-06-20": 8,
        "2025-07-18": 8,
    }
    assert set(market.quotes["strike"]) == set(STRIKES)


def test_sheets_that_name_no_expiry_are_not_merged(write):
    table = [["Date", *STRIKES], *([datetime.date(2025, 6, d), *p[::-1]] for d, p in CALLS.items())]
    path = write(workbook(Near=table, Far=table), "puts.xlsx")
    with pytest.raises(Question, match="--sheet: Near, Far"):
        load_market(path, expiry="2025-07-18")
    market = load_market(path, expiry="2025-07-18", sheet="Far")
    assert listed(market, "strike", "type", "close")[0] == (480, "P", 3.2)


def test_strikes_by_expiries(write):
    path = write("Strike,2025-06-20,2025-07-18\n480,22,27\n500,8,15\n520,1.5,7\n")
    assert listed(load_market(path, date="2025-06-02"), "strike", "expiry", "type", "close")[
        :2
    ] == [
        (480, "2025-06-20", "C", 22),
        (480, "2025-07-18", "C", 27),
    ]


SURFACES = {
    "a day in each row": "Date,Last Price,1M90,1M100,1M110,1Y90,1Y100,1Y110\n"
    "2025-06-02,2000,25,20,18,23,21,19.5",
    "Bloomberg's fields": "Date,PX_LAST,"
    + ",".join(f"{t}_IMPVOL_{m}.0%MNY_DF" for t in ("30DAY", "12MTH") for m in (90, 100, 110))
    + "\n2025-06-02,2000,25,20,18,23,21,19.5",
    "tenors above moneyness": ",,1M,,,1Y,,\nDate,Spot,90%,100%,110%,90%,100%,110%\n"
    "2025-06-02,2000,25,20,18,23,21,19.5",
    "tenors down": "Spot,2000\nTenor,90%,ATM,110%\n1M,25%,20%,18%\n1Y,23%,21%,19.5%",
    "tenors down, strikes across": "Volatility\n,1800,2000,2200\n1M,25,20,18\n1Y,23,21,19.5",
    "bare moneyness": "Vols;90;100;110\n1M;0,25;0,2;0,18\n1Y;0,23;0,21;0,195",
    "tenors across": "Moneyness,1M,1Y\n0.9,0.25,0.23\n1,0.2,0.21\n1.1,0.18,0.195",
    "days across": "Volatilities\nStrike,30,365\n1800,25,23\n2000,20,21\n2200,18,19.5",
    "strikes under the moneyness": "Expiry,Exp Date,90.0%,100.0%,110.0%\n,,1800,2000,2200\n"
    "1M,2 Jul 2025,25,20,18\n1Y,2 Jun 2026,23,21,19.5",
    "offsets": "Expiry,-10%,0%,+10%\n2025-07-02,25,20,18\n2026-06-02,23,21,19.5",
    "a row for each": "days,strike,iv\n30,1800,.25\n30,2000,.2\n30,2200,.18\n"
    "365,1800,.23\n365,2000,.21\n365,2200,.195",
}


@pytest.mark.parametrize("form", SURFACES)
def test_volatilities_become_prices_out_of_the_money(write, form):
    market = load_market(write(SURFACES[form]), date="2025-06-02", spot="2000")
    quotes = sorted(listed(market, "expiry", "strike", "type", "quoted_volatility", "close"))
    assert [quote[:4] for quote in quotes] == [
        (expiry, *quote)
        for expiry, smile in (
            ("2025-07-02", (0.25, 0.2, 0.18)),
            ("2026-06-02", (0.23, 0.21, 0.195)),
        )
        for quote in zip((1800, 2000, 2200), "PCC", smile, strict=True)
    ]
    assert quotes[3][4] == pytest.approx(ql.blackFormula(ql.Option.Put, 1800, 2000, 0.23))


def test_volatilities_are_priced_at_the_files_own_rate(write):
    path = write("date,days,strike,type,iv,spot,rate\n2025-06-02,182.5,40,C,20%,42,10%\n")
    price = ql.blackFormula(ql.Option.Call, 40, 42 / 0.951359, 0.2 * (182 / 365) ** 0.5, 0.951359)
    assert load_market(path).quotes["close"][0] == pytest.approx(price, rel=1e-5)


def test_what_a_matrix_leaves_open_is_asked(write):
    path = write("Tenor,1800,2000,2200\n1M,25,20,18\n1Y,23,21,19.5\n")
    told = {"date": "2025-06-02"}
    for topic, answer in (("values", "volatility"), ("spot", "2000")):
        with pytest.raises(Question) as asked:
            load_market(path, **told)
        assert asked.value.topic == topic
        told[topic] = answer
    assert load_market(path, **told).quotes["quoted_volatility"][0] == 0.25


def test_the_spots_of_several_days_come_from_the_history(write):
    path = write("Date,1M90,1M100,1M110\n2025-06-02,25,20,18\n2025-06-03,26,21,19\n")
    market = load_market(path, write("date,close\n2025-06-03,3000\n", "index.csv"))
    assert market.quotes["strike"].tolist() == [2700, 3000, 3300]
    assert lost(market.sources[0]) == {"no underlying price": ((2, 2),)}
    assert market.sources[0].notices[-1].fix.key == "underlying"


def test_a_curve_under_bare_numbers_is_no_matrix_of_strikes(write):
    with pytest.raises(Question, match="Which column"):
        load_market(rates=write("Date,1,2,3,5,10\n2021-06-02,0.05,0.15,0.3,0.8,1.6\n"))


BY_DELTA = {
    "wings": "Tenor,25DP,ATM,25DC\n1Y,9,8,8.2",
    "in words": "Tenor,25 Delta Put,ATM,Call 25D\n1Y,9,8,8.2",
    "reversals and butterflies": "Tenor,ATM,25RR,25BF\n1Y,8,-0.8,0.6",
    "under a title": "Vols by delta\nTenor,75%,50%,25%\n1Y,9,8,8.2",
    "a day in each row": "Date,1Y ATM,1Y 25D RR,1Y_25D_BF\n2025-06-02,8,-0.8,0.6",
    "deltas down": "Delta,1Y,2Y\n25P,9,\nATM,8,\n25C,8.2,",
    "OptionMetrics": "secid,date,days,delta,impl_volatility,cp_flag\n"
    "5,20250602,365,-25,.09,P\n5,20250602,365,50,.08,C\n5,20250602,365,25,.082,C",
}


@pytest.mark.parametrize("form", BY_DELTA)
def test_volatilities_by_delta_take_the_strikes_that_have_those_deltas(write, form):
    market = load_market(write(BY_DELTA[form]), date="2025-06-02", spot="1.1")
    quotes = sorted(listed(market, "strike", "type", "quoted_volatility"))
    assert [quote[1:] for quote in quotes] == [("P", 0.09), ("C", 0.08), ("C", 0.082)]
    for (strike, kind, volatility), delta in zip(quotes, (-0.25, 0.5, 0.25), strict=True):
        side = ql.Option.Call if kind == "C" else ql.Option.Put
        outside = ql.BlackDeltaCalculator(side, ql.DeltaVolQuote.Fwd, 1.1, 1, 1, volatility)
        assert strike == pytest.approx(outside.strikeFromDelta(delta), rel=1e-8)


def test_a_column_with_no_place_in_the_matrix_is_named(write):
    path = write("Vols,90%,100%,110%,120% old\n1M,25,20,18,17\n1Y,23,21,19,18")
    market = load_market(path, date="2025-06-02", spot="200")
    assert market.quotes["strike"].tolist() == [180, 200, 220] * 2
    assert "'120% old' has no place" in market.sources[0].warnings[0]


def test_moneyness_that_is_mapped_may_be_a_logarithm(write):
    columns = 'date = "d"\nyears = "T"\nmoneyness = "log_m"\nvolatility = "iv"'
    mapping = write(f'version = 2\nrole = "quotes"\n[columns]\n{columns}', "m.toml")
    path = write("d,T,log_m,iv\n2025-06-02,0.5,-0.693147,0.2\n2025-06-02,0.5,0,0.2")
    strikes = load_market(path, mapping=mapping, spot="200").quotes["strike"]
    assert strikes.tolist() == pytest.approx([100, 200], abs=1e-3)


def test_a_mapping_for_every_sheet_yields_to_the_side_that_a_sheet_names(write):
    sheets = {"Calls": [["K", "Wert"], [100, 5]], "Puts": [["K", "Wert"], [100, 3]]}
    columns = '[columns]\nstrike = "K"\nclose = "Wert"\n[constants]\ntype = "C"'
    mapping = write(f'version = 2\nrole = "quotes"\n{columns}', "m.toml")
    path = write(workbook(**sheets), "sides.xlsx")
    market = load_market(path, mapping=mapping, date="2025-06-02", expiry="2025-07-18")
    assert listed(market, "type", "close") == [("C", 5), ("P", 3)]


@pytest.mark.parametrize(
    "text",
    [
        "K\\T,0.2,1,2\n90,25,23,22\n100,20,21,21\n110,18,19,20\n",
        ",90,100,110\n73,25,20,18\n365,23,21,19\n730,22,21,20\n",
        "Tag,73D90,73D100,73D110,1Y90\n2025-06-02,25,20,18,23\n",
    ],
)
def test_axes_without_a_known_name(write, text):
    answers = {"date": "" if text.startswith("Tag") else "2025-06-02", "spot": "100"}
    market = load_market(write(text), values="volatility", **answers)
    read = listed(market, "expiry", "strike", "quoted_volatility")
    assert {("2025-08-14", 110, 0.18), ("2026-06-02", 90, 0.23)} <= set(read)


@pytest.mark.parametrize(("step", "field"), [(-0.1, "date"), (0.1, "expiry")])
def test_days_along_the_top_are_quote_dates_unless_prices_rise_along_them(write, step, field):
    days = [f"2025-06-0{day}" for day in (2, 3, 4, 5)]
    rows = [[k, *(p + i * step for i in range(4))] for k, p in ((90, 11), (100, 4), (110, 1))]
    text = "".join(",".join(map(str, row)) + "\n" for row in (["Strike", *days], *rows))
    answer = {"expiry": "2025-07-18"} if field == "date" else {"date": "2025-05-30"}
    read = listed(load_market(write(text), **answer), field, "strike", "close")
    assert ("2025-06-04", 100, 4 + 2 * step) in read
