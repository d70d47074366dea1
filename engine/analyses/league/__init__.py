"""Analyses that tell a real difference between models from noise."""

from engine.analyses.league.hedging import HedgingErrors
from engine.analyses.league.inference import ConfidenceSet, DieboldMariano
from engine.analyses.league.stability import ParameterStability

__all__ = ["ConfidenceSet", "DieboldMariano", "HedgingErrors", "ParameterStability"]
