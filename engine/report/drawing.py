"""A figure for print: vector, legible in grey, and with no title."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, Literal, TypeAlias

import matplotlib
import matplotlib.dates
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.font_manager import fontManager
from matplotlib.ticker import PercentFormatter

from engine.core.values import Axis, Figure, Series
from engine.inspection.drawn import Cells, Surface
from engine.report.colours import series_colours
from engine.report.edited import is_through_time, limited
from engine.report.overlays import draw_bands, draw_cells, mark_dates
from engine.report.pages.panels import POINTS_A_CM, text_points
from engine.report.pages.type_widths import width_of
from engine.report.pen import Ink, Pen, categories_of, drawn_apart
from engine.report.text import printable
from engine.runtime.progress import checkpoint

Format: TypeAlias = Literal["pdf", "svg", "png"]

_DARKER = 0.72
"""So that the lightest colour of the palette still prints as a clear grey."""
_LETTERS_ACROSS, _LETTERS_UP = 100, 34
_PLOT_INCHES, _LEGEND_ROW_INCHES, _TALLEST_INCHES = 2.7, 0.19, 8.0
_POINTS = 9.5
_KEY_EMS = 6
"""What an entry of a legend takes besides its name."""
_FEW_SERIES = 5
_MOST_PLOTS_ACROSS = 3
_EAST_ASIAN_FACES = (
    *("DFKai-SB", "BiauKai", "Microsoft JhengHei", "Microsoft YaHei", "PingFang TC", "Songti SC"),
    *("Noto Serif CJK TC", "Noto Serif CJK JP", "Noto Sans CJK JP", "Droid Sans Fallback"),
)
_UNDATED: dict[Format, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def drawn(figure: Figure, formats: Sequence[Format]) -> dict[Format, bytes]:
    """The contents of a file in each format, as wide as `points_across` says."""
    files = {}
    with _style(figure):
        picture = _picture(figure)
        for name in formats:
            checkpoint()
            file = BytesIO()
            picture.savefig(file, format=name, dpi=300, metadata=_UNDATED.get(name))
            files[name] = file.getvalue()
    return files


def points_across(figure: Figure) -> float:
    """As wide as a report's text, unless the user has made it narrower."""
    return min((figure.edit.width or math.inf) * POINTS_A_CM, text_points())


@contextmanager
def _style(figure: Figure) -> Iterator[None]:
    words = f"{figure.x_axis.label}{figure.y_axis.label}{[s.name for s in figure.series]}"
    words += f"{categories_of(figure.series)}{figure.edit.marks}"
    installed = {font.name for font in fontManager.ttflist}
    is_asian = max(words) >= "\u2e80"
    faces = [face for face in _EAST_ASIAN_FACES if is_asian and face in installed]
    settings: dict[str, Any] = {
        "font.family": ["STIXGeneral", "DejaVu Sans", *faces],
        "font.size": _POINTS,
        "text.parse_math": False,
        "pdf.fonttype": 3 if is_asian else 42,  # many Asian fonts cannot be embedded as TrueType
        "svg.hashsalt": "smilebench",
        "axes.spines.top": False,
        "axes.linewidth": 0.6,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "hatch.linewidth": 0.5,
        "legend.frameon": False,
    }
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _picture(figure: Figure) -> matplotlib.figure.Figure:
    series = [each for each in figure.series if np.isfinite(each.y).any()]
    chosen = {edit.colour for edit in figure.edit.series.values()}
    inks = {
        each: tuple((1 if colour in chosen else _DARKER) * np.array(to_rgb(colour)))
        for each, colour in zip(series, series_colours(series), strict=True)
    }
    picture = matplotlib.figure.Figure(layout="constrained")
    if isinstance(figure, Cells):
        draw_cells(axes := picture.add_subplot(), figure)
        _mark_x(axes, figure, figure.series)
        height = max(_PLOT_INCHES, 1 + 0.25 * len(figure.series))
    elif not (figure.right_axis or isinstance(figure, Surface)) and (apart := drawn_apart(series)):
        height = _divided(picture, figure, inks, apart)
    else:
        height = _together(picture, figure, inks)
    if figure.edit.height:
        height = figure.edit.height * POINTS_A_CM / 72
    picture.set_size_inches(points_across(figure) / 72, height)
    return picture


