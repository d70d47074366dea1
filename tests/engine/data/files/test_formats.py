"""The same quotes, compressed, as JSON, from Stata and SAS, and beside a stray cell."""

import bz2
import gzip
import io
import json
import lzma
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.files import limits
from engine.data.load import load_market
from tests.engine.data.samples import HEADER, ROWS, assert_clean, listed, text

FRAME = pd.DataFrame(ROWS, columns=HEADER).astype({"date": "M8[s]", "expiry": "M8[s]"})
RECORDS = json.loads(FRAME.to_json(orient="records", date_format="iso"))
DAYS = [RECORDS[:4], RECORDS[4:]]


def only(record, *keys):
    return {key: record[key] for key in keys}


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_files(write, packer):
    assert_clean(load_market(write(packer.compress(text().encode("utf-16")), "quotes.bin")))
    assert_clean(load_market(write(packer.compress(FRAME.to_parquet()), "quotes.bin")))


def test_a_compressed_file_is_held_to_the_limit(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**7)
    with pytest.raises(InputError, match="unpacks to"):
        load_market(write(gzip.compress(text().encode() * 40_000), "quotes.csv.gz"))


def test_settings_and_backups_in_a_folder_do_not_stop_it(write):
    write('{"name": "study", "files": [{"path": "a.csv", "bytes": 12}]}', "all/package.json")
    write(gzip.compress(b"\0" * 257 + b"ustar"), "all/backup.tar.gz")
    market = load_market(write(gzip.compress(text().encode()), "all/quotes.csv.gz").parent)
    assert_clean(market)
    assert [source.layout for source in market.sources].count("Not read") == 2


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(write, orient):
    assert_clean(load_market(write(FRAME.to_json(orient=orient, date_format="iso"), "q.json")))


JSON = {
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "wrapped": json.dumps({"id": 7, "errors": [], "result": {"close": 5300, "data": RECORDS}}),
    "a list a column": json.dumps({name: [r[name] for r in RECORDS] for name in HEADER}),
    "a list a row": json.dumps([HEADER, *(list(record.values()) for record in RECORDS)]),
    "nested": json.dumps(
        [{**only(r, *HEADER[:4]), "quote": only(r, *HEADER[4:])} for r in RECORDS]
    ),
    "a day holds its quotes": json.dumps(
        [{"date": day[0]["date"], "options": [only(r, *HEADER[1:]) for r in day]} for day in DAYS]
    ),
}


@pytest.mark.parametrize("form", JSON)
def test_json_as_services_write_it(write, form):
    market = load_market(write(JSON[form], "quotes.json"))
    assert_clean(market)
    assert market.quotes["close"].isna().all()


def test_json_with_calls_and_puts_in_lists_of_their_own(write):
    sides = {"calls": [{"strike": 90, "bid": 11}], "puts": [{"strike": 90, "bid": 1.5}]}
    content = {"date": "2024-03-04", "options": [{"expirationDate": 1713484800, **sides}]}
    quotes = load_market(write(json.dumps(content), "chain.json")).quotes
    assert quotes[["is_call", "bid"]].to_numpy().tolist() == [[True, 11], [False, 1.5]]
    assert set(quotes["expiry"]) == {pd.Timestamp("2024-04-19")}


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    frame = FRAME.astype({"bid": "float32", "type": "category"})
    frame.to_stata(tmp_path / "q.dta", version=version, convert_dates={"date": "td"})
    assert_clean(load_market(tmp_path / "q.dta"))


@pytest.mark.parametrize("name", ["quotes.sas7bdat.gz", "quotes.xpt.gz"])
def test_sas_whose_dates_are_bare_days_since_1960(name):
    """ReadStat wrote these from the same rows."""
    assert_clean(load_market(Path(__file__).parent / "saved" / name))


