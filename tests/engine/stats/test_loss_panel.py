"""The cosine variance and the loss panel, against their definitions and by simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

import engine
from engine.stats.comparison import confidence_set_p_values, diebold_mariano, holm
from engine.stats.long_run import cosine_count, cosine_mean_test, long_run_mean
from engine.stats.loss_panel import LossPanel


def noise(seed, days, rivals, rho=0.0):
    shocks = np.random.default_rng(seed).standard_normal((days + 100, rivals))
    return pd.DataFrame(lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks, axis=0)[100:])


def test_the_cosine_variance_is_its_definition():
    values = noise(1, 250, 2, 0.5).to_numpy() + 0.1
    waves = np.sqrt(2 / 250) * np.cos(np.pi * np.outer(range(1, 16), np.arange(250) + 0.5) / 250)
    covariance = (waves @ values).T @ (waves @ values) / 15 / 250
    found, means = long_run_mean(values), values.mean(axis=0)
    assert found.degrees_of_freedom == 15
    assert found.covariance == pytest.approx(covariance)
    wald = means @ np.linalg.solve(covariance, means)
    assert found.joint_p == pytest.approx(stats.f.sf(wald * 14 / 30, 2, 14))
    t = means[0] / np.sqrt(covariance[0, 0])
    assert cosine_mean_test(values[:, 0]).p == pytest.approx(2 * stats.t.sf(abs(t), 15))
    assert [cosine_count(1000), cosine_count(1000, 20), cosine_count(3)] == [40, 15, 1]


def test_for_two_rivals_the_set_is_the_pairwise_test():
    panel = LossPanel(noise(2, 250, 2) + np.array([0, 0.1]), replications=20_000)
    assert panel.confidence_set.min() == pytest.approx(panel.pairs.loc[0, 1], abs=0.01)


@pytest.mark.parametrize(("rho", "most"), [(0.0, 0.13), (0.5, 0.18)])
def test_equal_rivals_are_seldom_told_apart(rho, most):
    panels = [LossPanel(noise(seed, 250, 11, rho), replications=200) for seed in range(300)]
    assert 0.05 < np.mean([not panel.in_set.all() for panel in panels]) <= most
    assert np.mean([p.pair(i, i + 1).p < 0.05 for p in panels for i in (0, 2, 4)]) <= 0.08


def test_a_worse_rival_is_found():
    worse = 0.35 * (np.arange(11) == 3)
    panels = [LossPanel(noise(seed, 250, 11) + worse, replications=200) for seed in range(60)]
    assert np.mean([not panel.in_set[3] for panel in panels]) > 0.9


def test_an_overlap_is_allowed_for():
    sums = noise(3, 520, 1000).rolling(21).sum().dropna().to_numpy().T
    assert np.mean([cosine_mean_test(each, 20).p < 0.05 for each in sums]) <= 0.08


def test_persistent_losses_get_a_caution():
    assert "weaker than it looks" in engine.compare_losses(noise(4, 250, 5, 0.9)).verdict
    assert engine.compare_losses(noise(4, 250, 5, 0.5)).caution == ""
    assert "only 43 days" in engine.compare_losses(noise(4, 43, 5)).verdict
    assert "too few" in engine.compare_losses(noise(4, 250, 5), overlap=20).verdict


def test_twins_and_a_constant_gap_in_any_unit():
    base = noise(5, 100, 2)
    frame = pd.DataFrame({"a": base[0], "twin": base[0], "above": base[0] + 1, "b": base[1]})
    found = engine.compare_losses(frame)
    assert found.confidence_set["a"] == found.confidence_set["twin"]
    assert found.confidence_set["above"] == 0
    assert np.isnan(found.pairs.loc["a", "twin"])
    assert list(engine.compare_losses(frame * 1e-12).confidence_set) == list(found.confidence_set)


def test_missing_days_are_counted_and_dates_put_in_order():
    frame = noise(6, 100, 3, 0.5).set_index(pd.date_range("2020-01-01", periods=100))
    frame.iloc[5, 1] = np.nan
    found = engine.compare_losses(frame.sample(frac=1, random_state=1))
    assert "missing loss: 1 day" in repr(found)
    assert found.pairs.equals(engine.compare_losses(frame.dropna()).pairs)


@pytest.mark.parametrize(
    ("frame", "overlap", "message"),
    [
        (noise(7, 50, 1), 0, "two or more columns"),
        (noise(7, 4, 2), 0, "need 5 days"),
        (noise(7, 50, 2), -1, "whole number"),
        (noise(7, 50, 2).assign(date="2020-01-01"), 0, "'date' holds no numbers"),
        (noise(7, 50, 2).assign(wild=np.inf), 0, "'wild' holds an infinite"),
    ],
)
def test_bad_losses_get_a_clear_error(frame, overlap, message):
    with pytest.raises(engine.InputError, match=message):
        engine.compare_losses(frame, overlap)


def test_the_usual_tests_stay():
    losses = noise(8, 100, 3).to_numpy()
    found = engine.compare_losses(losses, tests="newey-west")
    assert list(found.confidence_set) == list(confidence_set_p_values(losses, 10, 2000, 1))
    assert found.pair(0, 1) == diebold_mariano(losses[:, 0], losses[:, 1])


def test_holm_agrees_with_statsmodels():
    p = np.array([0.04, 0.001, np.nan, 0.012, 0.6, 0.013])
    assert holm(p)[~np.isnan(p)] == pytest.approx(multipletests(p[~np.isnan(p)], method="holm")[1])
