"""The ranking so far, while a run goes on."""

import threading

import numpy as np
import pytest

from engine.runtime.progress import checkpoint
from engine.study import blocks, partial
from tests.builders import study_of
from tests.ui.user import column


@pytest.fixture
def gate(monkeypatch):
    """While it is shut, a run waits at its second block."""
    gate, attempt_fit = threading.Event(), blocks.attempt_fit

    def waiting(model, known):
        while known.history.today >= np.datetime64("2024-04-25") and not gate.wait(0.01):
            checkpoint()
        return attempt_fit(model, known)

    monkeypatch.setattr(blocks, "attempt_fit", waiting)
    monkeypatch.setattr(partial, "LEAST_SECONDS", 0)
    monkeypatch.setattr(partial, "_REST", 0)
    return gate


def test_it_shows_until_the_run_ends_or_is_cancelled_and_can_be_put_aside(ready, gate):
    user, window, results = ready, ready.window, ready.window.results
    user.state.replace_study(study_of(["bs", "adhoc"]))
    user.press(window.commands.run)
    user.wait(results.partial.isVisible)
    assert column(results.partial.ranking, "Model") == ["adhoc", "bs"]
    assert results.partial.note.text().startswith("Partial: ")
    user.press(window.commands.cancel)
    user.wait()
    assert results.guide.isVisible()

    gate.set()
    user.run()
    assert results.findings.isVisible()

    gate.clear()
    user.state.edit_study(filters={"min_days": 7})
    user.press(window.commands.run)
    user.wait(results.partial.isVisible)
    user.click(results.partial.back_button)
    assert results.findings.isVisible()
    gate.set()
    user.wait()
    assert (len(user.state.runs), user.state.partial) == (2, None)
