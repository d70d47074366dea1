"""From files to a workbook, and what happens when that is cut short or goes wrong."""

import datetime
import errno
import time
from pathlib import Path

import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest

from tests.ui.user import cells, column, headings


def rows_under(book, heading):
    """Every run of rows in a workbook that follows this heading."""
    for sheet in book:
        rows = [list(row) for row in sheet.iter_rows(values_only=True)]
        for place, row in enumerate(rows):
            if row[: len(heading)] == heading:
                yield [row[: len(heading)] for row in rows[place + 1 :]]


def agrees(text, value):
    """Whether a workbook's cell rounds to what the grid showed."""
    if isinstance(value, datetime.datetime):
        return text == f"{value:%Y-%m-%d}"
    if not isinstance(value, int | float):
        return text == (value or "")
    text = text.rstrip("* ").strip()
    digits, _, exponent = text.removesuffix("%").replace(",", "").partition("E")
    scale = 10.0 ** int(exponent or 0) / (100 if text.endswith("%") else 1)
    half_a_digit = 0.5000001 * 10.0 ** -len(digits.partition(".")[2])
    return bool(text) and abs(float(digits) - value / scale) <= half_a_digit


def test_the_cev_study_goes_from_real_files_to_a_workbook(user, data, tmp_path):
    window = user.window
    user.drop(data("taiwan/txo"), data("taiwan/taiex.csv"), data("taiwan/rate-bank-of-taiwan.csv"))
    assert {s.role for s in user.state.market.sources} == {"quotes", "underlying", "rates"}
    assert window.data.files.count() == len(user.state.market.sources)
    user.choose_study("square-root-cev")
    user.menu("View", "Filters")
    user.click(window.filters.dates.editors["paper_dates"].box)
    user.run()
    assert user.state.run.results.study.dates.paper_dates

    smile, titles = window.smile.panel, set()
    for _ in range(3):
        QTest.keyClick(smile.date_slider, Qt.Key.Key_PageDown)
        titles.add(smile.view.figure.title)
    assert len(titles) == 3

    with user.answering(tmp_path / "report"):
        user.press(window.commands.export)
    user.wait()
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    compared = 0
    for table in set(user.state.run.results.tables) & set(user.state.run.tables):
        grid = user.table(table.title)
        shown = cells(grid)
        assert not shown or any(
            len(rows) >= len(shown)
            and all(all(map(agrees, *pair)) for pair in zip(shown, rows, strict=False))
            for rows in rows_under(book, headings(grid))
        ), table.title
        compared += sum(map(len, shown))
    assert compared > 1000


def test_an_empty_window_leads_to_the_leagues_findings(user):
    window, guide = user.window, user.window.results.guide
    assert "Drop files" in guide.text.text()
    assert window.toolbar.study_box.currentData() == "league"
    assert not window.commands.run.isEnabled()
    user.click(guide.sample_button)
    user.wait()
    assert "simulated" in window.status.market.text()
    user.menu("View", "Filters")
    last = user.state.market.quotes["date"].iloc[-1]
    user.type(window.filters.dates.editors["first"].box, f"{last:%Y-%m-%d}")
    user.click(guide.run_button)
    user.wait()

    findings = window.results.findings
    assert findings.isVisible()
    assert "simulated" in findings.subject.text()
    assert len(column(findings.ranking, "Model")) == 12
    on_screen = [label.text() for label in findings.findChildren(type(findings.subject))]
    assert user.state.run.results.findings
    assert set(user.state.run.results.findings) <= set(on_screen)


@pytest.mark.parametrize("name", ["optionmetrics.csv", "cboe-2024.csv"])
def test_one_download_leads_to_a_smile_with_nothing_typed(user, data, name):
    user.drop(data(f"world/{name}"))
    assert sum(len(series.x) for series in user.window.smile.panel.view.figure.series) > 5


