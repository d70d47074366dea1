"""Deal each expiry's strikes into folds."""

import numpy as np
import pandas as pd

from engine.core.arrays import Ints
from engine.sample.contracts import Contracts


def strike_folds(contracts: Contracts, count: int) -> Ints:
    """From 1, in turn by rising strike, so that a strike's call and put share a fold.

    Each expiry carries on where the one before stopped, so no fold has all the lowest strikes.
    """
    terms = pd.DataFrame({name: getattr(contracts, name) for name in ("date", "expiry", "strike")})
    place = terms.groupby([*terms]).ngroup()
    first = place.groupby(terms["date"]).transform("min")
    folds: Ints = (place - first).to_numpy(np.int64) % count + 1
    return folds
