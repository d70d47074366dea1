"""The families by which models are listed. A model may also name one of its own."""

FLAT = "One volatility"
SMILE = "Fitted smiles"
LOCAL = "Local volatility"
JUMPS = "Jumps"
STOCHASTIC = "Stochastic volatility"
LEARNED = "Machine learning"
RETURNS = "GARCH and past returns"
MISPRICING = "Tests of mispricing"
AMERICAN = "Early exercise"
OTHER = "Other models"

IN_ORDER = (SMILE, STOCHASTIC, JUMPS, LOCAL, LEARNED, RETURNS, FLAT, MISPRICING, AMERICAN, OTHER)
