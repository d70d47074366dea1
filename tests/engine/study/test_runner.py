import multiprocessing
import os
import threading
from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import CancelledError, InputError, run_study, sample_market
from engine.analyses.base import Analysis
from engine.analyses.registry import ANALYSES
from engine.core.errors import FitError
from engine.data.market import Market
from engine.models.bs import BlackScholes
from engine.models.registry import MODELS
from engine.study import blocks
from engine.study.runner import Runner
from engine.study.workers import Workers
from tests.builders import study_of

APRIL = {"first": date(2024, 4, 1)}
BAD_DAY = np.datetime64("2024-04-10")


class Flaky(BlackScholes, frozen=True, kw_only=True):
    id = "flaky"
    fault: str = "refuses"

    def fit(self, known):
        if known.history.today == BAD_DAY and self.fault == "refuses":
            raise FitError("No luck")
        return super().fit(known)

    def price(self, fit, contracts, history):
        if history.today == BAD_DAY and self.fault == "crashes":
            raise ZeroDivisionError("a bug")
        return super().price(fit, contracts, history)


class Broken(Analysis, frozen=True, kw_only=True):
    id, name = "broken", "Broken"

    def run(self, inputs):
        raise KeyError("a bug")


@pytest.fixture
def faulty_parts(monkeypatch):
    monkeypatch.setitem(MODELS.classes, "flaky", Flaky)
    monkeypatch.setitem(ANALYSES.classes, "broken", Broken)


@pytest.fixture
def fits(monkeypatch):
    counts, attempt_fit = Counter(), blocks.attempt_fit

    def counted(model, known):
        counts[model.id] += 1
        return attempt_fit(model, known)

    monkeypatch.setattr(blocks, "attempt_fit", counted)
    return counts


def test_the_next_day_is_priced_with_the_day_befores_fit():
    priced = run_study(sample_market(), study_of(dates=APRIL)).priced
    sigma = priced.parameters.set_index("date")["value"]
    for stage, lag in [("in-sample", 0), ("out-of-sample", 1)]:
        volatility = sigma.shift(lag)[priced.quotes["date"]].to_numpy()
        expected = priced.contracts.black_price(volatility)
        assert priced.models[0].prices[stage] == pytest.approx(expected, abs=1e-12)
    assert priced.quotes["date"].min() == pd.Timestamp("2024-04-01")
    assert sigma.index.min() == pd.Timestamp("2024-03-29")


@pytest.mark.usefixtures("faulty_parts")
def test_a_failed_fit_costs_one_date_of_one_model():
    results = run_study(sample_market(), study_of(["bs", "flaky"], dates=APRIL))
    priced, failures = results.priced, results.table("Failed and flagged fits")
    lost = priced.quotes["date"][~priced.compared("out-of-sample")]
    assert set(lost) == {pd.Timestamp("2024-04-11")}
    assert np.isfinite(priced.models[0].prices["out-of-sample"]).all()
    assert (list(failures["Date"]), list(failures["Reason"])) == ([BAD_DAY], ["No luck"])
    assert dict(zip(results.ranking["Model"], results.ranking["Failed fits"], strict=True)) == {
        "bs": 0,
        "flaky": 1,
    }
    assert any("flaky: 1 of 23 fits failed" in warning for warning in results.warnings)
    count = f"{len(priced.quotes) - len(lost):,} of {len(priced.quotes):,} quotes"
    assert any(count in note for note in results.ranking.notes)


@pytest.mark.usefixtures("faulty_parts")
def test_a_bug_in_a_model_or_an_analysis_is_shown_and_the_rest_stands():
    crashing = {"id": "flaky", "settings": {"fault": "crashes"}}
    results = run_study(
        sample_market(), study_of([crashing], ["broken", "error-table"], dates=APRIL)
    )
    assert "ZeroDivisionError: a bug" in results.table("Failed and flagged fits")["Reason"][0]
    assert "KeyError" in results.table("Broken").unavailable
    assert any("Broken" in warning for warning in results.warnings)
    assert results.table("Pricing errors").rows > 0


def test_a_model_that_lacks_an_input_steps_aside_and_says_so():
    quotes = sample_market().quotes
    one_date = Market(quotes[quotes["date"] == "2024-04-10"].reset_index(drop=True))
    results = run_study(one_date, study_of(["hn", "bs", "adhoc"]))
    assert results.priced.stage == "in-sample"
    assert list(results.ranking["Model"]) == ["adhoc", "bs", "hn"]
    assert "history" in results.ranking["Not ranked because"][2]
    with pytest.raises(InputError, match=r"No model could price.*hn: Needs"):
        run_study(one_date, study_of(["hn"]))


