"""A cluster, of our own on this machine, that fails in the middle of a run."""

import logging
import time

import pytest
from distributed import LocalCluster

from engine import InputError
from engine.study import cluster
from engine.study.executors import Borrowed


@pytest.fixture
def local(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_ASKING", 0.05)
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
    ) as started:
        yield started


def stop_workers(local):
    local.scale(0)
    local.sync(local._correct_state)


def run_with(fault, local):
    """The number of tasks that were done, with a fault after the first."""
    with cluster.dask_executor(local.scheduler_address) as executor:
        finished = Borrowed(executor).map(time.sleep, [0.05] * 20, lambda: None)
        next(finished)
        fault()
        return 1 + len(list(finished))


def test_a_run_without_workers_says_so_and_gives_up(local, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_GIVE_UP_SECONDS", 1)
    with pytest.raises(InputError, match=r"last worker has stopped\. After 1 s, the run gave up"):
        run_with(lambda: stop_workers(local), local)
    assert caplog.text.count("last worker has stopped. The run gives up after 1 s") == 1


def test_a_worker_that_joins_in_time_saves_the_run(local):
    def replace_the_worker():
        stop_workers(local)
        time.sleep(0.2)
        local.scale(1)

    assert run_with(replace_the_worker, local) == 20


def test_a_lost_scheduler_is_an_error_with_a_remedy_and_no_traceback(local, caplog, monkeypatch):
    def stop_the_scheduler():
        stop_workers(local)
        local.scheduler_comm = None  # or the cluster, as it closes, tries for 30 s to reach it
        local.sync(local.scheduler.close)

    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with pytest.raises(InputError, match=r"scheduler was lost\. Start it anew"):
        run_with(stop_the_scheduler, local)
    assert "Traceback" not in caplog.text
