"""What the analyses of option returns say alike of their figures and their tests."""

import numpy as np

from engine.analyses.option_returns.marks import FARTHEST_FROM_SMILE
from engine.analyses.option_returns.positions import FEWEST_HOLDS
from engine.presentation.method import Method
from engine.presentation.prose import p_value
from engine.presentation.references import LAZARUS
from engine.stats.regression import LEVEL, Coefficient

TEST_NOTE = (
    "Each mean is that of the entry dates' means. Its t has the cosine variance, which allows for "
    f"overlap, and is given only where the dates span {FEWEST_HOLDS} holds end to end."
)
COSINE_METHOD = Method.of(
    f"""Returns are averaged by entry date. The mean of those $n$ averages is tested with the
    equal-weighted cosine variance of {LAZARUS.cited} and Student's $t$ with $ν$ degrees of
    freedom. $ν$ is the lesser of $0.4n^{{2/3}}$ and $n/3L$, where the longest hold covers $L$ entry
    dates. No mean is tested on fewer than ${FEWEST_HOLDS}L$ dates.""",
    LAZARUS,
)
HOLDING_METHOD = Method.of(
    """A held option is hedged in its own forward at each day's implied Black delta. Its gain is""",
    r"$$G = D_n \left(\frac{V_n}{D_n} - \frac{V_0}{D_0} - \sum_i Δ_i (F_{i+1} - F_i)\right)$$",
    f"""$V$ is its value, $D$ the discount factor to expiry, $F$ the forward and $Δ$ the forward
    delta, from the entry on day 0 to the exit on day $n$. At expiry it is settled at the
    underlying's close of the last trading day. The filters apply at entry only, and no position is
    dropped because a later quote is missing. A day's volatility is that of the strike's option out
    of the money, else of its other option if that is within a factor of {FARTHEST_FROM_SMILE:g} of
    that day's smile, else of the smile, and else the latest known.""",
)


def percent(share: float) -> str:
    """To two digits or more, however small."""
    size = abs(100 * share)
    decimals = int(np.clip(1 - np.floor(np.log10(size)), 1, 6)) if size > 0 else 1
    return f"{share:.{decimals}%}"


def tested(mean: Coefficient) -> str:
    """A clause to follow a mean."""
    if np.isnan(mean.p):
        return "which is too short a sample to test"
    verdict = "differs significantly" if mean.p < LEVEL else "does not differ significantly"
    return f"which {verdict} from zero (t = {mean.t:.2f}, {p_value(mean.p)})"