def test_a_history_that_ends_before_the_quotes_is_a_missing_input():
    market = sample_market()
    stale = replace(market, history=market.history[:400])
    assert not MODELS["hn"]().missing_input(market)
    assert MODELS["hn"]().missing_input(stale).endswith("it ends on 2022-07-15.")


def test_a_date_that_dominates_the_rmse_is_named():
    market, study = sample_market(), study_of(dates={"first": date(2024, 3, 1)})
    assert not any("One date" in finding for finding in run_study(market, study).findings)
    is_last = market.quotes["date"] == "2024-04-30"
    shocked = market.quotes.assign(**{s: market.quotes[s] + 500 * is_last for s in ("bid", "ask")})
    findings = run_study(replace(market, quotes=shocked), study).findings
    assert any(finding.startswith("One date, 2024-04-30,") for finding in findings)


def test_only_what_changed_is_fitted_again(fits, store, monkeypatch):
    market, study = sample_market(), study_of(["bs"], dates=APRIL)
    spring = {"name": "Spring", "first": date(2024, 4, 8), "last": date(2024, 4, 12)}
    with Runner() as runner:
        runner.run(market, study)
        assert fits == {"bs": 23}
        relabelled = study_of(
            ["bs"], ["error-table"], dates=APRIL | {"periods": [spring]}, classes={"edges": [1.0]}
        )
        assert "Spring" in set(runner.run(market, relabelled).priced.quotes["period"])
        assert fits == {"bs": 23}
        with_cev = runner.run(market, study.with_models(["bs", "cev"]))
        assert fits == {"bs": 23, "cev": 23}
        runner.run(market, study.replace(filters={"max_days": 90}))
        assert fits == {"bs": 46, "cev": 23}
    monkeypatch.setenv("SMILEBENCH_CACHE", "off")
    afresh = run_study(market, study.with_models(["bs", "cev"]))
    pd.testing.assert_frame_equal(
        with_cev.priced.parameters, afresh.priced.parameters, check_exact=True
    )


def cancelled_run(runner, study):
    cancel, shares = threading.Event(), []

    def cancel_once_fitting(share, activity):
        shares.append(share)
        if share > 0.1:
            cancel.set()

    with pytest.raises(CancelledError):
        runner.run(sample_market(), study, progress=cancel_once_fitting, cancel=cancel)
    return shares


def test_cancel_stops_a_run_part_way():
    assert max(cancelled_run(Runner(), study_of())) < 0.3


@pytest.mark.parametrize(("join_in", "processes"), [(False, 2), (True, 1)])
def test_two_workers_give_identical_results_also_after_a_cancel(join_in, processes):
    study = study_of(
        ["bs", "heston"], dates={"first": date(2024, 3, 15)}, filters={"out_of_the_money": True}
    )
    alone = run_study(sample_market(), study).priced
    others = set(multiprocessing.active_children())  # such as the reader of workbooks
    with Runner(2, join_in=join_in) as runner:
        runner.warm_up()
        cancelled_run(runner, study)
        assert len(set(multiprocessing.active_children()) - others) == processes
        shared = runner.run(sample_market(), study).priced
    assert set(multiprocessing.active_children()) <= others
    pd.testing.assert_frame_equal(alone.parameters, shared.parameters, check_exact=True)
    for one, other in zip(alone.models, shared.models, strict=True):
        assert np.array_equal(one.prices["out-of-sample"], other.prices["out-of-sample"])
        assert np.array_equal(one.deltas, other.deltas)


def test_a_worker_that_dies_gives_a_message_and_the_next_run_works():
    with Workers(2) as workers:
        with pytest.raises(InputError, match="worker process stopped"):
            list(workers.map(os._exit, [1], lambda: None))
        assert list(workers.map(abs, [-7], lambda: None)) == [(0, 7)]


def test_progress_only_rises_and_ends_at_one():
    shares = []
    with Runner() as runner:
        runner.warm_up(progress=lambda share, _: shares.append(share))
        assert shares == sorted(shares)
        shares.clear()
        study = study_of(analyses=["error-table"], dates=APRIL)
        runner.run(sample_market(), study, progress=lambda share, _: shares.append(share))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
