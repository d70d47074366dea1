import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox

from engine.core.errors import InputError
from engine.core.values import Column, Table, mark_best
from widgets.tables.filtered import FilteredView
from widgets.tables.page import TablePage
from widgets.tables.rows import Query
from widgets.tables.view import TableView

TABLE = Table(
    "Errors",
    [
        Column.of("Class", ["30 days", "=1+1", "", "8 days"], "text"),
        Column.of("Date", ["2004-03-19", "NaT", "2005-01-01", "2004-12-31"], "date"),
        Column.of("Time", [48300, 48359, 48360, 32400], "time"),
        Column.of("Share", [0.2504, 0.1, np.nan, 0.31], "percent", decimals=1),
        *mark_best([Column.of("a", [10.0, 2, 9, np.nan]), Column.of("b", [1.0, 3, 1 / 3, 4])]),
    ],
    where=[{"type": "Calls"}, None, {}, {"type": "Puts"}],
)


@pytest.fixture
def grid(qtbot):
    qtbot.addWidget(view := TableView())
    view.set_table(TABLE)
    view.resize(700, 300)
    view.show()
    return view


@pytest.mark.parametrize(
    ("column", "condition", "rows"),
    [
        (0, "DAYS", [0, 3]),
        (0, "=8 days", [3]),
        (0, "<>8 days", [0, 1, 2]),
        (1, "2004", [0, 3]),
        (1, ">2004", [2]),
        (1, "<=2004-03", [0]),
        (1, "2004-04..2005", [2, 3]),
        (2, "13:25", [0, 1]),
        (2, "<13:25:30", [0, 3]),
        (3, "25", [0]),
        (3, ">=25%", [0, 3]),
        (4, "<>2", [0, 2]),
        (4, "2..9", [1, 2]),
        (5, "0.333", [2]),
    ],
)
def test_filters(column, condition, rows):
    assert Query(filters={column: condition}).rows(TABLE).tolist() == rows


@pytest.mark.parametrize(("column", "text"), [(1, "March"), (2, "1:2:3:4"), (4, ">"), (4, "1..x")])
def test_a_filter_that_makes_no_sense_gives_examples(column, text):
    with pytest.raises(InputError, match="Try"):
        Query(filters={column: text}).rows(TABLE)


@pytest.mark.parametrize(
    ("column", "rising", "falling"),
    [
        (0, [3, 0, 1, 2], [1, 0, 3, 2]),
        (1, [0, 3, 2, 1], [2, 3, 0, 1]),
        (4, [1, 2, 0, 3], [0, 2, 1, 3]),
    ],
)
def test_clicks_on_a_heading_sort_by_value_with_gaps_last(grid, qtbot, column, rising, falling):
    header = grid.horizontalHeader()
    at = header.rect().center()
    at.setX(header.sectionViewportPosition(column) + 20)
    for expected in (rising, falling, [0, 1, 2, 3]):
        qtbot.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=at)
        assert grid.rows.tolist() == expected


def test_the_best_mark_and_the_quotes_follow_their_row_through_a_sort(grid, qtbot):
    grid.horizontalHeader().setSortIndicator(4, Qt.SortOrder.AscendingOrder)
    picture = grid.viewport().grab().toImage()
    corners = [grid.visualRect(grid.model().index(row, 4)).topLeft() for row in range(4)]
    colours = map(picture.pixelColor, corners)
    assert [colour.green() - colour.red() > 20 for colour in colours] == [True, False, False, False]
    grid.setCurrentIndex(grid.model().index(2, 4))
    with qtbot.waitSignal(grid.opened) as opened:
        qtbot.keyClick(grid, Qt.Key.Key_Return)
    assert grid.where(*opened.args) == {"type": "Calls"}


def test_a_copy_has_every_digit_and_no_formula(grid, qtbot):
    grid.selectAll()
    qtbot.keyClick(grid, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    lines = QApplication.clipboard().text().splitlines()
    assert lines[0] == "Class\tDate\tTime\tShare\ta\tb"
    assert lines[2] == "'=1+1\t\t13:25:59\t0.1\t2\t3"
    assert lines[3].endswith("\t0.3333333333333333")


def test_a_table_that_the_data_cannot_support_says_why(qtbot):
    qtbot.addWidget(page := TablePage())
    page.set_table(Table("Regression", unavailable="Too few expiries."))
    assert page.grid.isHidden()
    assert "Too few expiries." in page.reason.text()


def test_a_million_rows_are_filtered_and_sorted(qtbot, monkeypatch):
    values = np.random.default_rng(0).permutation(1_000_000)
    kinds = np.array(["Calls", "Puts"], object)[values % 2]
    deferred, said = [], []
    qtbot.addWidget(view := FilteredView(lambda work, done: deferred.append((work, done))))
    view.set_table(Table("", [Column.of("n", values, "integer"), Column("Type", kinds, "text")]))
    view.show()
    view.horizontalHeader().setSortIndicator(0, Qt.SortOrder.DescendingOrder)
    qtbot.keyClicks(view.boxes[1], "put")
    qtbot.waitUntil(lambda: len(deferred) == 2)
    for work, done in reversed(deferred):  # the earlier answer comes late, and must be ignored
        done(work())
    assert np.array_equal(values[view.rows], np.arange(999_999, 0, -2))
    assert view.model().index(0, 0).data() == "999,999"

    monkeypatch.setattr(QMessageBox, "information", lambda *words: said.append(words[-1]))
    view.selectAll()
    view.grab()
    view.copy()
    assert "Select fewer" in said[0]


def test_labels_stay_beside_their_rows_while_a_wide_table_scrolls(qtbot):
    numbers = [Column.of(f"Model {n}", np.arange(200)) for n in range(30)]
    qtbot.addWidget(page := TablePage())
    page.set_table(
        Table("Wide", [Column.of("Class", list(map(str, range(200))), "text"), *numbers])
    )
    page.resize(600, 300)
    page.show()
    grid = page.grid
    assert grid.labels.isHidden()
    for row, column in ((150, 25), (199, 30), (20, 12)):
        grid.setCurrentIndex(grid.model().index(row, column))
        QApplication.processEvents()
        assert grid.labels.isVisible()
        assert grid.labels.rowViewportPosition(row) == grid.rowViewportPosition(row)
        assert grid.columnViewportPosition(column) >= grid.labels.width() - 1


def test_a_filter_box_grows_to_show_all_that_is_typed(qtbot):
    qtbot.addWidget(view := FilteredView(lambda work, done: done(work())))
    view.set_table(TABLE)
    view.show()
    qtbot.keyClicks(box := view.boxes[4], "45000..50000")
    assert box.width() > box.fontMetrics().horizontalAdvance(box.text())
