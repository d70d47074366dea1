"""Odd and damaged files are read, or refused with their cause, in little time and memory."""

import gzip
import io
import json
import random
import sys
import zipfile

import pytest

from engine.core.errors import InputError
from engine.data.files import limits
from engine.data.files.guarded import guarded
from engine.data.load import load_market
from tests.engine.data.files.test_formats import FRAME, RECORDS
from tests.engine.data.files.test_r_and_matlab import SAVED, VECTORS, mat
from tests.engine.data.files.test_refusals import BOOK
from tests.engine.data.samples import assert_clean, lines, text

XLS = gzip.decompress((SAVED / "quotes.xls.gz").read_bytes())


def stata(frame, **options):
    frame.to_stata(content := io.BytesIO(), write_index=False, **options)
    return content.getvalue()


@pytest.mark.parametrize("line", [1, 8])
@pytest.mark.parametrize(
    "cell", ["x" * 200_000, '"' + "a, " * 70_000 + '"'], ids=["bare", "quoted"]
)
def test_a_long_cell(write, line, cell):
    rows = [f"{row},{cell if i == line else 'note'}" for i, row in enumerate(lines())]
    assert_clean(load_market(write("\n".join(rows))))


def test_a_long_cell_that_is_no_number_costs_its_row(write):
    market = load_market(write(text() + lines()[1].replace("4100", "1" * 200_000 + "z") + "\n"))
    assert_clean(market)
    assert market.sources[0].dropped[0].reason == "unreadable strike"


@pytest.mark.parametrize("above", [1, 500])
def test_the_longest_line(write, above):
    with pytest.raises(InputError, match="a line of more than the limit of 2,000,000 characters"):
        load_market(write(text() * above + "x" * (2 * limits.MAX_LINE + 200_000)))


def test_half_a_character_in_json(write):
    assert_clean(load_market(write(json.dumps([{**r, "\ud83d": "cut \ud83d"} for r in RECORDS]))))


def nested(keys):
    node = {"v": 1}
    for _ in range(40):
        node = {keys[0]: {"x": node}, keys[1]: {"x": 1}}
    return node


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (nested("ab"), "holds no records"),
        (nested("12"), "no headers"),
        ([{f"k{i}": 1} for i in range(2_001)], "limit of 2,000 columns"),
        ([{f"k{i % 2_000}": 1} for i in range(6_000)], "few keys in common"),
        ({**{f"date{i}": 1 for i in range(9_000)}, "r": [{"a": 1}] * 9_000}, "no headers"),
    ],
    ids=["deep", "deep and numbered", "wide", "sparse", "inherited"],
)
def test_deep_and_wide_json(write, document, cause):
    with pytest.raises(InputError, match=cause):
        load_market(write(json.dumps(document), "q.json"))


def test_stata_labels_that_repeat(write):
    frame = FRAME.assign(type=[1, 2, 3, 2] * 2, venue=[1, 2] * 4)
    labels = {"type": {1: "Call", 2: "Put", 3: "Call"}, "venue": {1: "Floor", 2: "Floor"}}
    assert_clean(load_market(write(stata(frame, value_labels=labels), "q.dta")))


@pytest.mark.parametrize("answers", [{}, {"encoding": "cp950"}])
def test_an_older_stata_writes_in_a_code_page(write, answers):
    words = {"C": "買權", "P": "賣權"}
    frame = FRAME.assign(type=[words[t].encode("cp950").decode("latin-1") for t in FRAME["type"]])
    assert_clean(load_market(write(stata(frame, version=117), "q.dta"), **answers))


def test_no_room_is_made_for_rows_that_a_sas_file_only_claims(write):
    content = bytearray(gzip.decompress((SAVED / "quotes.sas7bdat.gz").read_bytes()))
    content[content.index(b"\xf7" * 4) + 50] = 0x40  # the third byte of its count of rows
    with pytest.raises(InputError, match="corrupt SAS file") as refusal:
        load_market(write(bytes(content), "q.sas7bdat"))
    assert "more rows than it has bytes" in str(refusal.value.__context__)


def test_binary_columns_of_parquet(write):
    frame = FRAME.assign(type=FRAME["type"].str.encode("ascii"), key=b"\xff\xfe")
    assert_clean(load_market(write(frame.to_parquet(), "q.parquet")))


def test_a_cell_that_fails_its_checksum_is_not_believed(write):
    with (
        zipfile.ZipFile(io.BytesIO(BOOK)) as book,
        zipfile.ZipFile(copy := io.BytesIO(), "w") as to,
    ):
        for part in book.namelist():
            to.writestr(
                part, book.read(part).replace(b"</sheetData>", b"</sheetData>" + b" " * 99_999)
            )
    assert_clean(load_market(write(copy.getvalue(), "q.xlsx")))
    with pytest.raises(InputError, match="corrupt"):
        load_market(write(copy.getvalue().replace(b">5300<", b">5800<", 1), "q.xlsx"))


def test_a_reader_that_crashes_costs_only_its_file(write):
    with pytest.raises(InputError, match="damaged"):
        guarded("q.xls", exec, b"import os; os._exit(3)", "It is damaged.")
    assert_clean(load_market(write(XLS, "q.xls")))


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits a process's memory")
def test_a_reader_is_held_to_ordinary_memory():
    with pytest.raises(InputError, match="hundreds of times its size"):
        guarded("q.mat", exec, b"bytes(2 * 10**9)", "")


WHOLE = {
    "q.json": json.dumps(RECORDS).encode(),
    "q.dta": stata(FRAME, version=118),
    "q.xpt": gzip.decompress((SAVED / "quotes.xpt.gz").read_bytes()),
    "q.rds": (SAVED / "plain.rds").read_bytes(),
    "q.mat": mat({"options": VECTORS}, do_compression=True),
    "q.xls": XLS,
    "q.parquet": FRAME.to_parquet(compression=None),
}


@pytest.mark.parametrize("name", WHOLE)
def test_changed_bytes_are_read_or_refused(write, name):
    chance, refused = random.Random(1), 0
    used = [at for at, byte in enumerate(WHOLE[name]) if byte]
    for _ in range(12):
        damaged = bytearray(WHOLE[name])
        for at in chance.sample(used, 4):
            damaged[at] = chance.choice([0, 127, 255])
        try:
            assert len(load_market(write(bytes(damaged), name)).quotes) <= len(RECORDS)
        except InputError:
            refused += 1
    assert refused