def test_cancel_stops_a_run_and_keeps_the_results_before_it(finished, endless_fit):
    user, window, earlier = finished, finished.window, finished.state.run
    user.menu("View", "Models")
    user.click(window.models.cards["csr"].tick)
    user.press(window.commands.run)
    user.wait(endless_fit.is_set)
    assert window.status.bar.isVisible()
    assert not window.commands.run.isEnabled()

    user.press(window.commands.cancel)
    assert window.commands.run.isEnabled()
    user.wait()
    assert user.state.runs == (earlier,)
    assert "cancelled" in window.status.message.text()
    assert not window.status.bar.isVisible()


def test_a_run_that_ends_just_as_it_is_cancelled_never_lands(ready):
    ready.press(ready.window.commands.run)
    (worker,) = ready.window.jobs._workers.values()
    while not worker.isFinished():
        time.sleep(0.01)
    ready.window.commands.cancel.trigger()
    ready.wait()
    assert not ready.state.runs


def test_closing_during_a_run_stops_it(ready, endless_fit):
    ready.menu("View", "Models")
    ready.click(ready.window.models.cards["csr"].tick)
    ready.press(ready.window.commands.run)
    ready.wait(endless_fit.is_set)
    (worker,) = ready.window.jobs._workers.values()
    with ready.answering("Don't save"):
        assert ready.window.close()
    assert worker.isFinished()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("missing.csv", None),
        ("empty.csv", b""),
        ("picture.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256))),
        ("corrupt.xlsx", b"PK\x03\x04 and no more"),
        ("study.toml", b"models = [{id = 'nonesuch'}]"),
    ],
)
def test_a_bad_file_is_refused_and_the_work_stays(finished, tmp_path, name, content):
    before = finished.state.work
    if content is not None:
        (tmp_path / name).write_bytes(content)
    finished.drop(tmp_path / name)
    message = finished.message()
    assert name in message
    assert "did not expect" not in message
    assert finished.state.work == before
    assert not finished.window.results.notice.isVisible()


def test_filters_that_leave_nothing_say_which_and_the_work_stays(finished):
    window, runs = finished.window, finished.state.runs
    finished.menu("View", "Filters")
    finished.type(window.filters.filters.editors["min_price"].box, "1e9")
    finished.wait()
    assert window.filters.kept.text().startswith("0 of")
    assert "price" in window.filters.problem.text().lower()
    finished.run()
    assert finished.message() == window.filters.problem.text()
    assert finished.state.runs == runs
    assert cells(finished.table("Ranking"))


@pytest.mark.parametrize(("code", "words"), [(errno.EACCES, "Excel"), (errno.ENOSPC, "is full")])
def test_a_workbook_that_cannot_be_written_says_why(finished, tmp_path, monkeypatch, code, words):
    def refuse(*_):
        raise OSError(code, "refused")

    path = tmp_path / "report.xlsx"
    path.write_text("the old one")
    monkeypatch.setattr("os.fsync", refuse)
    with finished.answering(path, "&Yes"):
        finished.press(finished.window.commands.export)
    finished.wait()
    assert words in finished.message()
    assert path.read_text() == "the old one"


def test_an_export_is_offered_for_opening_until_the_next_news(finished, tmp_path, monkeypatch):
    opened, button = [], finished.window.status.open_button
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url) or True)
    with finished.answering(tmp_path / "report.xlsx"):
        finished.press(finished.window.commands.export)
    finished.wait()
    finished.click(button)
    assert [Path(url.toLocalFile()) for url in opened] == [tmp_path / "report.xlsx"]
    finished.run()
    assert not button.isVisible()


def test_the_window_names_no_flag_of_the_command_line(ready):
    ready.choose_study("square-root-cev")
    ready.run()
    assert "daily closes" in (message := ready.message())
    assert "--" not in message + ready.window.filters.problem.text()


def test_the_other_exports(finished, tmp_path):
    with finished.answering(tmp_path):
        finished.menu("File", "Export tables as CSV")
    finished.wait()
    with finished.answering(tmp_path / "all.v2"):
        finished.menu("File", "Export workbook with every quote")
    finished.wait()
    count = len(finished.state.run.results.priced.quotes)
    assert len((tmp_path / "quotes.csv").read_text("utf-8").splitlines()) == count + 1
    assert max(sheet.max_row for sheet in openpyxl.load_workbook(tmp_path / "all.v2.xlsx")) > count
