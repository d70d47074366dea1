import gzip
import io
import random
import struct

import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.files import limits
from engine.data.load import load_market
from tests.engine.data.files.test_as_saved import workbook, zipped
from tests.engine.data.samples import HEADER, ROWS, lines, text

BOOK = workbook(Data=[HEADER, *ROWS])
ARCHIVE = zipped({"quotes.csv": text()})
PARQUET = pd.DataFrame(ROWS, columns=HEADER).to_parquet()
COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0")


def patched(archive, offset, value):
    """Overwrite a field of the archive's last directory entry."""
    at = archive.rindex(b"PK\x01\x02") + offset
    return archive[:at] + value + archive[at + len(value) :]


REFUSED = {
    "empty.csv": (b"", "is empty"),
    "blank.csv": ("\ufeff \r\n", "is empty"),
    "header.csv": (lines()[0], "holds no quotes"),
    "cut.csv": (text()[:-12], "truncated: it ends in the middle of line 9"),
    "zeros.csv": (text() * 400 + "\0" * 4096, "corrupt"),
    "unclosed.csv": (text().replace("0.35", '"0.35', 1), "Line 3 .* never closed"),
    "two tables.csv": (text() + text(header=HEADER[::-1], rows=[]), "Line 10 .* another table"),
    "random.csv": (random.Random(1).randbytes(5000), "binary file"),
    "picture.csv": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "binary file"),
    "page.csv": ("<!DOCTYPE html><html>Not found</html>", "web page"),
    "people.csv": ("name,age,town\nAda,36,London\n", "no headers that name quotes.*'town'"),
    "no prices.csv": (text(header=[*HEADER[:4], "a", "b", "c"]), "values suggest 'a' as bid"),
    "wide.csv": (",".join(["x"] * 2001) + "\n", "limit of 2,000 columns"),
    "cut.gz": (gzip.compress(text().encode())[:-20], "truncated or corrupt"),
    "cut.json": ('[\n{"strike": 100},\n{"str', "truncated or corrupt.* line 3"),
    "none.json": ('{"result": []}', "holds no records"),
    "deep.json": ("[" * 100_000, "nested too deeply"),
    "cut.dta": (b"<stata_dta><header><release>118", "truncated or corrupt Stata file"),
    "quotes.rda": (gzip.compress(b"RDX3\nX\n\0\0\0\x03"), "truncated or corrupt R file"),
    "large.mat": (b"MATLAB 7.3 MAT-file", "version 7.3.*-v7"),
    "quotes.sav": (b"$FL2@(#) IBM SPSS", "an SPSS file.*save it as CSV"),
    "quotes.7z": (b"7z\xbc\xaf\x27\x1c", "7-Zip archive.*Unpack it"),
    "thesis.docx": (zipped({"word/document.xml": "<"}), "a Word document"),
    "cut.zip": (ARCHIVE[:-30], "truncated or corrupt"),
    "damaged.zip": (patched(ARCHIVE, 16, b"\0\0\0\0"), "truncated or corrupt"),
    "locked.zip": (patched(ARCHIVE, 8, b"\x01"), "password-protected"),
    "pictures.zip": (zipped({"a.png": "x"}), "holds no data files"),
    "cut.xlsx": (BOOK[: len(BOOK) // 2], "truncated or corrupt"),
    "hollow.xlsx": (zipped({"[Content_Types].xml": "<"}), "corrupt"),
    "damaged.xls": (COMPOUND_FILE, "corrupt"),
    "locked.xlsx": (COMPOUND_FILE + "EncryptedPackage".encode("utf-16-le"), "password-protected"),
    "blank.xlsx": (workbook(Data=[]), "is empty"),
    "wide.xlsx": (workbook(Data=[["x"] * 2001]), "limit of 2,000 columns"),
    "cut.parquet": (PARQUET[:-50], "truncated or corrupt"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_is_refused_by_name_and_cause(write, name):
    content, cause = REFUSED[name]
    with pytest.raises(InputError, match=cause) as refusal:
        load_market(write(content, name))
    assert name in str(refusal.value)


def test_a_missing_file_and_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv does not exist\. Check the name"):
        load_market(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="holds no data files"):
        load_market(tmp_path)


def test_a_file_in_the_wrong_role(write):
    with pytest.raises(InputError, match="holds option quotes, not interest rates"):
        load_market(rates=write(text()))


@pytest.mark.parametrize(
    ("content", "name"), [(text(), "a.csv"), (BOOK, "a.xlsx"), (PARQUET, "a.parquet")], ids="cxp"
)
def test_the_row_limit(write, monkeypatch, content, name):
    monkeypatch.setattr(limits, "MAX_ROWS", len(ROWS))
    assert len(load_market(write(content, name)).quotes) == len(ROWS)
    monkeypatch.setattr(limits, "MAX_ROWS", len(ROWS) - 1)
    with pytest.raises(InputError, match="more than the limit of 7 rows"):
        load_market(write(content, name))


def test_fifty_million_rows_are_refused_before_any_is_parsed(write, monkeypatch):
    monkeypatch.delattr("engine.data.files.regular.RegularBlocks.read")
    path = write(text().encode() + b"\n" * 50_000_000)
    with pytest.raises(InputError, match="limit of 50,000,000 rows"):
        load_market(path)


def test_an_archive_that_unpacks_beyond_the_limit(write):
    archive = bytearray(zipped({f"{i}.csv": text() for i in range(6)}))
    at = 0
    while (at := archive.find(b"PK\x01\x02", at + 1)) > 0:
        struct.pack_into("<I", archive, at + 24, 4 * 10**9)
    with pytest.raises(InputError, match=r"unpacks to 24\.0 GB, and the limit is 20 GB"):
        load_market(write(bytes(archive), "all.zip"))


@pytest.mark.parametrize("whole", [text().encode(), BOOK, ARCHIVE, PARQUET], ids="cxzp")
def test_random_damage_is_read_or_refused_and_never_a_crash(write, whole):
    chance, refused = random.Random(3), 0
    for _ in range(25):
        damaged = io.BytesIO(whole)
        damaged.seek(chance.randrange(len(whole)))
        damaged.write(chance.randbytes(chance.choice([1, 4, 40])))
        try:
            assert len(load_market(write(damaged.getvalue())).quotes) <= len(ROWS)
        except InputError:
            refused += 1
    assert refused
