"""The axes of a chart. Left to itself, Excel would start most of them at zero."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from openpyxl.chart.axis import ChartLines, DateAxis, NumericAxis, TextAxis
from openpyxl.chart.data_source import NumFmt
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import (
    CharacterProperties,
    Font,
    Paragraph,
    ParagraphProperties,
    RegularTextRun,
)

from engine.core.arrays import Floats
from engine.core.values import Axis, Figure, Series
from engine.report.workbook.rows import serial_numbers
from engine.report.workbook.style import BODY, storable

GRID = "E1E4E8"
_INK = "404040"
_MOST_TICKS = 8
_SLANT = -45 * 60_000
_IDS = {False: (10, 100), True: (20, 200)}
"""Of the x and y axes, for the left side and for the right."""


def x_axis(figure: Figure, all_series: Sequence[Series], by_category: bool, right: bool) -> Any:
    own, crossed = _IDS[right]
    x = np.concatenate([series.x for series in all_series[: 1 if by_category else None]])
    if by_category and x.dtype.kind == "M":
        axis = _calendar(DateAxis(axId=own, crossAx=crossed), serial_numbers(x))
    elif by_category:
        axis = TextAxis(axId=own, crossAx=crossed)
        if x.dtype.kind not in "OU":
            axis.tickLblSkip = axis.tickMarkSkip = math.ceil(len(x) / (1.5 * _MOST_TICKS))
            step = float(np.diff(x).min()) if len(x) > 1 else 0.01
            axis.numFmt = _format(step, x, figure.x_axis.percent)
    else:
        axis = _scaled(NumericAxis(axId=own, crossAx=crossed), serial_numbers(x), figure.x_axis)
        if x.dtype.kind == "M":
            axis.numFmt = NumFmt("yyyy-mm-dd", sourceLinked=False)
            axis.majorUnit = max(axis.majorUnit, 1)
    _dress(axis, figure.x_axis.label, "b")
    axis.majorGridlines = None
    if by_category and x.dtype.kind not in "OUM" and len(x) > _MOST_TICKS:
        axis.txPr.bodyPr.rot = _SLANT  # or LibreOffice breaks the numbers over several lines
    if right:  # the right side needs an x axis of its own, which nobody should see
        axis.delete, axis.title = True, None
    if by_category:
        axis.crosses = "autoZero"
    return axis


def y_axis(declared: Axis, all_series: Sequence[Series], right: bool) -> Any:
    crossed, own = _IDS[right]
    base = [[0.0]] if any(series.style == "bar" for series in all_series) else []
    parts = (part for each in all_series for part in (each.y, each.low, each.high))
    values = np.concatenate([*(part for part in parts if part is not None), *base])
    axis = _scaled(NumericAxis(axId=own, crossAx=crossed), values, declared)
    _dress(axis, declared.label, "r" if right else "l")
    axis.majorGridlines = None if right else ChartLines(_stroke(GRID))
    axis.crossBetween = "between"
    if right:
        axis.crosses, axis.tickLblPos = "max", "nextTo"
    return axis


def title(text: str, points: int, *, bold: bool = False) -> Any:
    font = _font(points, bold)
    run = RegularTextRun(font, storable(text))
    paragraph = Paragraph(ParagraphProperties(defRPr=font), r=[run])
    return Title(Text(rich=RichText(p=[paragraph])), overlay=False)


def lettering(points: int) -> Any:
    font = _font(points, False)
    return RichText(p=[Paragraph(ParagraphProperties(defRPr=font), endParaRPr=font)])


def _font(points: int, bold: bool) -> Any:
    return CharacterProperties(sz=points * 100, b=bold, solidFill=_INK, latin=Font(BODY.name))


def _stroke(colour: str) -> Any:
    return GraphicalProperties(ln=LineProperties(solidFill=colour))


def _dress(axis: Any, label: str, side: str) -> None:
    axis.title = title(label, 10) if label else None
    axis.axPos, axis.delete, axis.crosses = side, False, "min"
    axis.tickLblPos, axis.majorTickMark, axis.minorTickMark = "low", "out", "none"
    axis.txPr, axis.spPr = lettering(9), _stroke("A0A6AD")


def _calendar(axis: Any, days: Floats) -> Any:
    span = float(np.ptp(days))
    unit, length, pattern = "days", 1.0, "yyyy-mm-dd"
    if span > 150:
        unit, length, pattern = "months", 30.4, "mmm yyyy"
    axis.baseTimeUnit, axis.majorTimeUnit, axis.auto = "days", unit, False
    count = max(math.ceil(span / length / _MOST_TICKS), 1)
    if unit == "months":
        count = next(n for n in (1, 2, 3, 6, 12 * math.ceil(count / 12)) if n >= count)
    axis.majorUnit = count
    axis.numFmt = NumFmt(pattern, sourceLinked=False)
    return axis


def _scaled(axis: Any, values: Floats, declared: Axis) -> Any:
    """From one round number to another, just around the values."""
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        margin = abs(high) / 20 or 1
        low, high = low - margin, high + margin
    least = (high - low) / _MOST_TICKS
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    axis.scaling.min, axis.scaling.max = (
        math.floor(low / step) * step,
        math.ceil(high / step) * step,
    )
    axis.majorUnit = step
    axis.numFmt = _format(step, values, declared.percent)
    return axis


def _format(step: float, values: Floats, percent: bool) -> Any:
    """Enough decimals to tell apart ticks that are `step` apart."""
    decimals = max(-math.floor(math.log10(step) + 1e-9) - 2 * percent, 0)
    pattern = "#,##0" + ("." + "0" * decimals if decimals > 0 else "") + ("%" if percent else "")
    if not percent and (decimals > 5 or step >= 1e9) and np.abs(values).max() < 100 * step:
        pattern = "0.0E+00"
    return NumFmt(pattern, sourceLinked=False)
