"""What models whose parameters are held over days say of the market, and how they fare."""

from engine.analyses.structure.consistency import Consistency
from engine.analyses.structure.estimates import Estimates
from engine.analyses.structure.paths import StatePaths
from engine.analyses.structure.windows import WindowRace

__all__ = ["Consistency", "Estimates", "StatePaths", "WindowRace"]
