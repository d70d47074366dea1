"""Sriplung's study of where Black-Scholes misprices calls, and whether that can be traded."""

from engine.analyses.mispricing.american import AmericanCalls
from engine.analyses.mispricing.constant import ConstantVolatility
from engine.analyses.mispricing.hedge import HedgeTest
from engine.analyses.mispricing.prediction import HoldOutPrediction
from engine.analyses.mispricing.robust import RobustTables
from engine.analyses.mispricing.smooth import SmoothTables

__all__ = [
    "AmericanCalls",
    "ConstantVolatility",
    "HedgeTest",
    "HoldOutPrediction",
    "RobustTables",
    "SmoothTables",
]
