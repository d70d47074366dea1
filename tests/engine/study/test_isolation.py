"""Whatever a user's model does, it costs that model those dates, and Cancel ends it."""

import copy
import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from threading import Event, Thread

import numpy as np
import pytest

from engine import CancelledError, load_model, run_study, sample_market
from engine.models.user import trial
from engine.runtime.progress import cancellable
from engine.study.runner import Runner
from tests.builders import study_of
from tests.user_models import slipping

pytestmark = pytest.mark.usefixtures("own_models")

ROOT = Path(__file__).parents[3]
LATER = ["2024-04-25", "2024-04-26"]


def race(*models):
    dates = {"first": date(2024, 4, 23), "last": date(2024, 4, 26)}
    return study_of([*models, "bs", "walk"], dates=dates, filters={"out_of_the_money": True})


@pytest.fixture(scope="module")
def rivals():
    return run_study(sample_market(), race()).priced


def failures(results, rivals):
    """By date, why the model failed. Its rivals must be as they are without it."""
    for rival in rivals.models:
        np.testing.assert_equal(dict(results.priced.model(rival.id).prices), dict(rival.prices))
    fits = results.priced.fits.query("model == 'slips' and status == 'failed'")
    return dict(zip(fits["date"].dt.strftime("%Y-%m-%d"), fits["reason"], strict=True))


@pytest.mark.parametrize(
    "travel", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_every_array_that_a_model_is_given_is_read_only(travel):
    known = travel(trial.known(2, is_flat=False))
    quotes, history = known.quotes, known.history
    given = [quotes, quotes[1:], replace(known, quotes=quotes[quotes.is_call]).quotes]
    given += [quotes.moved(1.1), known.earlier, history]
    given += [quotes.without_prices(), history.through(history.today), history.dividends]
    assert not quotes.discount.flags.writeable
    for each in given:
        arrays = [value for value in vars(each).values() if isinstance(value, np.ndarray)]
        assert arrays
        assert not any(array.flags.writeable for array in arrays)


@pytest.mark.parametrize(
    ("method", "slip", "words"),
    [
        ("formula", "contracts.years[:] = 1", "read-only (slips.py, line"),
        ("formula", "contracts.discount[:] = 1", "read-only"),
        ("formula", "return prices[:-1]", "must give one real number for each"),
        ("formula", "return prices[:, None]", " by 1 numbers"),
        ("formula", "return prices[0]", "a value of type float64"),
        ("formula", "return prices + 0j", "complex128"),
        ("formula", "return None", "formula gave None"),
        ("formula", "sys.exit()", "It called sys.exit (slips.py, line"),
        ("formula", "raise GeneratorExit", "GeneratorExit"),
        ("formula", "np.empty(2**55)", "MemoryError"),
        ("delta", "return np.ones(1)", "delta gave 1 numbers"),
        ("fit", "known.history.returns[:] = 0", "read-only"),
        ("fit", "return None", "fit gave None"),
        ("fit", "return fit.groups", "must give a Fit"),
        ("fit", "return Fit(fit.groups[''])", "parameters in groups"),
        ("fit", "return Fit.of(dict(sigma='high'))", "'sigma' is a value of type str"),
        ("fit", "return Fit(fit.groups, loss=[1, 2])", "'loss' is"),
        ("fit", "return Fit(fit.groups, detail=lambda: 0)", "cross processes"),
    ],
)
def test_a_slip_costs_that_model_those_dates(tmp_path, rivals, method, slip, words):
    load_model(slipping(tmp_path, slip, method=method))
    found = failures(run_study(sample_market(), race("slips")), rivals)
    # A formula's fit of the day before cannot price the next day either.
    assert list(found) == (["2024-04-24", *LATER] if method == "formula" else LATER)
    assert all(words in reason for reason in found.values())


@pytest.mark.parametrize(
    ("method", "slip"),
    [
        ("formula", "values[0] = 3.0"),
        ("fit", "known.nested['bs'].groups['']['sigma'] = 3.0"),
        ("fit", "known.previous and known.previous.groups[''].clear()"),
    ],
)
def test_parameters_and_other_fits_are_given_as_copies(tmp_path, rivals, method, slip):
    load_model(slipping(tmp_path, slip, method=method))
    results = run_study(sample_market(), race("slips"))
    assert not failures(results, rivals)
    for stage, prices in rivals.model("bs").prices.items():
        np.testing.assert_allclose(results.priced.model("slips").prices[stage], prices, atol=1e-3)


def test_the_trial_refuses_a_write_and_the_model_steps_aside(tmp_path, rivals):
    before = trial.OPTIONS.years.copy()
    (doubt,) = load_model(slipping(tmp_path, "contracts.years[:] = 1", when="True")).notices
    assert re.match(r"slips\.py, line \d+: slips writes into its input", doubt.text)
    np.testing.assert_equal(trial.OPTIONS.years, before)
    results = run_study(sample_market(), race("slips"))
    assert failures(results, rivals)
    assert results.priced.model("slips").aside


def seconds_to_cancel(path, work):
    """From when the model is stuck."""
    cancel, cancelled_at = Event(), []

    def press():
        while not path.with_suffix(".begun").exists() and not cancel.wait(0.01):
            pass
        cancelled_at.append(time.monotonic())
        cancel.set()

    Thread(target=press).start()
    try:
        with cancellable(cancel), pytest.raises(CancelledError):
            work()
    finally:
        cancel.set()
    return time.monotonic() - cancelled_at[0]


def test_one_worker_survives_a_hang_a_write_and_a_crash(tmp_path, rivals):
    market, others = sample_market(), set(multiprocessing.active_children())
    with Runner() as runner:
        load_model(path := slipping(tmp_path, "hold_the_interpreter()"))
        assert seconds_to_cancel(path, lambda: runner.run(market, race("slips"))) < 2

        slip = "os._exit(3) if known.history.today == LATER else known.quotes.price.fill(0)"
        load_model(slipping(tmp_path, slip, method="fit"))
        crash, write = failures(runner.run(market, race("slips"), cancel=Event()), rivals).items()
    assert crash == (LATER[0], "It ended its process with status 3")
    assert "read-only" in write[1]
    assert set(multiprocessing.active_children()) <= others


def test_a_trial_that_hangs_or_crashes_costs_only_the_load(tmp_path):
    others = set(multiprocessing.active_children())
    path = slipping(tmp_path, "hold_the_interpreter()", when="True")
    assert seconds_to_cancel(path, lambda: load_model(path)) < 2
    assert set(multiprocessing.active_children()) <= others

    # Also from a script that has no guard against being run again.
    path.write_text("import os\nos._exit(0)")
    script = tmp_path / "script.py"
    script.write_text(
        "import threading, engine\nfrom engine.runtime.progress import cancellable\nprint('run')\n"
        "with cancellable(threading.Event()):\n    engine.load_model('slips.py')"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, check=False
    )
    assert done.stdout.split() == [b"run"]
    assert b"slips.py: Trying it ended the process with status 0." in done.stderr
