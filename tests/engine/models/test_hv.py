import numpy as np
import pytest

from engine.core.errors import NotEnoughDataError
from engine.models.hv import Historical
from tests.builders import chain, history_of, known, quoted

OPTIONS = chain([100], [30])
NO_QUOTES = quoted(OPTIONS, OPTIONS.black_price(0.2))[:0]
HISTORY = history_of()


@pytest.mark.parametrize(("update", "days"), [(False, slice(-61, -1)), (True, slice(-60, None))])
def test_uses_the_priced_days_return_only_when_told_to(update, days):
    model = Historical(update=update)
    fit = model.fit(known(NO_QUOTES, HISTORY.through(HISTORY.dates[-2])))
    expected = HISTORY.returns[days].std(ddof=1) * np.sqrt(252)
    assert model.volatility(fit, OPTIONS, HISTORY) == pytest.approx(expected)


def test_recovers_a_constant_volatility():
    fit = Historical(window=600).fit(known(NO_QUOTES, HISTORY))
    assert fit["sigma"] == pytest.approx(0.2, abs=3 * 0.2 / np.sqrt(2 * 600))


@pytest.mark.parametrize(("returns", "why"), [(np.zeros(99), "vary"), (np.ones(59), "60 returns")])
def test_skips_a_history_that_cannot_give_a_volatility(returns, why):
    with pytest.raises(NotEnoughDataError, match=why):
        Historical().fit(known(NO_QUOTES, history_of(returns)))
