"""The same data gives the same quotes, however it was saved."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from engine.data.files import delimited
from engine.data.load import load_market
from tests.engine.data.samples import HEADER, ROWS, assert_clean, lines, lost, text

CHINESE = ["交易日期", "到期日", "履約價", "買賣權", "買價", "賣價", "成交量"]
SIMPLIFIED = ["交易日期", "到期日", "行权价", "买卖权", "买价", "卖价", "成交量"]


def dates_as(spell):
    return lambda cell: spell(cell) if isinstance(cell, datetime.date) else str(cell)


def numbers_as(spell):
    return lambda cell: spell(cell) if isinstance(cell, int | float) else str(cell)


def european(number):
    return f"{number:,}".translate({ord(","): ".", ord("."): ","})


def in_words(call, put):
    return lambda cell: {"C": call, "P": put}.get(cell, str(cell))


FORMS = {
    "tabs": text("\t"),
    "bars": text("|"),
    "spaces": text("   "),
    "semicolons": text(";"),
    "decimal commas": text(";", numbers_as(lambda n: str(n).replace(".", ","))),
    "tabs and decimal commas": text("\t", numbers_as(lambda n: str(n).replace(".", ","))),
    "quoted decimal commas": text(",", numbers_as(lambda n: f'"{european(n)}"')),
    "thousands points": text(";", numbers_as(european)),
    "thousands commas": text(",", numbers_as(lambda n: f'"{n:,}"')),
    "CRLF": text().replace("\n", "\r\n"),
    "CR": text().replace("\n", "\r"),
    "doubled CR": text().replace("\n", "\r\r\n"),
    "no last line end": text().rstrip(),
    "title": "Option prices, by date; from my broker\n\n" + text(),
    "separator line": "sep=;\n" + text(";"),
    "blank rows": "\n\n,,,,,,\n".join(lines()),
    "footer": text() + "\nSource: the exchange, 2002\nTotal,8",
    "repeated header": "\n".join([*lines()[:5], *lines()[:1], *lines()[5:]]),
    "capitals and padding": text(" , ").upper(),
    "all quoted": text(",", lambda cell: f'"{cell}"'),
    "padded before quotes": text(", ", numbers_as(lambda n: f'"{n:,}"')),
    "Excel text": text(",", lambda cell: f'="{cell}"'),
    "trailing commas on rows": lines()[0] + "\n" + ",\n".join(lines()[1:]) + ",\n",
    "row numbers from R": text(rows=[[i, *row] for i, row in enumerate(ROWS, 1)]),
    "note over two lines": text(header=[*HEADER, "note"], rows=[[*r, '"a\nb"'] for r in ROWS]),
    "synonyms": text(header=["Trade_Date", "EXP. DATE", "K", "C/P", "Bid ($)", "Offer", "Volm"]),
    "compact dates": text(",", dates_as(lambda d: f"{d:%Y%m%d}")),
    "month names": text(",", dates_as(lambda d: f"{d.day}-{d:%b-%Y}")),
    "day first": text(",", dates_as(lambda d: f"{d:%d/%m/%Y}")),
    "month first": text(",", dates_as(lambda d: f"{d:%m/%d/%Y}")),
    "ROC": text(",", dates_as(lambda d: f"{d.year - 1911:03}/{d:%m/%d}")),
    "Excel serials": text(",", dates_as(lambda d: str(d.toordinal() - 693_594))),
    "timestamps": text(",", dates_as(lambda d: f"{d} 16:00:00")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_quotes(write, form):
    market = load_market(write(FORMS[form]))
    assert_clean(market)
    assert market.quotes["time"].isna().all()


@pytest.mark.parametrize(
    "form", ["thousands points", "blank rows", "footer", "note over two lines"]
)
def test_the_size_of_the_blocks_changes_nothing(write, monkeypatch, form):
    whole = load_market(write(FORMS[form]))
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 70)
    in_blocks = load_market(write(FORMS[form]))
    assert_clean(in_blocks)
    assert in_blocks.sources == whole.sources


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp950", "gbk"]
)
def test_chinese_in_every_encoding(write, encoding):
    content = text(",", in_words("買權", "賣權"), CHINESE)
    assert_clean(load_market(write(content, encoding=encoding)))


def test_simplified_chinese(write):
    assert_clean(
        load_market(write(text(",", in_words("认购", "认沽"), SIMPLIFIED), encoding="gbk"))
    )


def test_a_western_code_page(write):
    content = "Cours relevés à Paris, en €\n" + text(header=["date", "Échéance", *HEADER[2:]])
    assert_clean(load_market(write(content, encoding="cp1252")))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_any_sheet_of_a_workbook(write):
    moved = [["My thesis"], [], *([None, *row] for row in [HEADER, *ROWS]), [], ["The end"]]
    content = workbook(Notes=[["To do", "Ask about lags"], ["Read", "More"]], Blank=[], Data=moved)
    market = load_market(write(content, "book.xlsx"))
    assert_clean(market)
    (source,) = market.sources
    assert source.name == "book.xlsx [Data]"
    assert lost(source) == {"blank, or a note": ((12, 13),)}
    assert "Notes" in source.warnings[0]


def test_sheets_of_calls_puts_and_history_are_all_read(write):
    def side(kind):
        return [[*row[:3], *row[4:]] for row in [HEADER, *ROWS] if row[3] in (kind, "type")]

    history = [["Date", "Close"], [datetime.date(2002, 1, 2), 5300.125]]
    path = write(workbook(Calls=side("C"), Puts=side("P"), Index=history), "book.xlsx")
    market = load_market(path)
    assert market.quotes.groupby("is_call")["bid"].max().to_dict() == {False: 131, True: 1225.5}
    assert market.history["close"].tolist() == [5300.125]
    assert not load_market(path, sheet="puts").quotes["is_call"].any()


def test_text_among_a_workbooks_numbers(write):
    rows = [[*row[:5], european(row[5]), row[6]] for row in ROWS]
    rows[2][5], rows[6][5] = ROWS[2][5], ROWS[6][5]
    assert_clean(load_market(write(workbook(Data=[HEADER, *rows]), "book.xlsx")))


def test_parquet(tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEADER).astype({"type": "category", "date": "M8[ns]"})
    frame.to_parquet(tmp_path / "quotes.parquet")
    assert_clean(load_market(tmp_path / "quotes.parquet"))


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_archives_within_a_folder(write):
    inner = zipped({"late.xlsx": workbook(Data=[HEADER, *ROWS[4:]])})
    files = {"early.csv": text(rows=ROWS[:4]), "in/more.zip": inner, "__MACOSX/._early.csv": "\0"}
    write(zipped(files), "data/2002/all.zip")
    write("These files came from my broker.\n", "data/README.txt")
    write(text(rows=[]), "data/holiday.csv")
    market = load_market(write(b"\x89PNG", "data/chart.png").parent)
    assert_clean(market)
    assert {s.name: (s.rows, len(s.warnings)) for s in market.sources} == {
        "2002/all.zip/early.csv": (4, 0),
        "2002/all.zip/in/more.zip": (4, 0),
        "README.txt": (0, 1),
        "holiday.csv": (0, 1),
    }


def test_the_content_decides_the_format_not_the_name(write):
    assert_clean(load_market(write(text("\t"), "quotes.xls")))
    assert_clean(load_market(write(workbook(Data=[HEADER, *ROWS]), "quotes.csv")))
