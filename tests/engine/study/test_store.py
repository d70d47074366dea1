"""The store of fits saves time, and changes nothing else."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import Fit, clear_store, load_model, run_study
from engine.models.attempt import Attempt, Fits
from engine.models.bs import BlackScholes
from engine.models.registry import MODELS
from engine.models.user import write_template
from engine.runtime.store import Store
from engine.study import encoding, fit_store
from tests.builders import study_of
from tests.model_markets import market_from
from ui.cli import main

MARKET = market_from("heston", days=24)
ROLLING = {"id": "heston", "settings": {"train_days": 4, "refit_days": 3}}
pytestmark = pytest.mark.usefixtures("store")


def run(models=("walk", "svi", ROLLING), market=MARKET, filters=None, **parts):
    filters = {"out_of_the_money": True, **(filters or {})}
    parts = {"pricing": {"forward": "carry"}, "schedule": {"rule": "forecast"}, **parts}
    return run_study(market, study_of(models, filters=filters, **parts))


def reused(results):
    return list(results.table("Fits by model")["Reused"])


def assert_identical(ours, theirs):
    for name in ("parameters", "estimates"):
        frames = (getattr(each.priced, name) for each in (ours, theirs))
        pd.testing.assert_frame_equal(*frames, check_exact=True)
    for one, other in zip(ours.priced.models, theirs.priced.models, strict=True):
        np.testing.assert_equal(
            [dict(one.by_rule), one.hedges], [dict(other.by_rule), other.hedges]
        )
    assert ours.findings == theirs.findings


def test_results_are_identical_without_it_with_it_and_priced_anew_from_its_fits(monkeypatch):
    cold, warm = run(), run()
    assert (reused(cold), reused(warm)) == ([0, 0, 0], [25, 25, 25])
    other_loss = run(["walk"], scoring={"loss": "iv"})
    monkeypatch.setenv("SMILEBENCH_CACHE", "off")
    assert_identical(warm, run())
    assert reused(other_loss) == [25]
    assert_identical(other_loss, run(["walk"], scoring={"loss": "iv"}))


def test_a_new_day_or_a_changed_quote_refits_only_its_own_block():
    quotes = MARKET.quotes
    is_last = quotes["date"] == quotes["date"].max()
    run(["bs"], replace(MARKET, quotes=quotes[~is_last]))
    assert reused(run(["bs"])) == [24]  # the last day opens a fortnight
    dearer = quotes.assign(close=quotes["close"] + 0.01 * (quotes["date"] == "2021-01-11"))
    assert reused(run(["bs"], replace(MARKET, quotes=dearer))) == [15]


def test_a_damaged_entry_is_made_again(store):
    whole = run()
    for number, path in enumerate(sorted(store.iterdir())):
        content = path.read_bytes()
        path.write_bytes([b"", content[:-9], content[:-1] + bytes([content[-1] ^ 1])][number % 3])
    again = run()
    assert reused(again) == [0, 0, 0]
    assert_identical(again, whole)
    assert reused(run()) == [25, 25, 25]


def test_changed_code_never_serves_an_old_fit(monkeypatch, tmp_path, own_models):
    write_template(path := tmp_path / "mine.py")
    load_model(path)
    few = {"dates": {"first": "2021-02-03"}}
    run(["mine", "bs"], **few)
    assert reused(run(["mine", "bs"], **few)) == [3, 3]
    path.write_text(path.read_text("utf-8") + "# edited\n", "utf-8")
    load_model(path)
    assert reused(run(["mine", "bs"], **few)) == [0, 3]
    monkeypatch.setattr(fit_store, "_CODE", b"another release")
    assert reused(run(["bs"], **few)) == [0]


def test_a_class_whose_code_cannot_be_hashed_is_never_stored(monkeypatch, store):
    class InANotebook(BlackScholes, frozen=True, kw_only=True):
        id = "notebook"

    monkeypatch.setitem(MODELS.classes, "notebook", InANotebook)
    run(["notebook"])
    assert not store.exists()


def test_a_folder_that_cannot_be_written_costs_only_time(store):
    store.write_text("a file, where the folder should be")
    assert reused(run(["bs"])) == reused(run(["bs"])) == [0]


def test_the_size_is_bounded_and_what_was_used_last_stays(store):
    bounded = Store(store, most_bytes=10_000)
    for number in range(40):
        bounded.put(bytes([number] * 32), bytes(900))
        os.utime(store / f"{bytes([number] * 32).hex()}.fit", (number, number))
        assert bounded.get(bytes(32)) is not None
        assert bounded.size <= 10_000
    assert bounded.get(bytes([1] * 32)) is None
    assert bounded.get(bytes([39] * 32)) == bytes(900)


def test_writers_and_readers_at_once_see_a_whole_entry_or_none(store):
    def use(number):
        own = Store(store, most_bytes=400_000)
        for turn in range(60):
            key = bytes([turn % 9] * 32)
            own.put(key, key * 2000)
            assert own.get(key) in (None, key * 2000)
            if turn % 20 == number:
                own.clear()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(use, range(4))) == [None] * 4


def test_clearing_deletes_its_own_files_alone(store, capsys):
    run(["bs"])
    (store / "thesis.fit").write_text("not ours")
    assert main(["store"]) == main(["store", "--clear"]) == 0
    assert str(store) in capsys.readouterr().out
    assert [path.name for path in store.iterdir()] == ["thesis.fit"]
    assert clear_store() == 0


def test_numbers_keep_their_types_and_a_fit_with_anything_else_is_not_stored():
    def fits(**members):
        fit = Fit.of({"a": np.float64(1.5)}, **members)
        return Fits([Attempt(np.datetime64("2021-01-04"), "fitted", fit, "", 3, 0.1)])

    state = {"n": 3, "x": np.float32(0.1), "when": np.array(["2021-01-04"], "M8[D]"), "l": [1.0]}
    found = encoding.decode_fits(encoding.encode_fits(fits(state=state))).days[0].fit.state
    assert repr(found) == repr(state)
    assert encoding.is_plain(fits(state=state))
    assert not encoding.is_plain(fits(state={"text": "a"}))
    assert not encoding.is_plain(fits(detail=object()))
