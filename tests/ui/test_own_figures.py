"""Plots that the user edits and adds to the report."""

from datetime import date

import docx
import pytest
from PySide6.QtCore import Qt

from engine.core.figure_edits import AxisEdit, DateMark
from engine.report.own_figures import with_own_figures
from engine.study.spec import Choice


def test_an_edited_plot_outlasts_a_new_run_and_the_project_and_is_printed(
    finished, open_window, tmp_path
):
    user, panel = finished, finished.window.errors.panel
    user.menu("View", "Errors")
    user.pick(panel.plot_box, "Time")
    user.pick(panel.measure_box, "Relative")

    def edit(dialog):
        form = dialog.form
        user.type(form.title, "Errors in the spring")
        user.type(form.axes["y"].low, "lots")
        dialog.accept()
        assert "'lots' is not a number" in dialog.problem.text()
        user.type(form.axes["y"].low, "-20")
        user.type(form.axes["y"].high, "30%")
        user.type(form.width_box, "10")
        form.series["Mean"].shown.click()
        form.marks.add_button.click()
        for box, text in zip(form.marks.lines[0], ("Crash", "2024-04-26", ""), strict=True):
            user.type(box, text)
        dialog.accept()

    with user.answering(edit):
        user.click(panel.edit_button)
    user.click(panel.report_button)
    assert panel.view.canvas.ranges[1] == pytest.approx((-0.2, 0.3))
    user.state.edit_study(filters=user.state.study.filters.replace(max_days=60))
    user.run()
    user.save_as(tmp_path / "thesis.smilebench")

    later = open_window(tmp_path / "thesis.smilebench")
    results, missing = with_own_figures(later.state.run.results, later.state.figures)
    (figure,) = (each for each in results.figures if each.title == "Errors in the spring")
    assert not missing
    assert [len(each.x) for each in figure.series] == [
        results.priced.compared(results.priced.stage).sum()
    ]
    assert figure.edit.y == AxisEdit("", -0.2, 0.3)
    assert figure.edit.marks == (DateMark("Crash", date(2024, 4, 26)),)
    with later.answering(lambda dialog: dialog.accept(), tmp_path / "chapter"):
        later.press(later.window.commands.export_report)
    later.wait()
    widths = {
        shape._inline.docPr.get("descr"): shape.width.cm
        for shape in docx.Document(tmp_path / "chapter.docx").inline_shapes
    }
    assert widths["Errors in the spring"] == pytest.approx(10, abs=0.01)


def test_each_docks_plot_is_drawn_again_as_it_was_seen_or_else_named(ready):
    user, window, seen = ready, ready.window, []
    user.state.edit_study(models=[Choice(id="cev")])
    user.run()

    def add(panel):
        user.wait()
        seen.append(panel.view.figure)
        user.click(panel.report_button)
        assert panel.report_button.text() == "In the report"

    for dock in (window.smile, window.series, window.fit):
        dock.reveal()
        add(dock.panel)
    fit = window.fit.panel
    slider = fit.shown.sliders[0]
    fit.sliders.moved.emit(tuple(slider.key), 1.2 * slider.fitted)
    add(fit)
    user.click(fit.sliders.refit_button)
    add(fit)
    results, _ = with_own_figures(user.state.run.results, user.state.figures)
    for shown, drawn in zip(seen, results.figures[-len(seen) :], strict=True):
        for first, second in zip(shown.series, drawn.series, strict=True):
            assert second.y == pytest.approx(first.y, nan_ok=True)

    def remove_one(dialog):
        lines = dialog.list.findItems("without cev", Qt.MatchFlag.MatchContains)
        assert len(lines) == 4
        dialog.list.setCurrentItem(lines[0])
        dialog.remove_button.click()
        dialog.reject()

    user.state.edit_study(models=[Choice(id="adhoc")])
    user.run()
    with user.answering(remove_one):
        user.press(window.commands.export_report)
    assert len(user.state.figures.added) == len(seen) - 1
