import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from engine.analyses.views import prepare_views
from engine.study.runner import Runner
from tests.small_run import small_market, small_results
from widgets.plots import ErrorsPanel, SeriesPanel, SmilePanel


@pytest.fixture(scope="module")
def views():
    results = small_results()
    return prepare_views(results.priced, simulated=True, figures=results.figures)


@pytest.fixture(scope="module")
def preview():
    runner = Runner(1)
    priced = runner.preview(small_market(), small_results().study)
    runner.close()
    return prepare_views(priced, simulated=True)


@pytest.fixture
def opened(qtbot):
    def open_panel(kind, views):
        panel = kind()
        qtbot.addWidget(panel)
        panel.resize(450, 260)
        panel.show()
        panel.set_views(views)
        return panel

    return open_panel


def test_the_panels_are_built_without_the_heavy_libraries():
    script = (
        "import sys; from PySide6.QtWidgets import QApplication; app = QApplication([]); "
        "from widgets.plots import *; panels = [SmilePanel(), ErrorsPanel(), SeriesPanel()]; "
        "[panel.grab() for panel in panels]; "
        "print(sorted({'pandas', 'scipy', 'numba', 'pyarrow'} & set(sys.modules)))"
    )
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "[]\n"


@pytest.mark.parametrize("kind", [SmilePanel, ErrorsPanel, SeriesPanel])
def test_a_panel_fits_a_small_dock_says_simulated_and_empties(opened, views, kind):
    panel = opened(kind, views)
    panel.grab()
    assert panel.minimumSizeHint().width() <= 450
    assert panel.minimumSizeHint().height() <= 260
    assert panel.view.canvas.margins.words.simulated
    panel.set_views(None)
    assert panel.view.figure is None
    assert panel.view.canvas.margins.words.message == kind.empty_message


def test_before_a_run_there_are_smiles_and_no_errors(opened, preview):
    figure = opened(SmilePanel, preview).view.figure
    assert [series.name for series in figure.series] == ["Market calls", "Market puts"]
    assert opened(ErrorsPanel, preview).view.figure is None


def test_the_smile_follows_the_slider_and_keeps_its_choices_through_a_run(
    opened, qtbot, preview, views
):
    smile = opened(SmilePanel, preview)
    smile.expiry_box.setCurrentIndex(2)
    expiry = smile.expiry_box.currentData()
    smile.axis_box.setCurrentText("Delta")
    qtbot.keyClick(smile.date_slider, Qt.Key.Key_Left)
    smile.set_views(views)
    assert smile.view.figure.title.startswith(f"Smile on 2024-04-29, expiry {expiry}")
    assert smile.view.figure.title.endswith("out of sample")
    assert smile.view.figure.x_axis.label.startswith("Delta")


def test_a_click_on_an_error_opens_that_quotes_smile(opened, qtbot, views):
    errors, smile = opened(ErrorsPanel, views), opened(SmilePanel, views)
    errors.quote_clicked.connect(smile.show_quote)
    errors.grab()
    dots = errors.view.canvas.traces[0]
    x, y = errors.view.canvas.position(dots, slice(None))
    loneliest = np.sort(np.hypot(x - x[:, None], y - y[:, None]))[:, 1].argmax()
    row, point = dots.series.quotes[loneliest], QPointF(x[loneliest], y[loneliest])
    assert errors.view.tip_at(point).startswith(views.describe(row))
    qtbot.mouseClick(errors.view.viewport(), Qt.MouseButton.LeftButton, pos=point.toPoint())
    assert smile.view.canvas.content.marked_quote == row
    assert any(row in series.quotes for series in smile.view.figure.series[:2])


def test_every_error_plot_draws(opened, views):
    panel = opened(ErrorsPanel, views)
    titles = set()
    for plot, model in product(range(6), (0, 2)):
        panel.plot_box.setCurrentIndex(plot)
        panel.model_box.setCurrentIndex(model)
        panel.measure_box.setCurrentIndex((plot + model) % 3)
        panel.grab()
        titles.add(panel.view.figure.title)
    assert len(titles) == 12


