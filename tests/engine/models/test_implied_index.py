import numpy as np
import pytest

from engine.core.errors import NotEnoughDataError
from engine.models.implied_index import Restricted, Unrestricted
from tests.builders import chain, history_of, known, quoted

OPTIONS = chain(range(84, 117, 4), [30])
SIGMAS = np.where(OPTIONS.is_call, 0.18, 0.26)


def test_restricted_recovers_each_types_volatility():
    fit = Restricted().fit(known(quoted(OPTIONS, OPTIONS.black_price(SIGMAS))))
    assert fit.groups["Calls"]["sigma"] == pytest.approx(0.18)
    assert fit.groups["Puts"]["sigma"] == pytest.approx(0.26)


def test_unrestricted_recovers_each_types_index_while_the_index_moves():
    trades = OPTIONS.moved(np.linspace(0.998, 1.002, len(OPTIONS)))
    prices = trades.moved(np.where(trades.is_call, 1.004, 0.993)).black_price(SIGMAS)
    model = Unrestricted()
    fit = model.fit(known(quoted(trades, prices)))
    calls, puts = fit.groups["Calls"], fit.groups["Puts"]
    assert (calls["sigma"], calls["gap"]) == pytest.approx((0.18, 0.004))
    assert (puts["sigma"], puts["gap"]) == pytest.approx((0.26, -0.007))
    assert calls["implied_index"] == pytest.approx(1.004 * trades.forward[trades.is_call].mean())
    assert model.price(fit, trades, history_of()) == pytest.approx(prices)


def test_the_types_can_share_their_parameters():
    quotes = quoted(OPTIONS, OPTIONS.moved(1.01).black_price(0.2))
    fit = Unrestricted(by_type=False).fit(known(quotes))
    assert (fit["sigma"], fit["gap"]) == pytest.approx((0.2, 0.01))


def test_a_type_with_too_few_quotes_is_unpriced_and_says_so():
    options = chain([92, 96, 102, 104, 108], [30])
    model, quotes = Unrestricted(), quoted(options, options.black_price(0.2))
    fit = model.fit(known(quotes))
    assert fit.note.startswith("Puts: Needs 3 or more quotes")
    assert np.isfinite(model.price(fit, options, history_of())).tolist() == options.is_call.tolist()
    with pytest.raises(NotEnoughDataError, match="2 or more strikes"):
        model.fit(known(quotes[np.array([3, 3, 3])]))
