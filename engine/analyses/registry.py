"""Every analysis. Each family is a package that exports its own."""

from engine.analyses.base import Analysis
from engine.core.registry import Registry

ANALYSES = Registry(
    "analysis",
    Analysis,
    "engine.analyses",
    [
        "general",
        "league",
        "structure",
        "garch",
        "learning",
        "regressions",
        "returns",
        "mispricing",
        "forecasts",
        "surface",
        "option_returns",
    ],
)