def test_hovering_over_the_heat_map_counts_the_cells_quotes(opened, views):
    panel = opened(ErrorsPanel, views)
    panel.plot_box.setCurrentText("Heat map")
    panel.grab()
    heat, point = panel.view.figure, panel.view.canvas.boxes[0].mapViewToScene(QPointF(2, 1))
    assert panel.view.tip_at(point).startswith(f"{heat.y_labels[1]}, {heat.x_labels[2]}\n")
    assert panel.view.tip_at(point).endswith(f" {heat.counts[1, 2]} quotes")


def test_a_model_that_stands_aside_is_offered_only_in_its_other_stage(opened, views):
    bs, csr = views.priced.models
    priced = replace(views.priced, models=(replace(bs, aside={"out-of-sample": "Why."}), csr))
    panel = opened(ErrorsPanel, prepare_views(priced, simulated=True))
    assert (panel.model_box.count(), panel.model_box.currentData()) == (1, "csr")
    panel.stage_box.setCurrentIndex(0)
    assert (panel.model_box.count(), panel.model_box.currentData()) == (3, "bs")


@pytest.mark.parametrize("kind", [SmilePanel, ErrorsPanel])
def test_a_plot_opens_on_the_leader_and_shows_the_models_that_are_ticked(opened, views, kind):
    bs, csr = views.priced.models
    priced = replace(views.priced, models=(bs, csr, replace(bs, id="third", name="Third")))

    def led_by(*ranked):
        return prepare_views(priced, simulated=True, ranked=ranked)

    def drawn():
        names = [series.name for series in panel.view.figure.series]
        return [model.id for model in priced.models if model.name in names]

    panel = opened(kind, led_by("csr", "bs"))
    assert drawn() == ["csr"]
    panel.set_views(led_by("third"))
    assert drawn() == ["third"]
    panel.model_box.setCurrentText("Choose several…")
    panel.model_box.activated.emit(panel.model_box.currentIndex())
    panel.model_box.ticks["bs"].click()
    assert (drawn(), panel.model_box.currentText()) == (["bs", "third"], "2 models")
    panel.set_views(led_by("csr"))
    assert drawn() == ["bs", "third"]


def test_every_series_draws_and_a_hidden_panel_exports_what_it_would_show(opened, views, tmp_path):
    panel = opened(SeriesPanel, views)
    for position, figure in enumerate(views.series):
        panel.plot_box.setCurrentIndex(position)
        panel.grab()
        assert panel.view.figure.series is figure.series
    panel.hide()
    panel.plot_box.setCurrentText("Returns")
    panel.export(tmp_path / "plot.svg")
    assert "<title>Returns</title>" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("typed", "shown"),
    [("2024-4-24", "2024-04-24"), ("2024-04-27", "2024-04-26"), ("soon", "2024-04-30")],
)
def test_a_typed_date_turns_the_smile_to_the_nearest_day(opened, qtbot, views, typed, shown):
    smile = opened(SmilePanel, views)
    smile.date_box.selectAll()
    qtbot.keyClicks(smile.date_box, typed)
    qtbot.keyClick(smile.date_box, Qt.Key.Key_Return)
    assert smile.date_box.text() == shown
    assert smile.view.figure.title.startswith(f"Smile on {shown}")


def test_a_list_too_long_for_its_popup_has_a_scroll_bar(opened, views):
    panel = opened(SmilePanel, views)
    box = panel.expiry_box
    box.offer((str(number), number) for number in range(60))
    box.showPopup()
    assert box.view().verticalScrollBar().isVisible()
    box.hidePopup()


def test_on_one_date_the_series_open_on_the_studys_own_figure(opened, views):
    quotes = views.priced.quotes
    one_day = replace(views.priced, quotes=quotes[quotes["date"] == quotes["date"][0]], models=())
    own = replace(views.series[0], title="The study's own")
    panel = opened(SeriesPanel, prepare_views(one_day, simulated=True))
    panel.set_views(prepare_views(one_day, simulated=True, figures=[own]))
    assert panel.view.figure is own
