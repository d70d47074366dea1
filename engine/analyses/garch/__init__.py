"""GARCH option models as their literature reports them, and how far their prices can be trusted."""

from engine.analyses.garch.accuracy import PricingAccuracy
from engine.analyses.garch.errors import GarchErrors
from engine.analyses.garch.estimates import GarchEstimates
from engine.analyses.garch.figures import FilteredVolatility, PricingKernel

__all__ = [
    "FilteredVolatility",
    "GarchErrors",
    "GarchEstimates",
    "PricingAccuracy",
    "PricingKernel",
]
