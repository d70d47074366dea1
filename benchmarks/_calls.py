"""The hundred calls on which pricers are timed."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.harness import SkipError
from engine.core.arrays import Floats
from engine.sample.contracts import Contracts
from tests.builders import chain

SPOT, RATE = 100.0, 0.03


def hundred_calls(days: Sequence[int] = (30, 91, 182, 273, 365)) -> Contracts:
    return chain(np.linspace(80, 120, 20), days, spot=SPOT, rate=RATE, is_call=True)


def error(prices: Floats, exact: Floats) -> float:
    """The largest, as a share of the spot."""
    return float(abs(prices - exact).max() / SPOT)


def quantlib_for(calls: Contracts) -> tuple[Any, Callable[[Any], Floats]]:
    """QuantLib's market, and what prices the calls with an engine. Building them is not timed."""
    try:
        from tests.quantlib import Peer
    except ImportError:
        raise SkipError("needs QuantLib") from None
    peer = Peer(calls)
    options = peer.options()
    return peer, lambda engine: peer.prices(engine, options)
