"""A standardised surface by tenor and delta, and the risk-neutral densities behind it."""

from engine.analyses.surface.densities import Densities
from engine.analyses.surface.surface import StandardisedSurface

__all__ = ["Densities", "StandardisedSurface"]
