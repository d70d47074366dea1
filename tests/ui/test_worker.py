import threading

import pytest

from engine.runtime.progress import checkpoint
from ui.worker import Job, Jobs, Worker


@pytest.fixture
def jobs(qapp):
    jobs = Jobs()
    yield jobs
    jobs.close()


def until_cancelled(progress):
    while True:
        checkpoint()
        threading.Event().wait(0.001)


def test_work_is_done_elsewhere_and_lands_here_in_order(jobs, qtbot):
    landed = []

    def land(worker):
        landed.append((len(landed), worker != threading.get_ident()))

    for name in "abc":
        jobs.submit(Job(name, lambda _: threading.get_ident(), land))
    qtbot.waitUntil(lambda: jobs.idle)
    assert landed == [(0, True), (1, True), (2, True)]


def test_a_background_job_replaces_others_of_its_id_whatever_their_titles(jobs, qtbot):
    landed = []
    for title, work, id in (
        ("Counting", until_cancelled, "count"),
        ("Still counting", lambda _: "old", "count"),
        ("Counting", lambda _: "other", ""),
        ("Counting", lambda _: "new", "count"),
    ):
        jobs.submit(Job(title, work, landed.append, priority="background", id=id))
    qtbot.waitUntil(lambda: jobs.idle)
    assert landed == ["other", "new"]


def test_an_idle_job_gives_way_and_starts_again(jobs, qtbot):
    landed = []

    def warm_up(progress):
        return "warm" if landed else until_cancelled(progress)

    jobs.submit(Job("warm", warm_up, landed.append, priority="idle"))
    jobs.submit(Job("run", lambda _: "run", landed.append))
    qtbot.waitUntil(lambda: jobs.idle)
    assert landed == ["run", "warm"]


def test_lanes_do_not_wait_for_each_other(jobs, qtbot):
    landed = []
    jobs.submit(Job("run", until_cancelled, landed.append))
    jobs.submit(Job("sort", lambda _: "sorted", landed.append, lane="grid"))
    qtbot.waitUntil(lambda: landed == ["sorted"])
    assert jobs.asked.title == "run"


def test_a_failure_arrives_as_the_exception_and_the_queue_goes_on(jobs, qtbot):
    landed = []
    jobs.failed.connect(lambda title, error: landed.append((title, type(error))))
    jobs.submit(Job("divide", lambda _: 1 / 0, landed.append))
    jobs.submit(Job("next", lambda _: "next", landed.append))
    qtbot.waitUntil(lambda: jobs.idle)
    assert landed == [("divide", ZeroDivisionError), "next"]


def test_a_job_fails_if_its_thread_never_starts_or_is_interrupted(jobs, qtbot, monkeypatch):
    def interrupted(progress):
        raise KeyboardInterrupt

    landed = []
    with monkeypatch.context() as patch:
        patch.setattr(Worker, "start", lambda _: None)  # as when the system has none to give
        jobs.submit(Job("first", lambda _: "done", landed.append, landed.append))
    jobs.submit(Job("second", interrupted, landed.append, landed.append))
    qtbot.waitUntil(lambda: jobs.idle)
    assert [str(error) for error in landed] == [
        "The system could not start a thread",
        "The work raised KeyboardInterrupt()",
    ]


def test_other_lanes_land_once_each_while_an_outcome_waits_in_a_dialog(jobs, qtbot):
    landed = []

    def ask(result):
        jobs.submit(Job("sort", lambda _: "sorted", landed.append, lane="grid"))
        qtbot.waitUntil(lambda: landed == ["sorted"])
        landed.append(result)

    jobs.submit(Job("run", lambda _: "run", ask))
    qtbot.waitUntil(lambda: jobs.idle)
    assert landed == ["sorted", "run"]
