"""Regressions that explain pricing errors, and the gap between the implied and actual index."""

from engine.analyses.regressions.errors import ErrorRegressions
from engine.analyses.regressions.gap import IndexGap
from engine.analyses.regressions.scatter import ErrorScatter

__all__ = ["ErrorRegressions", "ErrorScatter", "IndexGap"]
