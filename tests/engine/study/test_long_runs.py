"""Partial rankings, resuming, and executors that are not our own."""

import os
import socket
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from engine import CancelledError, InputError, load_model, run_study
from engine.models.user import write_template
from engine.study import blocks, cluster, executors, partial
from engine.study.runner import Runner
from tests.builders import study_of
from tests.model_markets import market_from
from ui.cli import main

MARKET = market_from("heston", days=40)
STUDY = study_of(
    ["bs", "heston"],
    filters={"out_of_the_money": True},
    schedule={"rule": "forecast"},
    scoring={"average": "daily"},
)


@pytest.fixture(scope="module")
def alone():
    return run_study(MARKET, STUDY)


def assert_identical(found, expected):
    pd.testing.assert_frame_equal(
        found.priced.parameters, expected.priced.parameters, check_exact=True
    )
    for ours, theirs in zip(found.priced.models, expected.priced.models, strict=True):
        np.testing.assert_equal(dict(ours.by_rule), dict(theirs.by_rule))
    assert found.findings == expected.findings


def test_the_ranking_fills_in_and_says_that_it_is_partial(monkeypatch, alone):
    monkeypatch.setattr(partial, "LEAST_SECONDS", 0)
    monkeypatch.setattr(partial, "_REST", 0)
    shown = []
    Runner().run(MARKET, STUDY, on_partial=shown.append)
    counts = [int(ranking.notes[0].removeprefix("Partial: ").split()[0]) for ranking in shown]
    assert len(counts) > 2
    assert counts == sorted(set(counts))
    assert counts[-1] < 39
    quotes, prices = alone.priced.quotes, alone.priced.model("heston").prices["out-of-sample"]
    daily = ((prices - quotes["price"]) ** 2).groupby(quotes["date"]).mean().dropna() ** 0.5
    assert shown[1]["Mean daily RMSE"][0] == pytest.approx(daily[: counts[1]].mean())


def test_a_cancelled_run_resumes(monkeypatch, alone, store):
    runner, cancel, fitted = Runner(), threading.Event(), []
    attempt_fit = blocks.attempt_fit

    def counting(model, known):
        fitted.append(known.history.today)
        return attempt_fit(model, known)

    with pytest.raises(CancelledError):
        runner.run(MARKET, STUDY, progress=lambda at, _: at > 0.4 and cancel.set(), cancel=cancel)
    monkeypatch.setattr(blocks, "attempt_fit", counting)
    assert_identical(Runner().run(MARKET, STUDY), alone)
    assert min(fitted) > np.datetime64("2021-01-25")


def test_any_executor_gives_the_same_results_and_is_left_running(monkeypatch, alone):
    monkeypatch.setattr(executors, "_MOST_AT_ONCE", 2)
    with ThreadPoolExecutor(3) as threads:
        assert_identical(run_study(MARKET, STUDY, executor=threads), alone)
        assert threads.submit(abs, -1).result() == 1


def test_a_broken_executor_is_an_error_with_a_remedy():
    broken = ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,))
    with broken, pytest.raises(InputError, match="workers stopped"):
        run_study(MARKET, STUDY, executor=broken)


def on_loopback(**options):
    return LocalCluster(
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        threads_per_worker=1,
        **options,
    )


@pytest.fixture(scope="module")
def scheduler():
    with on_loopback(n_workers=2) as local:
        yield local.scheduler_address


def test_a_users_model_travels_to_a_cluster_without_its_file(scheduler, tmp_path, own_models):
    write_template(path := tmp_path / "mine.py")
    study = STUDY.with_models(["bs", *load_model(path).ids])
    expected = run_study(MARKET, study)
    path.unlink()
    with cluster.dask_executor(scheduler) as executor:
        assert_identical(run_study(MARKET, study, executor=executor), expected)


def test_the_command_line_runs_on_a_cluster(scheduler, tmp_path):
    arguments = ["run", "--study", "square-root-cev", "--sample", "--from", "2024-04-01", "--csv"]
    assert main([*arguments, str(tmp_path / "far"), "--cluster", scheduler]) == 0
    assert main([*arguments, str(tmp_path / "near"), "--workers", "1"]) == 0
    assert len({path.read_bytes() for path in tmp_path.glob("*/quotes.csv")}) == 1


def test_another_version_on_the_cluster_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "99.0")
    with (
        pytest.raises(InputError, match=r"needs Smilebench 99\.0"),
        cluster.dask_executor(scheduler),
    ):
        pass


def test_a_lost_worker_costs_only_a_retry(scheduler, alone):
    lost = []

    def kill_a_busy_worker(share, activity):
        if activity.startswith("Fitting") and share > 0.1 and not lost:
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            lost.append(client.run(os.getpid)[busy[0]])
            os.kill(lost[0], 9)

    with Client(scheduler, set_as_default=False) as client:
        found = run_study(
            MARKET, STUDY, executor=client.get_executor(), progress=kill_a_busy_worker
        )
    assert lost
    assert_identical(found, alone)


def test_a_scheduler_that_cannot_work_gets_a_clear_error(monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 1)
    arguments = ["run", "--study", "league", "--sample", "--cluster"]
    with socket.socket() as closed:  # ours for the moment, and not listening
        closed.bind(("127.0.0.1", 0))
        assert main([*arguments, f"tcp://127.0.0.1:{closed.getsockname()[1]}"]) == 2
    assert "No Dask scheduler answers at tcp://127.0.0.1" in capsys.readouterr().err
    with on_loopback(n_workers=0) as empty:
        assert main([*arguments, empty.scheduler_address]) == 2
    assert "has no workers" in capsys.readouterr().err
