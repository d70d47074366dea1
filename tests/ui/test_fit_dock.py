import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from engine.study.spec import Choice
from tests.ui.user import LEFT, NO_KEY, column, headings


@pytest.fixture
def user(ready):
    models = Choice(id="bs"), Choice(id="heston")
    ready.state.replace_study(ready.state.study.replace(models=models))
    ready.run()
    return ready


def title(user):
    user.wait()
    assert user.window.fit.in_view
    return user.window.fit.panel.view.figure.title


def drag(user, slider, pixels):
    along = slider.value() / slider.maximum()
    start = QPoint(round(8 + along * (slider.width() - 16)), slider.height() // 2)
    QTest.mousePress(slider, LEFT, NO_KEY, start)
    for step in (pixels // 2, pixels):
        QTest.mouseMove(slider, start + QPoint(step, 0))
    QTest.mouseRelease(slider, LEFT, NO_KEY, start + QPoint(pixels, 0))
    user.wait()


def test_a_fit_is_reached_from_a_smile_a_path_a_cell_and_a_quote(user):
    window = user.window
    dates = [str(date) for date in user.state.run.results.fits.dates]

    user.menu("View", "Smile")
    user.type(window.smile.panel.date_box, dates[2])
    user.click(window.smile.panel.fit_button)
    assert title(user) == f"Heston: smiles on {dates[2]}"

    grid = user.table("Parameters: Black-Scholes")
    assert headings(grid) == ["Date", "sigma"]
    user.click_cell(grid, 1, 1, double=True)
    assert title(user) == f"Black-Scholes: smiles on {dates[1]}"
    sigma = window.fit.panel.sliders.rows["sigma"].slider.fitted
    assert sigma == grid.table["sigma"][1]

    user.menu("View", "Series")
    view = window.series.panel.view
    user.pick(window.series.panel.plot_box, "Heston: rho")
    user.wait()
    x, y = view.canvas.position(view.canvas.traces[0], 3)
    QTest.mouseClick(view.viewport(), LEFT, NO_KEY, QPoint(round(x), round(y)))
    assert title(user) == f"Heston: smiles on {dates[3]}"

    user.menu("View", "Quotes")
    user.wait()
    user.pick(window.quotes.model_box, "Black-Scholes")
    user.wait()
    user.click_cell(window.quotes.grid, 4, 5)
    user.click(window.quotes.fit_button)
    assert title(user) == f"Black-Scholes: smiles on {window.quotes.grid.table['Date'][4]}"
    assert window.fit.panel.view.canvas.content.marked_quote == 4


def test_a_slider_moves_the_curves_and_the_loss_but_not_the_run(user):
    panel, results = user.window.fit.panel, user.state.run.results
    user.menu("View", "Fit")
    user.wait()
    sliders, before = panel.sliders, results.fit("heston").parameters
    loss, curve = sliders.loss.text(), panel.view.figure.series[0].y

    drag(user, sliders.rows["v0"].handle, 25)
    assert float(sliders.rows["v0"].box.text()) > before["v0"]
    assert np.nanmin(panel.view.figure.series[0].y - curve) > 0
    assert panel.view.canvas.ranges[1][1] > np.nanmax(panel.view.figure.series[0].y)
    assert float(sliders.loss.text().split()[1]) > float(loss.split()[1])
    assert results.fit("heston").parameters == before

    user.click(sliders.refit_button)
    assert title(user).startswith("Heston, refitted")
    assert sliders.loss.text().startswith(loss)
    user.type(sliders.rows["rho"].box, "2")
    assert "from -0.999 to 0.999" in sliders.problem.text()
    user.click(sliders.reset_button)
    assert (title(user).partition(":")[0], sliders.loss.text()) == ("Heston", loss)


def test_the_pricer_sets_the_models_side_by_side_and_says_when_it_extrapolates(user):
    panel, results = user.window.fit.panel, user.state.run.results
    user.menu("View", "Fit")
    user.pick(panel.view_box, "Pricer")
    user.wait()
    form, grid = panel.page.form, panel.page.table.grid
    strike = float(form.strike.text()) + 3
    user.type(form.strike, f"{strike:,g}")
    user.pick(form.kind, "Put")
    user.wait()
    assert column(grid, "Model") == ["Heston", "Black-Scholes"]
    for row, model in enumerate(["heston", "bs"]):
        own = results.fit(model).price(strike, form.expiry.text(), "P").iloc[0]
        titles = "Price (points)", "Vega (per 1% IV)", "Theta (per day)"
        expected = own["price"], own["vega"] / 100, own["theta"] / 365
        assert [grid.table[each][row] for each in titles] == pytest.approx(expected)
    assert not panel.page.caution.text()

    for box, typed, words in [
        (form.expiry, "2031-01-17", "Extrapolated: the quoted expiries"),
        (form.expiry, "soon", "not a date"),
        (form.strike, "6,5", "not a number"),
    ]:
        user.type(box, typed)
        user.wait()
        assert words in panel.page.caution.text()


def test_every_view_is_drawn_and_the_residuals_stay_beneath_their_quotes(user):
    panel = user.window.fit.panel
    user.menu("View", "Fit")
    for view, words in [("Surface", "surface"), ("Density", "density"), ("Smiles", "smiles")]:
        user.pick(panel.view_box, view)
        assert words in title(user)
        panel.grab()
    above, beneath = panel.view.canvas, panel.page.second_view.canvas
    above.boxes[0].scaleBy(x=0.5)
    above.boxes[0].sigRangeChangedManually.emit([True, False])
    panel.page.second_view.canvas.redraw()
    quotes = next(trace for trace in above.traces if trace.series.quotes is not None)
    xs = above.position(quotes, slice(None))[0], beneath.position(beneath.traces[0], slice(None))[0]
    assert xs[0] == pytest.approx(xs[1], abs=1)


def test_a_project_of_the_release_opens_in_the_dock(open_window, tmp_path):
    saved = Path(__file__).parents[1] / "engine/study/version-1.smilebench"
    user = open_window(Path(shutil.copy(saved, tmp_path)))
    user.menu("View", "Fit")
    assert "smiles on" in title(user)
    assert user.window.fit.panel.sliders.rows


def test_the_dock_gives_its_height_back_to_the_results(finished):
    def height_beside(dock):
        finished.menu("View", dock)
        finished.wait()
        QApplication.processEvents()
        return finished.window.results.height()

    usual = height_beside("Smile")
    for _ in range(2):
        assert height_beside("Fit") < usual
        assert height_beside("Runs") == usual
    height_beside("Fit")
    finished.window.resizeDocks([finished.window.fit], [380], Qt.Orientation.Vertical)
    chosen = height_beside("Fit")
    assert height_beside("Runs") == chosen != usual


@pytest.mark.parametrize("turn", ["model", "date"])
def test_a_slider_that_is_moved_before_the_next_fit_is_drawn_does_not_touch_it(turn, user):
    panel, dates = user.window.fit.panel, user.state.run.results.fits.dates
    user.window.fit.show_fit("bs", dates[0])
    user.wait()
    outdated = panel.sliders.rows["sigma"].handle
    panel.open(*(("heston", dates[0]) if turn == "model" else ("bs", dates[1])))
    outdated.setValue(outdated.value() + 40)
    assert title(user).startswith("Heston: " if turn == "model" else "Black-Scholes: ")
    assert not panel.shown.request.values
    handle = next(iter(panel.sliders.rows.values())).handle
    handle.setValue(handle.value() + 40)
    assert "moved" in title(user)
