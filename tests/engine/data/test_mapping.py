import pytest

from engine.data.load import load_market
from engine.data.mapping import FileMapping, load_mapping
from engine.errors import InputError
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


def test_a_mapping_that_fits_no_file_is_refused(write):
    with pytest.raises(InputError, match="mapping 'broker' fits none"):
        load_market(write(text()), mapping=write(MAPPING.to_toml(), "m.toml"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "newer Smilebench"),
        ("version = 1", "", "lacks the line"),
        ("bid =", "bids =", "'bids' is not a field"),
        ("strike_divisor = 100", "strike_divisor = 0", "above zero"),
        ("role =", "rôle ==", "not a usable mapping"),
    ],
)
def test_a_bad_mapping_is_refused(write, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_mapping(write(MAPPING.to_toml().replace(old, new), "m.toml"))
