import numpy as np
import pandas as pd
import pytest

from engine.data.calendar import TradingCalendar
from engine.data.market import Market, canonical
from engine.models.base import Known
from engine.models.garch import Garch
from engine.models.hv import Historical
from engine.sample.history import History
from engine.sample.valuation import underlying_history
from tests.builders import TODAY, chain, quoted

DAYS = np.arange("2019-01-01", "2022-01-01", dtype="M8[D]")
WEEKDAYS = DAYS[np.is_busday(DAYS)]


def without(dates, *closures):
    """Each closure is a first and a last day of the year."""
    day = pd.DatetimeIndex(dates).day_of_year
    return dates[~np.any([(day >= first) & (day <= last) for first, last in closures], axis=0)]


def history_on(dates, volatility=0.6, *, counts_years=True):
    """Returns of one size, which add up to this volatility over a calendar year."""
    size = volatility * np.sqrt((dates[-1] - dates[0]).astype(int) / 365 / (len(dates) - 1))
    closes = np.exp(np.cumsum(np.resize([1, 1, -1, 1, -1, -1], len(dates)) * size))
    market = Market(history=canonical("history", {"date": dates, "close": closes}))
    return underlying_history(market, counts_years=counts_years)


NEW_YORK = without(WEEKDAYS, *((day, day) for day in range(5, 365, 28)))
SHANGHAI = without(WEEKDAYS, (40, 46), (120, 126), (200, 206), (274, 280))
SIX_DAYS = DAYS[np.is_busday(DAYS, weekmask="1111110")]
TEL_AVIV = NEW_YORK - np.timedelta64(1, "D")


@pytest.mark.parametrize(
    ("dates", "conventional", "counted"),
    [
        (NEW_YORK, 252, 252),
        (TEL_AVIV, 252, 252),
        (SHANGHAI, 252, 241),
        (SIX_DAYS, 252, 313),
        (DAYS, 365, 365),
    ],
)
def test_a_year_has_the_days_of_its_market(dates, conventional, counted):
    assert history_on(dates, counts_years=False).days_a_year == conventional
    assert history_on(dates).days_a_year == counted


@pytest.mark.parametrize("dates", [SHANGHAI, SIX_DAYS, DAYS])
def test_realised_volatility_is_that_of_a_calendar_year(dates):
    assert history_on(dates).realised_volatility(240)[-1] == pytest.approx(0.6, rel=0.005)


@pytest.mark.parametrize("days", [3, 40, 200, 500])
def test_later_dates_do_not_change_a_year(days):
    dates = np.append(SHANGHAI[:500], DAYS[SHANGHAI[499] < DAYS])
    whole, part = history_on(dates), history_on(dates[:days])
    np.testing.assert_array_equal(whole.year_lengths[:days], part.year_lengths)
    assert whole.through(dates[days - 1]).days_a_year == part.days_a_year


def test_missing_months_do_not_shorten_a_year():
    assert history_on(without(NEW_YORK, (100, 180))).days_a_year == 252


def test_a_history_made_as_in_earlier_releases_has_252_days():
    assert History(DAYS[:1], np.ones(1), np.zeros(1), np.zeros(1), DAYS[0]).days_a_year == 252


@pytest.mark.parametrize("model", [Historical(), Garch()])
def test_models_of_returns_price_a_seven_day_week_at_its_volatility(model):
    history = history_on(DAYS[TODAY >= DAYS], counts_years=False)
    options = chain([100], [30, 90])
    fit = model.fit(Known(quoted(options, options.black_price(0.6)), history))
    assert model.volatility(fit, options, history) == pytest.approx(0.6, rel=0.01)


def test_a_seven_day_week_goes_on_beyond_the_data():
    ahead = DAYS[-1:], DAYS[-1:] + np.timedelta64(28, "D")
    assert TradingCalendar(DAYS).count(*ahead) == 28
    assert TradingCalendar(SIX_DAYS).count(*ahead) == 20
    assert TradingCalendar(DAYS[-1:], is_always_open=True).count(*ahead) == 28
