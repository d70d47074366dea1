import datetime as dt
import errno
import re
import threading
import tomllib
from dataclasses import replace
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from engine import CancelledError, InputError, write_report
from engine.core.values import Axis, Column, Figure, Series, Table
from engine.data.source import Dropped, Source
from engine.report.workbook import package, tables
from engine.study.files import study_from_toml
from tests.small_run import small_results

DATES = np.arange("2024-01-01", "2024-01-04", dtype="datetime64[D]")
THREE = np.array([1.0, 2.0, 3.0])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.xlsx"
    write_report(small_results(), path, per_quote=True)
    return path


@pytest.fixture(scope="module")
def book(path):
    return openpyxl.load_workbook(path)


def written(tmp_path, *extra_tables, figures=(), **changes):
    results = small_results()
    results = replace(results, tables=(results.ranking, *extra_tables), figures=figures, **changes)
    write_report(results, tmp_path / "report.xlsx")
    return openpyxl.load_workbook(tmp_path / "report.xlsx")


def sheet_of(book, title):
    return next(sheet for sheet in book.worksheets[1:] if sheet["A1"].value == title)


def cells_of(sheet, title):
    header = next(cell for cell in sheet[4] if cell.value == title)
    return [row[0] for row in sheet.iter_rows(5, None, header.column, header.column)]


def values_of(sheet, title):
    return [cell.value for cell in cells_of(sheet, title)]


def referred(book, reference):
    name, cells = reference.rsplit("!", 1)
    found = book[name.strip("'")][cells.replace("$", "")]
    return [cell.value for cell in np.ravel(found)]


def test_every_table_comes_back_with_every_digit(book):
    for table in small_results().tables:
        sheet = sheet_of(book, table.title)
        notes = sheet["A2" if any(column.group for column in table.columns) else "A3"].value
        assert all(note in notes for note in table.notes)
        assert sheet.freeze_panes.endswith("5") or not table.rows
        for column in table.columns if table.rows else ():
            values = [
                ("" if column.kind == "text" else None) if value is None else value
                for value in values_of(sheet, column.title)
            ]
            np.testing.assert_array_equal(np.array(values, column.values.dtype), column.values)


def test_a_second_reader_finds_the_same_quotes(path):
    priced = small_results().priced
    reader = CalamineWorkbook.from_path(path)
    name = next(name for name in reader.sheet_names if name.endswith(" Quotes"))
    header, *rows = reader.get_sheet_by_name(name).to_python()[3:]
    found = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert list(found["Price"]) == priced.quotes["price"].tolist()
    assert found["Date"][-1] == dt.date(2024, 4, 30)
    modelled = [price or np.nan for price in found["Black-Scholes, out of sample"]]
    np.testing.assert_array_equal(modelled, priced.models[0].prices["out-of-sample"])


def test_the_first_sheet_has_the_findings_the_ranking_and_a_link_to_every_sheet(book):
    results, cells = small_results(), [cell for row in book.worksheets[0] for cell in row]
    values = [cell.value for cell in cells]
    assert values[0] == results.study.title
    assert set(results.findings) <= set(values)
    assert pytest.approx(results.ranking["RMSE"][0], rel=1e-14) in values
    assert any("data is simulated" in str(value) for value in values)
    links = [cell.hyperlink.location for cell in cells if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[1:]]


def test_every_sheet_is_set_up_to_print_and_names_the_market(book):
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert "(simulated)" in sheet.oddFooter.left.text
    assert sheet_of(book, "Quotes").print_title_rows == "$4:$4"


def test_the_study_file_sheet_gives_the_study_back(book):
    text = "\n".join(values_of(sheet_of(book, "Study file"), "# study.toml"))
    assert tomllib.loads(text)["format"] == 3
    assert study_from_toml(text) == small_results().study


def test_a_sheet_keeps_the_order_of_elements_that_excel_demands(path):
    order = "sheetPr dimension sheetViews sheetFormatPr cols sheetData autoFilter mergeCells"
    order += " hyperlinks printOptions pageMargins pageSetup headerFooter ignoredErrors drawing"
    with ZipFile(path) as archive:
        for name in filter(re.compile(r"xl/worksheets/sheet").match, archive.namelist()):
            root = ElementTree.fromstring(archive.read(name))
            tags = [child.tag.split("}")[1] for child in root]
            assert tags == sorted(set(tags), key=order.split().index)
            rows = [int(row.get("r")) for row in root.iterfind("{*}sheetData/{*}row")]
            assert rows == sorted(set(rows))


