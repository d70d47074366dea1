"""Starts, cancels, changes and reopenings in a seeded random order."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
from PySide6.QtTest import QTest

from engine.sample.valuation import value_quotes
from engine.study.files import study_from_toml, study_to_toml
from engine.study.runner import run_study

STEPS = 400


def test_no_order_of_commands_gives_a_stale_result(finished, tmp_path, monkeypatch):
    user, window, state = finished, finished.window, finished.state
    chance, path, landed = random.Random(7), tmp_path / "work.smilebench", []
    market, asked_for = state.market, []
    # Each reopening reads the same quotes, and valuing them anew would take most of the time.
    valued = cache(lambda pricing: value_quotes(market, pricing))
    monkeypatch.setattr(
        "engine.study.runner.value_quotes",
        lambda reopened, pricing: replace(valued(pricing), market=reopened),
    )
    user.save_as(path)
    user.menu("View", "Models")

    def start():
        if window.commands.run.isEnabled():
            asked_for[:] = [state.study]
            user.press(window.commands.run)

    def cancel():
        if window.commands.cancel.isEnabled():
            asked_for.clear()
            user.press(window.commands.cancel)

    def filter_days():
        user.menu("View", "Filters")
        user.type(window.filters.filters.editors["max_days"].box, chance.choice(["", "40", "90"]))

    def tick_model():
        user.menu("View", "Models")
        user.click(window.models.cards["csr"].tick)

    def look_elsewhere():
        user.menu("View", chance.choice(["Smile", "Errors", "Series", "Quotes", "Runs"]))

    def reopen():
        with user.answering(*["Don't save"] * state.unsaved):
            window.bench.projects.open(path)
        asked_for.clear()

    def let_it_finish():
        user.wait()
        if state.preview.funnel:
            assert state.preview.funnel[-1].left == len(fresh(state.study).priced.quotes)

    def note_run(text, _):
        if "finished in" in text:
            landed.append((state.run.results, list(asked_for)))
            asked_for.clear()

    @cache
    def run_afresh(toml):
        return run_study(market, study_from_toml(toml))

    def fresh(study):
        return run_afresh(study_to_toml(study))

    state.noted.connect(note_run)
    commands = [start, cancel, filter_days, tick_model, look_elsewhere, reopen, let_it_finish]
    steps = chance.choices(commands, [6, 3, 3, 2, 2, 2, 2], k=STEPS)
    for step in steps:
        step()
        QTest.qWait(chance.choice([0, 0, 1, 10]))
        assert not user.messages()
        assert window.results.notice.isVisible() == (state.run.results.study != state.study)
        for dock in (window.smile, window.errors, window.series):
            assert not dock.in_view or dock.panel.views is state.run.shown.views
    user.wait()

    assert min(Counter(steps).values()) > 20
    assert len(landed) > 10
    for results, expected in landed:
        assert [results.study] == expected
        again = fresh(results.study).priced.models
        for model, same in zip(results.priced.models, again, strict=True):
            np.testing.assert_array_equal(
                model.prices["out-of-sample"], same.prices["out-of-sample"]
            )
