"""Regressions that explain pricing errors, and the gap between the implied and actual index."""

from engine.analyses.regressions.errors import ErrorRegressions
from engine.analyses.regressions.gap import IndexGap

__all__ = ["ErrorRegressions", "IndexGap"]
