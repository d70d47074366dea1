"""Models that are trained on earlier dates, and the average of several models."""

from engine.models.learning.average import Average
from engine.models.learning.corrected import Corrected
from engine.models.learning.hlp import HutchinsonLoPoggio
from engine.models.learning.rivals import Boosting, Network

__all__ = ["Average", "Boosting", "Corrected", "HutchinsonLoPoggio", "Network"]