def test_cells_have_their_types_formats_and_marks(tmp_path):
    columns = [
        Column.of("Share", [0.25, np.nan, np.inf], "percent", best=np.array([True, False, False])),
        Column.of("Small", [1.5e-7, 0.0123, 0], "significant"),
        Column.of("Day", ["2024-02-29", None, "1999-12-31"], "date"),
        Column.of("At", [48_305, None, 60], "time"),
    ]
    sheet = sheet_of(written(tmp_path, Table("Kinds", columns)), "Kinds")
    assert values_of(sheet, "Share") == [0.25, None, "∞"]
    assert [cell.font.bold for cell in cells_of(sheet, "Share")] == [True, False, False]
    formats = [cell.number_format for cell in cells_of(sheet, "Small")]
    assert formats == ["0.00E+00", "#,##0.0000", "#,##0"]
    assert values_of(sheet, "Day") == [dt.datetime(2024, 2, 29), None, dt.datetime(1999, 12, 31)]
    assert values_of(sheet, "At") == [dt.time(13, 25, 5), None, dt.time(0, 1)]


def test_columns_are_wide_enough_for_their_numbers(tmp_path):
    table = Table("Wide", [Column.of("x", [1, -123_456_789.125])])
    width = sheet_of(written(tmp_path, table), "Wide").column_dimensions["A"].width
    assert width > len("-123,456,789.125")


def test_a_wide_table_prints_in_strips_that_miss_no_column(tmp_path):
    numbers = [Column.of(f"n{i}", [1e6]) for i in range(25)]
    table = Table("Wide", [Column.of("Label", ["a"], "text"), *numbers])
    sheet = sheet_of(written(tmp_path, table), "Wide")
    strips = sorted(area.split("!")[1] for area in sheet.print_area.split(","))
    assert (strips, sheet.print_title_cols) == (["$A$1:$M$5", "$N$4:$Z$5"], "$A:$A")


def test_text_from_the_users_files_stays_text(tmp_path):
    texts = ["=1+1", "<b>&amp;</b>", "買權", " padded ", "#N/A", "bell\a"]
    table = Table("=Odd: [a/b]*?'", [Column.of("=A1", texts, "text")], ["=note"])
    source = Source(
        name="=evil.csv",
        role="quotes",
        layout="plain",
        rows=5,
        sha256="ab" * 32,
        dropped=(Dropped("No strike", ((3, 4),)),),
    )
    book = written(tmp_path, table, market_name="=cmd&", sources=(source,), findings=("=2",))
    assert values_of(sheet_of(book, table.title), "=A1") == [*texts[:-1], "bell "]
    files = sheet_of(book, "Data files")
    assert [values_of(files, title) for title in ("File", "SHA-256", "Remarks")] == [
        ["=evil.csv"],
        ["ab" * 32],
        ["2 dropped: No strike."],
    ]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type in "fe"]


def test_long_titles_that_begin_alike_get_legal_and_distinct_sheet_names(tmp_path):
    titles = [f"Errors by class and by maturity and by {end}" for end in "ab"] + ["買" * 40]
    names = written(tmp_path, *(Table(title, unavailable="No data") for title in titles)).sheetnames
    assert len(set(names)) == len(names)
    assert max(map(len, names)) <= 31


def test_a_table_that_is_not_available_says_why(tmp_path):
    book = written(tmp_path, Table("Tests", unavailable="Too few days"))
    assert sheet_of(book, "Tests")["A4"].value == "Not available. Too few days."


def test_rows_past_the_limit_go_on_to_further_sheets(tmp_path, monkeypatch):
    assert tables.ROWS_A_SHEET + tables.HEADER_ROW == 2**20
    monkeypatch.setattr(tables, "ROWS_A_SHEET", 4)
    monkeypatch.setattr("engine.report.strings._CELLS_A_BLOCK", 3)
    book = written(tmp_path, Table("Long", [Column.of("n", range(9), "integer")]))
    parts = [values_of(sheet_of(book, f"Long, part {n} of 3"), "n") for n in (1, 2, 3)]
    assert parts == [[0, 1, 2, 3], [4, 5, 6, 7], [8]]


