"""What the import dialog can say beyond columns is read, saved and read again."""

import pytest
from msgspec.structs import replace

from engine.data import labelling
from engine.data.cells.column import Cells
from engine.data.cells.parts import examples_of, part_of
from engine.data.load import load_market
from engine.data.mapping import FileMapping, parse_mapping
from tests.engine.data.samples import listed

QUOTES = FileMapping(role="quotes", header_row=1, matrix_holds="price")


def read(write, text, mapping, **answers):
    assert parse_mapping(mapping.to_toml()) == mapping
    return load_market(write(text), mapping=write(mapping.to_toml(), "m.toml"), **answers)


@pytest.mark.parametrize(
    ("example", "code", "part"),
    [
        ("IO2404-C-{3600}.CFX", "M2505-P-52.5.DCE", "52.5"),
        ("CAL_225_{260813}_20000", "PUT_225M_260910_56750", "260910"),
        ("{SPX}d162136000.U", "AAPLp162101250.U", "AAPL"),
        ("SPX{d}162136000.U", "AAPLp162101250.U", "p"),
        ("SPXd{1621}36000.U", "VIXE1921600.U", "1921"),
        ("{华夏上证50ETF}期权2506认购2.8", "南方中证500ETF期权2412认沽6", "南方中证500ETF"),
        ("{AB} 240419 C 90", "BRK.B 240419 P 410", "BRK.B"),
        ("A-{100}-C", "a total", ""),
    ],
)
def test_a_part_is_found_by_example(example, code, part):
    assert part_of(Cells.of([code]), example)[0] == part


def test_typed_parts_prefer_whole_tokens_and_never_overlap():
    typed = {"type": "c", "symbol": "C", "strike": "2505", "expiry": "2505"}
    assert sorted(examples_of("C2505-C-2505.DCE", typed).values()) == [
        "C2505-C-{2505}.DCE",
        "C2505-{C}-2505.DCE",
        "C{2505}-C-2505.DCE",
        "{C}2505-C-2505.DCE",
    ]


def test_a_code_is_split_translated_and_chosen_from(write):
    text = "d,code,p,at\n2025-03-03,A2505-K-4000,900,x\n2025-03-03,A2507-V-4100,1500,x\n"
    mapping = replace(QUOTES, columns={"date": "d", "close": "p"}, price_divisor=10)
    typed = {"expiry": "A2505", "type": "K", "strike": "4000"}
    mapping = replace(
        labelling.with_parts(mapping, "code", "A2505-K-4000", typed),
        meanings={
            "type": {"K": "call", "V": "put"},
            "expiry": {"A2505": "2025-04-08", "A2507": "2025-06-09"},
        },
        only={"at": ("x",)},
    )
    market = read(write, text + "2025-03-03,A2505-K-4000,7,y\n", mapping)
    assert listed(market, "expiry", "strike", "type", "close") == [
        ("2025-04-08", 4000, "C", 90),
        ("2025-06-09", 4100, "P", 150),
    ]
    assert market.sources[0].dropped[0].reason == "another at"
    assert not any("By its values" in warning for warning in market.sources[0].warnings)


def test_headers_are_split_into_a_matrix_with_bids_and_asks(write):
    labels = ["x95C_bid", "x95C_offer", "x95C_gamma", "x100P_bid", "x100P_offer"]
    mapping = replace(QUOTES, columns={"date": "d"}, constants={"expiry": "2025-06-20"})
    typed = {"strike": "95", "type": "C", "holds": "bid"}
    mapping = labelling.with_split_headers(mapping, labels, labels[0], typed)
    market = read(write, f"d,{','.join(labels)}\n2025-03-03,6,6.5,0.1,3,3.5\n", mapping)
    assert listed(market, "strike", "type", "bid", "ask") == [(95, "C", 6, 6.5), (100, "P", 3, 3.5)]


def test_a_matrix_without_labels_is_given_them(write):
    columns = ["Column 1", "Column 2", "Column 3"]
    mapping = replace(QUOTES, header_row=0, constants={"type": "C"})
    mapping = labelling.with_column_labels(mapping, columns, "strike", "95, 100, ...")
    mapping = labelling.with_row_labels(mapping, 2, "tenor", "30D, 1Y")
    market = read(write, "6,2.5,0.7\n11,8,6\n", mapping, date="2025-03-03")
    assert listed(market, "expiry", "strike", "close")[2:4] == [
        ("2025-04-02", 105, 0.7),
        ("2026-03-03", 95, 11),
    ]


def test_each_column_of_a_curve_is_given_its_tenor(write):
    mapping = FileMapping(role="rates", columns={"date": "d"})
    mapping = labelling.with_column_labels(mapping, ["a", "b"], "tenor", "1W, 1Y")
    rates = read(write, "d,a,b\n2025-03-03,1.5,2\n", mapping).rates
    assert rates[["days", "rate"]].to_numpy().tolist() == [[7, 0.015], [365, 0.02]]


@pytest.mark.parametrize(
    ("count", "expiry"), [("calendar", "2025-03-13"), ("trading", "2025-03-17")]
)
def test_days_are_counted_as_the_mapping_says(write, count, expiry):
    columns = {"date": "d", "days": "n", "strike": "k", "type": "t", "close": "p"}
    mapping = replace(QUOTES, columns=columns, day_count=count)
    assert listed(read(write, "d,n,k,t,p\n2025-03-03,10,95,C,6\n", mapping), "expiry") == [
        (expiry,)
    ]


def test_a_list_of_words_goes_round():
    assert labelling.spelt_out("C, P, ...", 3) == ["C", "P", "C"]
    assert labelling.spelt_out("C*2; P * 1", 3) == ["C", "C", "P"]