def _together(picture: Any, figure: Figure, inks: Mapping[Series, Ink]) -> float:
    """One plot above its legend. Gives the height that they need, in inches."""
    series, left = list(inks), picture.add_subplot()
    right = left.twinx() if figure.right_axis and any(s.right_axis for s in series) else left
    if right is not left:  # the first series stays in front
        left.set_zorder(right.get_zorder() + 1)
        left.patch.set_visible(False)
    pen = Pen(series)
    handles = [pen.draw(right if each.right_axis else left, each, inks[each]) for each in series]
    if isinstance(figure, Surface):
        _scale(draw_bands(left, figure), figure.value_axis)
    _dress(left, figure, series)
    left.set_xlabel(printable(figure.x_axis.label))
    left.set_ylabel(textwrap.fill(printable(figure.y_axis.label), _LETTERS_UP))
    if figure.right_axis and right is not left:
        right.set_ylabel(textwrap.fill(printable(figure.right_axis.label), _LETTERS_UP))
        _scale(right.yaxis, figure.right_axis)
        right.set_ylim(limited(right.get_ylim(), figure.edit.right))
    if len(series) < 2:
        return _PLOT_INCHES
    names = [
        printable(s.name) + (" (right)" if s.right_axis and right is not left else "")
        for s in series
    ]
    keys: dict[str, tuple[Any, ...]] = {}  # a curve and its quotes may share a name
    for name, handle in zip(names, handles, strict=True):
        keys[name] = (*keys.get(name, ()), handle)
    entry = (max(map(width_of, keys)) + _KEY_EMS) * _POINTS
    across = min(max(int(points_across(figure) // entry), 1), len(keys))
    picture.legend(keys.values(), keys, loc="outside lower center", ncols=across, handlelength=3.2)
    plot = _PLOT_INCHES * (1.2 if len(series) > _FEW_SERIES else 1)
    return plot + _LEGEND_ROW_INCHES * math.ceil(len(keys) / across)


def _divided(
    picture: Any, figure: Figure, inks: Mapping[Series, Ink], apart: Sequence[Series]
) -> float:
    """A plot for each of the series `apart`, with the others in every one."""
    rows = len(apart) if apart[0].style == "line" else math.ceil(len(apart) / _MOST_PLOTS_ACROSS)
    across, first = math.ceil(len(apart) / rows), None
    for place, own in enumerate(apart):
        axes = picture.add_subplot(rows, across, place + 1, sharex=first, sharey=first)
        shown = [own, *(each for each in inks if each not in apart)]
        pen, first = Pen(shown), first or axes
        handles = [pen.draw(axes, each, inks[each]) for each in shown]
        axes.tick_params(labelleft=place % across == 0)
        axes.set_title(textwrap.fill(printable(own.name), _LETTERS_ACROSS // across), size="medium")
        if len(shown) > 1 and not place:
            axes.legend(handles[1:], [printable(each.name) for each in shown[1:]])
    for axes in picture.axes:  # only now do their shared axes know all the data
        _dress(axes, figure, list(inks))
    picture.supxlabel(printable(figure.x_axis.label), size="medium")
    picture.supylabel(textwrap.fill(printable(figure.y_axis.label), _LETTERS_UP), size="medium")
    return min(_PLOT_INCHES + 1.6 * (rows - 1), _TALLEST_INCHES)


def _dress(axes: Any, figure: Figure, series: Sequence[Series]) -> None:
    axes.spines.right.set_visible(False)
    axes.grid(axis="y", color="0.88", linewidth=0.5)
    _scale(axes.yaxis, figure.y_axis)
    _scale(axes.xaxis, figure.x_axis)
    axes.set_xlim(limited(axes.get_xlim(), figure.edit.x))
    axes.set_ylim(limited(axes.get_ylim(), figure.edit.y))
    _mark_x(axes, figure, series)
    if is_through_time(figure):
        mark_dates(axes, figure.edit.marks)
    if _lowest(series) < 0 < axes.get_ylim()[1]:
        axes.axhline(0, color="0.4", linewidth=0.6, zorder=1)


def _lowest(series: Sequence[Series]) -> float:
    return min((float(np.nanmin(each.y)) for each in series), default=0)


def _scale(scale: Any, axis: Axis) -> None:
    if axis.percent:
        scale.set_major_formatter(PercentFormatter(1, symbol="" if "%" in axis.label else "%"))


def _mark_x(axes: Any, figure: Figure, series: Sequence[Series]) -> None:
    share = points_across(figure) / text_points()
    if categories := categories_of(series):
        room = round(_LETTERS_ACROSS * share) // len(categories)
        names = [
            textwrap.wrap(printable(n), max(room, 1), break_long_words=False) for n in categories
        ]
        if all(len(lines) <= 3 and max(map(len, lines), default=0) <= room for lines in names):
            axes.set_xticks(range(len(names)), ["\n".join(lines) for lines in names])
        else:
            slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticks(range(len(names)), list(map(printable, categories)), **slant)
        axes.set_xlim(-0.5, len(categories) - 0.5)
    elif series and series[0].x.dtype.kind == "M":
        first, last = axes.get_xlim()
        axes.set_xlim(min(first, last - 4), last)  # on a shorter span the ticks would be hours
        most = max(round(8 * share), 4)
        ticks = matplotlib.dates.AutoDateLocator(minticks=most // 2 - 1, maxticks=most)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(ticks)
        form = "%b %Y" if last - first > 125 else "%Y-%m-%d"
        axes.xaxis.set_major_formatter(matplotlib.dates.DateFormatter(form))  # type: ignore[no-untyped-call]
