"""A hundred rough Heston prices, beside QuantLib's Adams scheme."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from benchmarks._calls import error, hundred_calls, quantlib_for
from benchmarks.harness import Measured, duration, speed_up, timed
from engine.core.arrays import Floats
from engine.models.rough_heston import RoughHeston
from engine.pricing import rough_heston
from tests import second_methods

VALUES = np.array([0.04, 0.3, 0.04, 0.4, -0.7, 0.1])
"""Those of QuantLib's own tests."""
NODES, STEPS = (32, 48, 64, 96, 128), (64, 128, 192, 256)
"""They end with its defaults."""
OUR_STEPS = 16


def run() -> Iterator[Measured]:
    calls = hundred_calls()
    peer, price_with = quantlib_for(calls)
    from tests.quantlib import ql

    process = ql.HestonProcess(peer.rates, peer.dividends, peer.spot, *VALUES[:5])
    theirs, exact = (
        ql.RoughHestonModel(process, VALUES[5]),
        second_methods.rough_heston(VALUES, calls),
    )

    def adams(nodes: int, steps: int) -> Floats:
        return price_with(ql.AnalyticRoughHestonEngine(theirs, nodes, steps))

    def afresh(model: RoughHeston) -> Floats:
        rough_heston._weights.cache_clear()
        return model.formula(VALUES, calls)

    errors = {each: error(adams(*each), exact) for each in product(NODES, STEPS)}
    as_good = [each for each in errors if errors[each] <= 1.1 * errors[NODES[-1], STEPS[-1]]]
    seconds, (nodes, steps) = min((timed(partial(adams, *each), 20)[0], each) for each in as_good)
    ours, prices = timed(partial(afresh, RoughHeston(steps=OUR_STEPS)), 200)
    usual, reported = timed(partial(afresh, RoughHeston()), 200)
    our_error, their_error = error(prices, exact), errors[nodes, steps]
    yield speed_up(
        f"100 rough Heston prices, in {OUR_STEPS} steps",
        ours,
        f"QuantLib (Adams, {nodes} nodes, {steps} steps)",
        seconds,
        10,
        f"errors of {our_error:.0e} and {their_error:.0e} of the spot. "
        f"Our usual steps take {duration(usual)}, and err by {error(reported, exact):.0e}",
        our_error <= their_error,
    )
