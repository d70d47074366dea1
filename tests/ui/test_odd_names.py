"""Names from a user's files are shown as they stand, and do not widen the window."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QTextDocumentFragment
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QLabel,
    QScrollArea,
    QWidget,
)

import resources
from engine.study.spec import Choice
from widgets.text import caption, literal

ODD = "<img src=x>S&P" + "W" * 400


@pytest.fixture
def user(ready, tmp_path, own_models):
    """With that name for the study, a table, a run, the market, and a model and its parts."""
    text = (resources.ROOT / "templates" / "model.txt").read_text(encoding="utf-8")
    for usual in ("My model", "Constant volatility", "log_crash"):
        text = text.replace(f'"{usual}', f'"{ODD}')
    (path := tmp_path / "odd.py").write_text(text, encoding="utf-8")
    ready.window.bench.own_models.load(path)
    ready.window.bench.data.set_symbol(ODD)
    ready.wait()
    study = ready.state.study
    table = Choice(id="error-table", settings={"title": ODD})
    models = [*study.models, Choice(id="my-model", settings={"loss": "iv"})]
    study = study.replace(title=ODD, description=ODD, analyses=[table], models=models)
    ready.state.replace_study(study)
    ready.run()
    ready.state.rename_run(ready.state.run, ODD)
    return ready


def tooltips(window):
    for part in (*window.findChildren(QWidget), *window.findChildren(QAction)):
        yield part.toolTip()
        if isinstance(part, QAbstractItemView) and (model := part.model()):
            for row in range(12):
                for column in range(12):
                    if model.hasIndex(row, column):
                        yield model.index(row, column).data(Qt.ItemDataRole.ToolTipRole) or ""


def test_no_name_widens_the_window_or_is_read_as_markup(user):
    window, too_wide = user.window, []
    user.window.fit.show_fit("my-model", None)
    for dock in window.docks:
        dock.reveal()
        user.wait()
        for button in dock.findChildren(QAbstractButton):
            if button.toolTip() == "Settings" and ODD in button.parent().summary.text():
                button.setChecked(True)
        if dock is window.log:
            user.table(ODD)
        user.wait()
        areas = [area.widget() for area in window.findChildren(QScrollArea) if area.isVisible()]
        if max(part.minimumSizeHint().width() for part in (window, *areas)) > 1366:
            too_wide.append(dock.windowTitle())
    assert not too_wide
    assert window.width() == 1366
    odd_tips = [tip for tip in tooltips(window) if "src=x" in tip]
    assert odd_tips
    assert not [tip for tip in odd_tips if "<img" in tip]
    labels = [label for label in window.findChildren(QLabel) if "<img" in label.text()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    buttons = [each.text() for each in window.findChildren(QAbstractButton)]
    assert {"S&&P" in text for text in buttons if "<img" in text} == {True}


def test_escaped_text_reads_as_it_was_written(qapp):
    text = "<b>S&P</b> &lt; 5\n  next"
    shown = QTextDocumentFragment.fromHtml(literal(text)).toPlainText()
    assert shown == text
    assert (literal("Plain."), caption("S&P")) == ("Plain.", "S&&P")
    assert caption("a" * 50 + "b" * 50) == "a" * 30 + "…" + "b" * 29
