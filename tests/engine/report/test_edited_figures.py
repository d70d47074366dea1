from datetime import date

import numpy as np
import pytest

from engine.core.figure_edits import AxisEdit, DateMark, FigureEdit, SeriesEdit
from engine.core.values import Axis, Figure, Series
from engine.inspection.drawn import Cells
from engine.report import drawing
from engine.report.colours import series_colours
from engine.report.edited import edited, limited

DAYS = np.datetime64("2020-01-01") + np.arange(100)
FIGURE = Figure(
    "Paths", Axis("Date"), Axis("Level"), [Series(n, DAYS, np.arange(100.0)) for n in "abc"]
)


def test_print_follows_every_part_of_an_edit():
    marks = (
        DateMark("Spring", date(2020, 3, 1), date(2021, 1, 1)),
        DateMark("Old", date(2008, 1, 1)),
    )
    series = {"a": SeriesEdit(hidden=True), "b": SeriesEdit("Bates", "#ff0000")}
    x, y = AxisEdit(low=date(2020, 2, 1)), AxisEdit("Yuan", 10, 50)
    figure = edited(FIGURE, FigureEdit("Mine", x, y, AxisEdit(), series, marks, 12.7, 7.62))
    assert (figure.id, figure.title) == ("paths", "Mine")
    assert figure.series[1].colour == series_colours(FIGURE.series)[2]
    picture = drawing._picture(figure)
    (axes,) = picture.axes
    assert picture.get_size_inches() == pytest.approx((5, 3))
    assert (axes.get_ylabel(), axes.get_ylim()) == ("Yuan", (10, 50))
    assert axes.get_xlim()[0] == (date(2020, 2, 1) - date(1970, 1, 1)).days
    assert axes.get_xlim()[1] < (date(2020, 5, 1) - date(1970, 1, 1)).days
    assert [text.get_text() for text in axes.texts] == ["Spring"]
    assert [text.get_text() for text in picture.legends[0].texts] == ["Bates", "c"]
    assert axes.lines[0].get_color() == (1, 0, 0)


def test_a_heat_map_prints_its_numbers():
    rows = [Series("Short", np.array(["Low", "High"], object), np.array([0.00012, np.nan]), "bar")]
    cells = Cells("Errors", Axis("Moneyness"), Axis("Error"), rows, row_axis=Axis("Maturity"))
    (axes,) = drawing._picture(edited(cells, FigureEdit(y=AxisEdit("Life")))).axes
    assert ([text.get_text() for text in axes.texts], axes.get_ylabel()) == (["0.000120"], "Life")


def test_a_lone_limit_beyond_the_data_does_not_turn_the_axis_over():
    assert limited((0, 2), AxisEdit(low=5)) == (5, 7)
    assert limited((0, 2), AxisEdit(high=-1)) == (-3, -1)
    with pytest.raises(ValueError, match="start below"):
        AxisEdit("", 2, 1)
