"""A user's model that never returns leaves the window able to cancel, save, run and close."""

import sys
import threading
import time

import pytest

from engine.models.registry import MODELS
from engine.models.user import load_model
from tests.user_models import slipping
from ui import worker

pytestmark = pytest.mark.usefixtures("own_models")


def adopt(user, path):
    ids = load_model(path).ids
    user.state.set_models(dict(MODELS.classes), user.state.study.including(ids))
    user.wait()


def cancel(user, path):
    user.wait(lambda: path.with_suffix(".begun").exists() and user.window.jobs.asked is not None)
    pressed = time.monotonic()
    user.press(user.window.commands.cancel)
    user.wait()
    assert time.monotonic() - pressed < 2


def test_cancel_ends_a_run_and_the_window_goes_on(ready, tmp_path):
    study = ready.state.study
    adopt(ready, path := slipping(tmp_path, "hold_the_interpreter()"))
    ready.press(ready.window.commands.run)
    cancel(ready, path)
    ready.state.replace_study(study)
    ready.run()
    assert ready.state.run.results.ranking.rows == 2
    ready.save_as(project := tmp_path / "kept.smilebench")
    assert project.exists()


def test_cancel_frees_the_fit_dock(ready, tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "_SECONDS_UNSEEN", 0)
    monkeypatch.setattr("engine.study.workers.should_isolate", lambda: False)  # a quicker run
    adopt(ready, path := slipping(tmp_path, "trouble()", when="'trouble' in globals()"))
    ready.run()
    module, dock = sys.modules[MODELS["slips"].__module__], ready.window.fit
    dates = iter(ready.state.run.results.fits.dates)

    alarm = threading.Event()

    def sleep():
        module.say_begun()
        alarm.wait(30)

    for trouble in (module.loop, sleep):
        module.trouble = trouble
        path.with_suffix(".begun").unlink(missing_ok=True)
        dock.show_fit("slips", next(dates))
        cancel(ready, path)
    (sleeper,) = worker.abandoned  # the loop was interrupted
    del module.trouble
    dock.show_fit("slips", next(dates))
    ready.wait()
    assert dock.panel.shown.figures
    alarm.set()
    assert sleeper.wait(5000)
    worker.abandoned.clear()
