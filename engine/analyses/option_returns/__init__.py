"""What holding options earned: delta-hedged gains and straddle returns."""

from engine.analyses.option_returns.gains import HedgedGains
from engine.analyses.option_returns.straddles import StraddleReturns

__all__ = ["HedgedGains", "StraddleReturns"]
