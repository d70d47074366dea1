from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QImage, QMouseEvent, QPalette
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QToolTip

from engine.core.errors import InputError
from engine.core.values import Axis, Figure, Series
from engine.inspection.drawn import Points, Surface
from widgets.plots import FigureView
from widgets.plots.scales import DateScale, Scale

X = np.array([1.0, 2.0, 3.0])
DATES = np.array(["2024-01-01", "2024-02-01", "2024-03-01"], "datetime64[D]")
RED, BLUE = "#ff0000", "#0000ff"


@pytest.fixture
def view(qtbot):
    view = FigureView()
    qtbot.addWidget(view)
    view.resize(450, 240)
    view.show()
    return view


def figure_of(*series, right_axis=None):
    return Figure("A title", Axis("Across"), Axis("Up"), series, right_axis, ["A note."])


def spot(view, series, point):
    return QPointF(*view.canvas.position(view.canvas.traces[series], point))


def hue_at(view, point):
    colour = view.grab().toImage().pixelColor(point.toPoint())
    return {1: "red", 0: "grey", -1: "blue"}[np.sign(int((colour.red() - colour.blue()) / 80))]


def test_points_are_painted_where_the_pointer_finds_them_on_either_axis(view):
    left = Series("Level", DATES, X * 1000, "scatter", RED)
    right = Series("Share", DATES, X[::-1] ** 2 / 100, "scatter", BLUE, right_axis=True)
    view.set_figure(figure_of(left, right, right_axis=Axis("Right", percent=True)))
    for size in [(450, 240), (900, 300)]:
        view.resize(*size)
        assert [hue_at(view, spot(view, series, 0)) for series in (0, 1)] == ["red", "blue"]
    assert view.tip_at(spot(view, 0, 2)) == "Level\nAcross: 2024-03-01\nUp: 3,000"
    assert view.tip_at(spot(view, 1, 0)) == "Share\nAcross: 2024-01-01\nRight: 9.00%"


@pytest.mark.parametrize("style", ["scatter", "line", "bar"])
def test_an_interval_is_drawn_in_full_and_told_to_the_pointer(view, style, tmp_path):
    view.set_figure(figure_of(Series("A", X, X, style, RED, low=X - 5, high=X + 5)))
    bottom, top = view.canvas.ranges[1]
    assert bottom < -4
    assert top > 8
    assert view.tip_at(spot(view, 0, 1)).endswith("Up: 2 (-3 to 7)")
    above = view.canvas.boxes[0].mapViewToScene(QPointF(2, 6.5)).toPoint()
    with_interval = view.grab().toImage().pixelColor(above)
    view.export(tmp_path / "plot.svg")
    ranges = view.canvas.ranges
    view.set_figure(figure_of(Series("A", X, X, style, RED)))
    view.canvas.show(view.canvas.content, ranges)
    assert view.grab().toImage().pixelColor(above) != with_interval


@pytest.mark.parametrize("rows", [np.arange(3), None], ids=["around quotes", "around curves"])
def test_a_curve_that_runs_away_leaves_the_plot_until_all_is_asked_for(view, rows):
    style = "line" if rows is None else "scatter"
    usual = Series("Usual", X, X, style, quotes=rows), Series("Tame", X, X + 0.5)
    view.set_figure(figure_of(*usual))
    assert "Off the scale" not in view.canvas.margins.words.notes
    view.set_figure(figure_of(*usual, Series("Wild", X, np.array([1, 2, 900.0]))))
    assert 3.5 < view.canvas.ranges[1][1] < 12
    assert view.canvas.margins.words.notes.startswith("Off the scale: Wild.")
    view.show_all()
    assert view.canvas.ranges[1][1] > 900


def test_a_surface_is_coloured_by_its_values_and_read_by_the_pointer(view):
    values = np.array([[0.1, 0.2, 0.3]] * 2)
    volatility = Axis("Volatility", percent=True)
    view.set_figure(
        Surface(
            "S",
            Axis("Across"),
            Axis("Up"),
            [Series("Quotes", X[:1], X[:1], "scatter")],
            x=X,
            y=X[:2],
            values=values,
            value_axis=volatility,
        )
    )
    low, high = (view.canvas.boxes[0].mapViewToScene(QPointF(x, 1.3)) for x in (1.3, 2.9))
    assert [hue_at(view, point) for point in (low, high)] == ["blue", "red"]
    assert view.tip_at(low).endswith("Volatility: 13.00%")