def test_sas_formats_say_which_counts_are_dates_and_times():
    """ReadStat wrote it, with the formats YYMMDDN8., TIME8. and DATETIME20."""
    quotes = load_market(Path(__file__).parent / "saved" / "times.xpt.gz").quotes
    moments = quotes["date"] + quotes["time"], quotes["expiry"] + quotes["expiry_time"]
    assert [column.astype(str).tolist() for column in moments] == [
        ["2024-03-04 09:30:00", "2024-03-04 14:00:00"],
        ["2024-04-19 16:00:00"] * 2,
    ]


def with_cells_at(*addresses):
    book = openpyxl.Workbook()
    for row in (HEADER, *ROWS):
        book.active.append(row)
    for address in addresses:
        book.active[address] = "note"
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("address", ["BZ1048576", "XFD1048576", "XFD2"])
def test_a_stray_cell_is_named_and_the_table_is_read(write, address):
    market = load_market(write(with_cells_at(address), "quotes.xlsx"))
    assert_clean(market)
    assert market.sources[0].warnings == (f"Cells far from the table were left out: {address}.",)


def test_a_second_table_far_away_is_named(write):
    far = [f"BZ{900_000 + row}" for row in range(30)]
    with pytest.raises(InputError, match="30 cells far from its table, from BZ900000"):
        load_market(write(with_cells_at(*far), "quotes.xlsx"))


def test_json_in_tables_within_tables_is_read_whole(write):
    def side(kind):
        return {
            day: {k: [{"type": kind, "expiry": day, "strike": k, "bid": 2}] for k in (90, 95)}
            for day in ("2024-04-19", "2024-05-17")
        }

    content = {"date": "2024-03-04", "callMap": side("C"), "putMap": side("P")}
    market = load_market(write(json.dumps(content), "chain.json"))
    assert listed(market, "type", "expiry", "strike") == [
        (kind, day, k) for kind in "CP" for day in ("2024-04-19", "2024-05-17") for k in (90, 95)
    ]


def test_json_with_an_excerpt_and_its_spot_beside_the_table(write):
    leg = {"lastPrice": 5, "underlyingValue": 101, "underlying": "XYZ"}
    data = [{"strikePrice": k, "expiryDate": "19-Apr-2024", "PE": leg} for k in (90, 95)]
    data[1] |= {"CE": leg}
    records = {"data": data, "timestamp": "04-Mar-2024", "underlyingValue": 101}
    market = load_market(write(json.dumps({"records": records, "filtered": {"data": data[:1]}})))
    assert listed(market, "strike", "type", "close", "underlying") == [
        (90, "C", None, 101),
        (90, "P", 5, 101),
        (95, "C", 5, 101),
        (95, "P", 5, 101),
    ]
    assert not market.sources[0].warnings


def test_json_keeps_the_underlyings_price_apart(write):
    content = [{**record, "underlying_asset": {"price": 4700}} for record in RECORDS]
    market = load_market(write(json.dumps(content), "quotes.json"))
    assert set(listed(market, "close", "underlying")) == {(None, 4700)}


def test_json_whose_times_stand_apart_from_its_columns(write):
    quote = {"close": [101.5, 102.5], "volume": [3, 4]}
    result = {"timestamp": [1748822400, 1748908800], "indicators": {"quote": [quote]}}
    history = load_market(write(json.dumps({"result": [result]}), "chart.json")).history
    assert history.astype(str).to_numpy().tolist() == [
        ["2025-06-02", "101.5"],
        ["2025-06-03", "102.5"],
    ]


def test_json_keyed_by_expiry_names_the_column_of_its_keys(write):
    chains = {
        expiry: {"puts": [{"strike": 50, "ask": 0.01}, {"strike": 100, "ask": ask}]}
        for expiry, ask in (("2025-06-20", 3), ("2025-07-18", 5))
    }
    path = write(json.dumps(chains), "chain.json")
    with pytest.raises(InputError, match="suggest 'group 1' as expiry"):
        load_market(path)
    assert load_market(path, date="2025-06-02", type="P").quotes["expiry"].nunique() == 2
