"""Models of the underlying's returns: their estimates, tests and figures."""

from engine.analyses.returns.by_date import EstimatesByDate
from engine.analyses.returns.heston_nandi import HestonNandiEstimates, HestonNandiVolatility
from engine.analyses.returns.histogram import ReturnHistogram

__all__ = ["EstimatesByDate", "HestonNandiEstimates", "HestonNandiVolatility", "ReturnHistogram"]