def test_bars_stand_side_by_side_under_their_categories(view):
    first = Series("A", np.array(["x", "y"], object), X[:2], "bar", RED)
    second = Series("B", np.array(["y", "z"], object), X[1:], "bar", BLUE)
    view.set_figure(figure_of(first, second))
    inside = [spot(view, 0, 1) + QPointF(0, 10), spot(view, 1, 0) + QPointF(0, 10)]
    assert [hue_at(view, point) for point in inside] == ["red", "blue"]
    assert view.tip_at(inside[1]) == "B\nAcross: y\nUp: 2"


def test_the_tip_stays_while_the_pointer_rests(view, qtbot):
    view.set_figure(figure_of(Series("<b>A", X, X, "scatter")))
    view.grab()
    point, none = spot(view, 0, 1), Qt.MouseButton.NoButton
    on_screen = view.mapToGlobal(point)
    move = QMouseEvent(QEvent.Type.MouseMove, point, on_screen, none, none, Qt.KeyboardModifier(0))
    rest = QHelpEvent(QEvent.Type.ToolTip, point.toPoint(), on_screen.toPoint())
    qtbot.wait(10)
    for event in (move, rest):
        QApplication.sendEvent(view.viewport(), event)
    qtbot.wait(450)  # a tip takes 300 ms to go
    assert QToolTip.isVisible()
    assert "&lt;b&gt;A" in QToolTip.text()
    QToolTip.hideText()


def test_a_lone_point_of_a_line_shows(view):
    view.set_figure(figure_of(Series("A", X, np.array([np.nan, 1, np.nan]), "line", RED)))
    assert hue_at(view, spot(view, 0, 1)) == "red"


@pytest.mark.parametrize("size", [(450, 200), (1000, 260)])
def test_the_legend_keeps_clear_of_the_data_and_hides_a_series_on_a_click(view, qtbot, size):
    view.resize(*size)
    view.set_figure(figure_of(*(Series(f"A long model name {i}", X, X + i) for i in range(12))))
    plot, entries = view.canvas.plot.geometry(), view.canvas.margins._entries
    assert plot.height() > size[1] / 2
    assert all(view.rect().contains(box.center().toPoint()) for box in entries)
    assert not any(plot.intersects(box) for box in entries)
    qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=entries[11].center().toPoint())
    assert view.canvas.content.hidden == {"A long model name 11"}
    assert view.canvas.ranges[1][1] < 14


def test_a_crowd_is_binned_without_losing_an_outlier_and_zooming_in_unbins_it(view):
    x, y = np.random.default_rng(0).normal(size=(2, 100_000))
    y[123] = 40
    view.set_figure(figure_of(Series("Dots", x, y, "scatter", quotes=np.arange(len(x)))))
    assert view.canvas.margins.words.notes.startswith("Binned:")
    assert "100,000 points" in view.canvas.binned
    assert view.canvas.nearest(spot(view, 0, 123))[1] == 123
    view.canvas.boxes[0].setRange(xRange=(2, 5), padding=0)
    view.canvas.redraw()
    assert (view.canvas.binned, len(view.canvas.traces[0].drawn)) == ("", (x >= 2).sum())


def test_it_follows_the_palette_but_exports_on_white(view, tmp_path):
    view.set_figure(figure_of(Series("A", X, X)))
    dark = QPalette(QColor("#333333"))
    dark.setColor(QPalette.ColorRole.Base, QColor("#202020"))
    view.setPalette(dark)
    assert view.grab().toImage().pixelColor(1, 1).name() == "#202020"
    view.export(tmp_path / "plot.PNG")
    image = QImage(str(tmp_path / "plot.PNG"))
    assert (image.width(), image.pixelColor(1, 1).name()) == (2150, "#ffffff")


@pytest.mark.parametrize("simulated", [True, False])
def test_an_svg_is_shapes_and_words_and_says_if_it_is_simulated(view, tmp_path, simulated):
    series = Series("<A> & B", X, X, "scatter", RED), Series("Line", X, X, "line", BLUE)
    view.set_figure(figure_of(*series), simulated)
    view.export(tmp_path / "plot.svg")
    root = ElementTree.parse(tmp_path / "plot.svg").getroot()
    words = {text.text.strip() for text in root.iterfind(".//{*}text")}
    assert {"A title", "A note.", "<A> & B", "Across", "Up", "2.0"} <= words
    assert ("Simulated" in words) == simulated
    assert root.find(".//{*}image") is None


