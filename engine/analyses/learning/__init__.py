"""What a referee asks of learned and outside models, and the sample that trains one elsewhere."""

from engine.analyses.learning.arbitrage import Arbitrage
from engine.analyses.learning.export import FeatureExport
from engine.analyses.learning.learners import Learners
from engine.analyses.learning.outside import OutsidePredictions

__all__ = ["Arbitrage", "FeatureExport", "Learners", "OutsidePredictions"]
