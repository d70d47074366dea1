"""Analyses that tell a real difference between models from noise."""

from engine.analyses.league.confidence import ConfidenceSet
from engine.analyses.league.hedging import HedgingErrors
from engine.analyses.league.inference import DieboldMariano
from engine.analyses.league.periods import Periods
from engine.analyses.league.robustness import Robustness
from engine.analyses.league.stability import ParameterStability
from engine.analyses.league.worst_days import WorstDays

__all__ = [
    "ConfidenceSet",
    "DieboldMariano",
    "HedgingErrors",
    "ParameterStability",
    "Periods",
    "Robustness",
    "WorstDays",
]