def layers_of(tmp_path, *series, right_axis=None):
    figure = Figure("Plot", Axis("x"), Axis("y"), series, right_axis)
    book = written(tmp_path, figures=(figure,))
    return book, sheet_of(book, "Plot")._charts[0]._charts


def test_series_of_different_lengths_refer_to_their_own_cells(tmp_path):
    dots = Series("Dots", THREE, THREE * 2, "scatter")
    line = Series("Line", np.arange(4) + 0.5, np.array([7, np.nan, 8, 9]), colour="#123456")
    book, (chart,) = layers_of(tmp_path, dots, line)
    drawn = [
        [referred(book, f) for f in (s.tx.strRef.f, s.xVal.numRef.f, s.yVal.numRef.f)]
        for s in chart.series
    ]
    assert drawn == [
        [["Dots"], [1, 2, 3], [2, 4, 6]],
        [["Line"], [0.5, 1.5, 2.5, 3.5], [7, None, 8, 9]],
    ]
    assert chart.series[1].spPr.ln.solidFill.srgbClr == "123456"
    assert chart.title.tx.rich.p[0].r[0].t == "Plot (simulated)"


def test_bars_line_up_with_their_categories(tmp_path):
    first = Series("A", np.array(["x", "y"], object), THREE[:2], "bar")
    second = Series("B", np.array(["z", "x"], object), THREE[1:], "bar")
    book, (chart,) = layers_of(tmp_path, first, second)
    assert referred(book, chart.series[1].cat.strRef.f) == ["x", "y", "z"]
    assert [referred(book, s.val.numRef.f) for s in chart.series] == [[1, 2, None], [3, None, 2]]
    assert chart.y_axis.scaling.min == 0


def test_a_right_axis_has_its_own_scale(tmp_path):
    level, share = Series("L", DATES, THREE + 5000), Series("S", DATES, THREE / 10, right_axis=True)
    _, (left, right) = layers_of(tmp_path, level, share, right_axis=Axis("s", percent=True))
    assert left.x_axis.tagname == "dateAx"
    assert 5000 <= left.y_axis.scaling.min <= 5001
    assert right.y_axis.scaling.max == pytest.approx(0.3, abs=0.06)
    assert right.y_axis.numFmt.formatCode.endswith("%")


def test_a_crowded_scatter_is_sampled_and_says_so(tmp_path):
    x = np.arange(6000.0)
    book, _ = layers_of(tmp_path, Series("Dots", x, -x, "scatter"))
    sheet = sheet_of(book, "Plot")
    assert "5,000 of 6,000" in sheet["A3"].value
    assert values_of(sheet, "Dots") == [-value for value in values_of(sheet, "x")]


def test_a_figure_without_points_has_no_chart(tmp_path):
    figure = Figure("Plot", Axis("x"), Axis("y"), [Series("None", THREE, THREE * np.nan)])
    sheet = sheet_of(written(tmp_path, figures=(figure,)), "Plot")
    assert (sheet._charts, sheet["A4"].value) == ([], "There is nothing to draw.")


@pytest.mark.parametrize("when", [0.0, 0.5])
def test_a_cancel_leaves_the_old_file_whole(tmp_path, when):
    path, token = tmp_path / "report.xlsx", threading.Event()
    path.write_text("old")
    with pytest.raises(CancelledError):
        write_report(
            small_results(), path, progress=lambda at, _: at >= when and token.set(), cancel=token
        )
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(path.name, "old")]


def test_a_full_disk_is_named_and_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def run_out(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(package, "_completed", run_out)
    path = tmp_path / "report.xlsx"
    path.write_text("old")
    with pytest.raises(InputError, match="disk is full"):
        write_report(small_results(), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(path.name, "old")]


def test_a_row_is_as_tall_as_its_wrapped_text(tmp_path):
    remarks = Table("Remarks", [Column.of("Text", ["Short", "A long remark. " * 12], "text")])
    rows = written(tmp_path, remarks)["T2 Remarks"].row_dimensions
    assert rows[5].height is None
    assert rows[6].height > 3 * 12
