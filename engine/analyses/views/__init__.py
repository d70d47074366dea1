"""The figures that a user explores in the window, made on demand from priced quotes alone."""

from engine.analyses.views.errors import HeatMap
from engine.analyses.views.prepared import Views, prepare_views

__all__ = ["HeatMap", "Views", "prepare_views"]
