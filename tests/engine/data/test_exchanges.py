"""A file's exchange is apart from the name that is shown for its layout."""

import msgspec
import pytest

from engine.data.load import load_market
from engine.data.preview import Preview
from engine.data.reading.layouts import layouts
from engine.data.source import Source
from engine.sample.product import product_of

BHAVCOPY = (
    "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,TIMESTAMP\n"
    "OPTSTK,SBIN,25-Jun-2020,180,CE,9.5,02-JUN-2020\n"
)
PLAIN = "date,symbol,expiry,strike,type,price\n2020-06-02,SBIN,2020-06-25,180,C,9.5\n"


@pytest.mark.parametrize(
    ("content", "changes", "exercise"),
    [(BHAVCOPY, {}, "european"), (PLAIN, {"exchange": "NSE"}, "european"), (PLAIN, {}, "")],
)
def test_a_mapping_has_its_own_exchange_or_else_its_layouts(write, content, changes, exercise):
    path = write(content)
    mapping = msgspec.structs.replace(Preview.open(path).guess(), name="mine", **changes)
    market = load_market(path, mapping=write(mapping.to_toml(), "m.toml"))
    assert market.sources[0].layout == "mine"
    assert product_of(market).exercise == exercise


@pytest.mark.parametrize(("name", "file"), [('name = "My NSE"', "m.toml"), ("", "NSE desk.toml")])
def test_a_mapping_of_format_2_names_its_exchange(write, name, file):
    fields = ("date", "symbol", "expiry", "strike", "type")
    columns = "\n".join(f'{field} = "{field}"' for field in fields)
    toml = f'version = 2\n{name}\nrole = "quotes"\n[columns]\nclose = "price"\n{columns}'
    market = load_market(write(PLAIN), mapping=write(toml, file))
    assert product_of(market).exercise == "european"


def test_only_a_source_stored_without_an_exchange_takes_it_from_its_name():
    stored = {"name": "q.csv", "role": "quotes", "layout": "NSE bhavcopy (UDiFF)", "rows": 1}
    assert msgspec.convert(stored, Source).exchange == "NSE"
    assert msgspec.convert(stored | {"exchange": ""}, Source).exchange == ""


def test_each_layout_has_an_id_of_its_own():
    assert len({layout.id for layout in layouts()} - {""}) == len(layouts())
