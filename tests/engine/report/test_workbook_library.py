"""What the workbook needs of openpyxl beyond its documented interface."""

import gc
import re
import sys
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from engine import InputError, write_report
from engine.core.values import Column, Table
from engine.report.workbook import book, package
from tests.small_run import small_results

CODE = "S_x0041_P"


def write(path):
    results = small_results()
    table = Table(CODE, (Column.of(CODE, [CODE], "text"),))
    study = results.study.replace(title=CODE)
    write_report(replace(results, study=study, tables=(results.ranking, table), figures=()), path)


def coded_cells(path):
    with CalamineWorkbook.from_path(path) as workbook:
        rows = workbook.get_sheet_by_name("T2 S x0041_P").to_python()
    return [row[0] for row in rows if row[0] == CODE]


def test_text_that_looks_like_a_character_code_stays_as_it_is(tmp_path):
    write(path := tmp_path / "report.xlsx")
    assert len(coded_cells(path)) == 3  # the title, the header and the body
    with ZipFile(path) as parts:
        names = [name for name in parts.namelist() if name.startswith("xl/")]
        assert not [name for name in names if re.search(b"(?<!_x005F)_x0041_", parts.read(name))]


def test_the_workbook_is_whole_if_the_private_writer_and_fonts_move(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl.writer.excel", None)
    set_font = book._set_default_font
    monkeypatch.setattr(book, "_set_default_font", lambda _: set_font(object()))
    write(path := tmp_path / "report.xlsx")
    assert len(coded_cells(path)) == 3


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_full_temporary_disk_is_not_needed_or_else_is_named(tmp_path, monkeypatch):
    (full := tmp_path / "full").symlink_to("/dev/full")
    monkeypatch.setattr("openpyxl.worksheet._writer.create_temporary_file", lambda: str(full))
    write(path := tmp_path / "report.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl.writer.excel", None)
    with pytest.raises(InputError, match="temporary files is full"):
        write(path)
    gc.collect()  # openpyxl complains as its stream goes, which must not fall in another test
    assert len(coded_cells(path)) == 3


@pytest.mark.parametrize("change", ["names of parts", "markup"])
def test_an_unknown_layout_is_refused_rather_than_left_empty(change, tmp_path, monkeypatch):
    outline, completed = package._outline, package._completed
    if change == "markup":
        monkeypatch.setattr(package, "_completed", lambda _, body: completed("<x:sheet/>", body))
    else:
        monkeypatch.setattr(package, "_outline", lambda _: outline(openpyxl.Workbook()))
    with pytest.raises(InputError, match=r"openpyxl \d.* lays out"):
        write(tmp_path / "report.xlsx")
    assert not list(tmp_path.iterdir())
