from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from engine.core.errors import NotEnoughDataError
from engine.stats.regression import INTERCEPT, best_subset, f_test, newey_west_lags, regress


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def test_one_regressor_agrees_with_scipy(rng):
    x = rng.normal(3e5, 1e5, 50)
    y = 2 + 1e-5 * x + rng.normal(size=50)
    ours, theirs = regress(y, {"x": x}), stats.linregress(x, y)
    assert ours["x"].value == pytest.approx(theirs.slope)
    assert ours["x"].standard_error == pytest.approx(theirs.stderr)
    assert ours["x"].p == pytest.approx(theirs.pvalue)
    assert ours[INTERCEPT].standard_error == pytest.approx(theirs.intercept_stderr)
    assert ours.r_squared == pytest.approx(theirs.rvalue**2)
    assert ours.f == pytest.approx(ours["x"].t ** 2)
    assert ours.omissions == ""


@pytest.mark.parametrize(("count", "lags"), [(10, 2), (99, 3), (100, 4), (495, 5), (1000, 6)])
def test_the_lag_rule(count, lags):
    assert newey_west_lags(count) == lags


@pytest.mark.parametrize(("asked", "lags"), [(None, 4), (0, 0), (9, 9)])
def test_newey_west_errors_are_the_bartlett_sandwich(rng, asked, lags):
    x = rng.normal(size=200).cumsum()
    y = x + np.convolve(rng.normal(size=203), np.ones(4), "valid")
    design = np.column_stack([np.ones(200), x])
    scores = design * (y - design @ np.linalg.lstsq(design, y)[0])[:, None]
    weights = np.maximum(1 - abs(np.subtract.outer(range(200), range(200))) / (lags + 1), 0)
    bread = np.linalg.inv(design.T @ design)
    expected = np.sqrt(np.diag(bread @ scores.T @ weights @ scores @ bread))

    found = regress(y, {"x": x}, "newey-west", lags=asked)
    assert found.lags == lags
    assert [found[INTERCEPT].standard_error, found["x"].standard_error] == pytest.approx(expected)


def test_clustered_errors_are_not_fooled_by_repeated_observations(rng):
    values = rng.normal(size=30)
    found = regress(values.repeat(20), errors="clustered", clusters=np.arange(30).repeat(20))
    assert found[INTERCEPT].p == pytest.approx(stats.ttest_1samp(values, 0).pvalue)


def test_useless_regressors_are_named_and_change_nothing(rng):
    x, z, y = rng.normal(size=(3, 40))
    z[:3] = np.nan
    useless = {"flat": np.full(40, 0.1), "absent": np.full(40, np.nan), "twin": 2 * x + 1}
    found = regress(y, {"x": x, **useless, "z": z})
    assert found.left_out == {
        "absent": "the data lacks it",
        "flat": "it does not vary",
        "twin": "the regressors before it determine it",
    }
    assert "3 of 40" in found.omissions
    assert np.isnan(found["twin"].t)
    assert found["z"].t == pytest.approx(regress(y[3:], {"x": x[3:], "z": z[3:]})["z"].t)


def test_too_little_data_says_why(rng):
    x, y = rng.normal(size=(2, 9))
    with pytest.raises(NotEnoughDataError, match="3 or more complete observations, and has 2"):
        regress(y[:2], {"x": x[:2]})
    with pytest.raises(NotEnoughDataError, match="does not vary"):
        regress(np.zeros(9), {"x": x})
    with pytest.raises(NotEnoughDataError, match="clusters"):
        regress(y, {"x": x}, "clustered", clusters=np.zeros(9))


def test_the_best_subset_is_the_best_of_all_regressions(rng):
    regressors = dict(zip("abcdef", rng.normal(size=(6, 40)) + rng.normal(size=40), strict=True))
    y = regressors["b"] - 0.5 * regressors["e"] + rng.normal(size=40)
    best = max(
        (names for size in range(1, 7) for names in combinations(regressors, size)),
        key=lambda names: regress(y, {n: regressors[n] for n in names}).adjusted_r_squared,
    )
    assert 1 < len(best) < 6
    assert best_subset(y, regressors | {"flat": np.ones(40)}) == best


def test_sriplungs_published_f_statistics():
    assert f_test(4702.725, 3711, 3707, 3707)[0] == pytest.approx(248.93, abs=0.005)
    f, p = f_test(30.3526, 3684, 28.8726, 3676)
    assert f == pytest.approx(23.55, abs=0.005)
    assert p == pytest.approx(stats.f.sf(f, 8, 3676), abs=0)
    assert np.isnan(f_test(2.0, 10, 2.0, 10)).all()


def test_the_wald_test_agrees_with_the_f_test_of_two_fits():
    x, noise = np.random.default_rng(3).normal(size=(2, 80))
    y = 0.2 + 0.9 * x + noise
    fit = regress(y, {"x": x})
    full = (1 - fit.r_squared) * np.sum((y - y.mean()) ** 2)
    assert fit.wald_p([0, 1]) == pytest.approx(f_test(np.sum((y - x) ** 2), 80, full, 78)[1])
