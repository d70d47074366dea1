import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from engine.data.mapping import FileMapping, load_mapping
from tests.engine.data.samples import HEADER, ROWS, assert_clean, text

ODD = ("Tag", "Ende", "Basis x100", "Art", "G", "B", "Stück")
MAPPING = FileMapping(
    name="broker",
    role="quotes",
    header=ODD,
    strike_divisor=100,
    columns=dict(zip(HEADER, ODD, strict=True)),
    constants={"symbol": "DAX"},
)
CONTENT = text(";", header=ODD, rows=[[*r[:2], r[2] * 100, *r[3:]] for r in ROWS])


def test_a_mapping_round_trips(write):
    assert load_mapping(write(MAPPING.to_toml(), "m.toml")) == MAPPING


def test_a_mapping_serves_its_header_wherever_it_stands_and_no_other(write):
    market = load_market(
        write("Export\n\n" + CONTENT.upper()),
        write("date,close\n2002-01-02,5\n", "index.csv"),
        mapping=write(MAPPING.to_toml(), "m.toml"),
    )
    assert_clean(market)
    assert market.symbol == "DAX"
    assert [source.layout for source in market.sources] == ["broker", "Recognised headers"]


def test_a_file_without_a_header(write):
    columns = "\n".join(f'{field} = "Column {i}"' for i, field in enumerate(HEADER, 1))
    mapping = write(f'version = 1\nrole = "quotes"\nheader_row = 0\n[columns]\n{columns}', "m.toml")
    assert_clean(load_market(write(text().partition("\n")[2]), mapping=mapping))


RELEASED = """version = 1
role = "quotes"
header = ["Tag", "Ende", "Basis", "Column 4", "Art"]
[columns]
date = "Tag"
expiry = "Ende"
strike = "Basis"
close = "Column 4"
type = "Art"
"""
CURRENT = """version = 2
role = "quotes"
headings = ["date"]
matrix_holds = "volatility"
constants.underlying = "200"
columns.tenor = "Frist"
matrix.tief.moneyness = "90"
matrix.hoch.moneyness = "110"
"""


def test_a_mapping_of_format_1_keeps_its_strikes_as_written(write):
    rows = [(6200, 9, "C"), (6400, 7.5, "C"), (6600, 6, "C"), (6200, 1, "P"), (6400, 1.5, "P")]
    lines = [
        f"2024-03-04,2024-04-19,{k},{price},{side}" for k, price, side in (*rows, (6600, 2, "P"))
    ]
    path = write("\n".join(["Tag,Ende,Basis,,Art", *lines]))
    quotes = load_market(path, mapping=write(RELEASED, "m.toml")).quotes
    assert set(quotes["strike"]) == {6200, 6400, 6600}


def test_a_mapping_of_format_2_describes_a_matrix_in_sections(write):
    path = write("Frist,tief,hoch\n2024-03-04\n1M,25,19\n2024-03-05\n1M,26,18\n")
    quotes = load_market(path, mapping=write(CURRENT, "m.toml")).quotes
    assert quotes["strike"].tolist() == [180, 220] * 2
    assert quotes["quoted_volatility"].tolist() == [0.25, 0.19, 0.26, 0.18]
    assert quotes["date"].dt.day.tolist() == [4, 4, 5, 5]


def test_a_mapping_that_fits_no_file_is_refused(write):
    with pytest.raises(InputError, match="mapping 'broker' fits none"):
        load_market(write(text()), mapping=write(MAPPING.to_toml(), "m.toml"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 3", "version = 4", "newer Smilebench"),
        ("version = 3", "", "lacks the line"),
        ("bid =", "bids =", "'bids' is not a field"),
        ("strike_divisor = 100", "strike_divisor = 0", "above zero"),
        ("role =", "rôle ==", "not a usable mapping"),
    ],
)
def test_a_bad_mapping_is_refused(write, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_mapping(write(MAPPING.to_toml().replace(old, new), "m.toml"))
