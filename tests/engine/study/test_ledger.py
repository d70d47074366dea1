import numpy as np

from engine.models.attempt import Attempt, Fits
from engine.sample.steps import Step
from engine.study.ledger import Ledger
from engine.study.outcomes import Outcome


def enter(ledger, day, **values):
    date = np.datetime64("2024-01-01") + day
    outcome = Outcome(seen={name: np.array([value], float) for name, value in values.items()})
    fits = Fits([Attempt(date, "fitted", None, "", 1, 0.0)])
    ledger.enter([Step(date, range(day, day + 1), range(0))], fits, [outcome])


def test_equal_prices_share_an_array_until_they_differ():
    ledger = Ledger(3, unwanted=["e"])
    enter(ledger, 0, a=1, b=1, c=1, e=1)
    assert ledger.array("a") is ledger.array("b") is ledger.array("c")
    enter(ledger, 2, a=3, b=3, d=3)
    enter(ledger, 1, a=np.inf, b=2, c=2, d=2)
    np.testing.assert_array_equal(
        [ledger.array(name) for name in "abcd"],
        [[1, np.nan, 3], [1, 2, 3], [1, 2, np.nan], [np.nan, 2, 3]],
    )
    assert not ledger.has("e")
