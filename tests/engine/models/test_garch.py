import numpy as np
import pytest
from arch.univariate import arch_model

from engine.models.garch import Garch
from engine.stats.garch import Process
from tests.builders import chain, history_of, known, quoted
from tests.processes import garch_returns

RETURNS = garch_returns(Process(3e-4, 4e-6, 0.03, 0.15, 0.86, 0.0), 600, seed=4)
HISTORY = history_of(RETURNS)
OPTIONS = chain([100], [1, 7, 90])
NO_QUOTES = quoted(OPTIONS, OPTIONS.black_price(0.2))[:0]


@pytest.mark.parametrize("gjr", [False, True])
@pytest.mark.parametrize("update", [False, True])
def test_volatility_is_the_mean_of_archs_forecasts_over_the_options_life(gjr, update):
    model = Garch(window=500, gjr=gjr, update=update)
    fit = model.fit(known(NO_QUOTES, HISTORY.through(HISTORY.dates[-3])))
    assert (fit["gamma"] != 0) == gjr

    unseen = 0 if update else 2
    peer = arch_model(100 * RETURNS[-502 : len(RETURNS) - unseen], o=int(gjr)).fix(
        [100 * fit["mu"], 1e4 * fit["omega"], fit["alpha"], *[fit["gamma"]] * gjr, fit["beta"]]
    )
    forecasts = peer.forecast(horizon=99).variance.to_numpy()[-1, unseen:] / 1e4
    expected = [np.sqrt(252 * forecasts[:days].mean()) for days in OPTIONS.trading_days]
    assert model.volatility(fit, OPTIONS, HISTORY) == pytest.approx(expected)
