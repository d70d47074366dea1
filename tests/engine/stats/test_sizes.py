"""Tests of periods, of forecasts and by day, each against its null and an alternative."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from engine.stats.comparison import worse_p_values
from engine.stats.long_run import cosine_mean_test
from engine.stats.paired import coefficients_by_day, mean_by_day
from engine.stats.stability import fluctuation_test
from scripts.measure_tests import autoregressive, heston_paths, on_forecasts, on_periods


def shares(outcomes):
    return pd.DataFrame(outcomes).mean()


def test_tests_of_a_changing_lead_keep_their_size_in_a_turbulent_spell_and_find_a_change():
    random = np.random.default_rng(1)
    assert shares(on_periods(random, 250, 0.5, 4) for _ in range(200)).between(0.01, 0.1).all()
    assert (shares(on_periods(random, 250, 0, 1, 1.5) for _ in range(20)) > 0.8).all()


def test_a_plain_break_is_not_hidden_by_the_variance_that_it_adds():
    gaps = np.random.default_rng(2).standard_normal(250) + np.repeat([10, -10], 125)
    found = fluctuation_test(gaps)
    assert max(found.p, found.constant_p) < 0.01


def test_on_a_long_calm_series_the_critical_value_nears_giacomini_and_rossis():
    gaps = np.random.default_rng(2).standard_normal(20_000)
    assert fluctuation_test(gaps, share=0.3).critical == pytest.approx(3.012, rel=0.03)


def test_a_perfect_forecast_is_seldom_rejected_and_a_biased_one_mostly():
    perfect = shares(on_forecasts(heston_paths, 1222, 200))
    assert (perfect.filter(regex="^(?!.*Newey)") <= 0.1).all()
    assert perfect["Joint, Newey-West"] > 0.15
    assert shares(on_forecasts(heston_paths, 1222, 20, distort=lambda f: 1.3 * f))["Joint"] > 0.8


def test_looking_at_many_gaps_finds_few_that_are_not_there():
    random = np.random.default_rng(3)
    samples = (autoregressive(random, 250, 0.5, 20).T for _ in range(200))
    found = [worse_p_values([cosine_mean_test(gaps) for gaps in each]).min() for each in samples]
    assert 0.01 < np.mean(np.array(found) < 0.05) <= 0.09


def test_quotes_that_share_a_days_shock_count_as_one():
    random, dates = np.random.default_rng(4), np.repeat(np.arange(100), 20)
    rejected = []
    for _ in range(200):
        errors, x = random.standard_normal((2, 100))[:, dates] + random.standard_normal((2, 2000))
        _, slope = coefficients_by_day(errors, [x], dates)
        rejected.append([mean_by_day(errors, dates).p < 0.05, slope.p < 0.05])
    assert slope.value == pytest.approx(sm.OLS(errors, sm.add_constant(x)).fit().params[1])
    assert (np.mean(rejected, axis=0) <= 0.09).all()
    assert np.isnan(mean_by_day(errors[:80], dates[:80]).p)
