"""Mappings of formats 2 and 3 keep their meaning. Release 1.1.0 wrote the first, and read it so."""

import tomllib

import pytest

import engine
from tests.engine.data.samples import listed
from tests.released.examples import FOLDER

SURFACE = [
    ("2024-03-04", "2024-04-03", 180, "P", 0.25),
    ("2024-03-04", "2024-04-03", 200, "C", 0.2),
    ("2024-03-04", "2024-04-03", 220, "C", 0.185),
    ("2024-03-05", "2024-04-04", 181.8, "P", 0.26),
    ("2024-03-05", "2024-04-04", 202, "C", 0.21),
    ("2024-03-05", "2024-04-04", 222.2, "C", 0.195),
]
CODES = [("2025-03-03", "2025-04-08", 4000, "C", 90), ("2025-03-03", "2025-06-09", 4100, "P", 150)]


@pytest.mark.parametrize(
    ("version", "file", "value", "symbol", "quotes"),
    [
        (2, "surface.csv", "quoted_volatility", "SIM", SURFACE),
        (3, "codes.csv", "close", "A", CODES),
    ],
)
def test_a_stored_mapping_reads_its_file(version, file, value, symbol, quotes):
    mapping = FOLDER / f"mapping-{version}.toml"
    assert tomllib.loads(mapping.read_text("utf-8"))["version"] == version
    market = engine.load_market(FOLDER / file, mapping=mapping)
    assert listed(market, "date", "expiry", "strike", "type", value) == quotes
    assert market.symbol == symbol