def test_a_crowd_is_exported_where_its_few_points_would_be(view, tmp_path):
    def red_pixels(repeats):
        x, y = np.repeat(X, repeats), np.repeat(X**2, repeats)
        view.set_figure(figure_of(Series("A", x, y, "scatter", RED)))
        view.export(tmp_path / "plot.png")
        image = QImage(str(tmp_path / "plot.png"))
        pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
        return (pixels[..., 2] > 200) & (pixels[..., 0] < 80)

    few, crowd = red_pixels(1), red_pixels(1_000)
    assert crowd.sum() > few.sum() / 4
    assert (crowd & few).sum() > 0.9 * crowd.sum()


def test_export_refuses_clearly(view, tmp_path):
    with pytest.raises(InputError, match="no plot"):
        view.export(tmp_path / "plot.png")
    view.set_figure(figure_of(Series("A", X, X)))
    with pytest.raises(InputError, match=r"\.png or \.svg"):
        view.export(tmp_path / "plot.jpg")


def test_the_dialog_adds_the_suffix_and_reports_a_failure(view, tmp_path, monkeypatch):
    view.set_figure(figure_of(Series("A", X, X)))
    answers, warnings = iter([tmp_path / "plot", tmp_path / "gone" / "plot"]), []
    kind = "SVG drawing (*.svg)"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(next(answers)), kind))
    monkeypatch.setattr(QMessageBox, "warning", lambda *given: warnings.append(given[2]))
    view.ask_to_export()
    view.ask_to_export()
    assert (tmp_path / "plot.svg").exists()
    assert "folder does not exist" in warnings[0]


@pytest.mark.parametrize("y", [X * np.nan, X * 0, X * 1e-12, X * 1e300, np.array([1, np.inf, 2])])
def test_odd_values_draw_without_error(view, y):
    view.set_figure(figure_of(Series("A", X, y), Series("B", X[:0], X[:0], "bar")))
    view.grab()
    assert np.isfinite(view.canvas.ranges).all()


def test_ticks_are_round_and_dates_fall_on_the_calendar():
    percent, dates = Scale(Axis("", percent=True)), DateScale(Axis(""))
    assert [text for _, text in percent.ticks(-0.006, 0.011, 4)] == [
        "-0.5%",
        "0.0%",
        "0.5%",
        "1.0%",
    ]
    new_year = dates.positions(DATES)[0]
    assert dates.ticks(new_year - 5, new_year + 200, 3) == [
        (new_year, "Jan 2024"),
        (new_year + 91, "Apr 2024"),
        (new_year + 182, "Jul 2024"),
    ]
    assert [text for _, text in dates.ticks(new_year - 800, new_year, 3)] == [
        "2022",
        "2023",
        "2024",
    ]


def test_a_long_span_is_marked_in_months_however_wide_the_plot():
    dates = DateScale(Axis(""))
    new_year = dates.positions(DATES)[0]
    assert [text for _, text in dates.ticks(new_year, new_year + 240, 20)][:2] == [
        "Jan 2024",
        "Feb 2024",
    ]


def test_what_is_kept_between_frames_leaves_nothing_stale_on_the_screen(view, qtbot):
    x = np.linspace(0, 1, 60)
    market = Points("Market", x, x**2, colour=BLUE, low=x**2 - 0.1, high=x**2 + 0.1)

    def frame(height, name="Model", note="A note."):
        curve = Series(name, x, height * x, "line", RED)
        return Figure("A title", Axis("Across"), Axis("Up"), [curve, market], notes=[note])

    def on_screen(shown):
        QApplication.processEvents()
        image = shown.screen().grabWindow(shown.winId()).toImage()
        return np.frombuffer(image.constBits(), np.uint8).astype(int)

    for figure in (frame(0.5), frame(0.9, note="Another."), frame(3), frame(1, "Renamed")):
        view.set_figure(figure, same_view=True)
        kept, fresh = on_screen(view), FigureView()
        qtbot.addWidget(fresh)
        fresh.resize(view.size())
        fresh.show()
        fresh.canvas.show(view.canvas.content, view.canvas.ranges)
        assert kept.std() > 10
        assert abs(on_screen(fresh) - kept).max() <= 3  # colours that are blended in two steps
        fresh.close()
