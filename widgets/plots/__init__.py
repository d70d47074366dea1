"""Plots: a view that draws any figure, and the panels that explore a run."""

from widgets.plots.errors import ErrorsPanel
from widgets.plots.series import SeriesPanel
from widgets.plots.smile import SmilePanel
from widgets.plots.view import FigureView

__all__ = ["ErrorsPanel", "FigureView", "SeriesPanel", "SmilePanel"]
