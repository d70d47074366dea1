import gc
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import engine
from engine import InputError, compare_losses, load_markets, run_studies
from engine.core.values import Column, Table
from engine.study.collection.stacking import TableStack
from engine.study.results import Results
from engine.study.spec import Study
from tests.model_markets import market_from
from ui.cli import main

STUDY = Study.from_mapping(
    {"models": [{"id": "bs"}, {"id": "adhoc"}], "scoring": {"average": "daily"}}
)


@cache
def market(symbol, seed, scale=1.0, days=8):
    made = market_from("heston", seed, days)
    prices = {name: made.quotes[name] * scale for name in ("strike", "close", "underlying")}
    return replace(made, symbol=symbol, quotes=made.quotes.assign(**prices))


@cache
def collection():
    return run_studies([market("A", 1), market("B", 2, 0.001, days=6)], STUDY)


def pooled(results):
    return results.standings.query("symbol == 'All'").set_index("model")


def quotes_file(path, *markets, dates=slice(None)):
    rows = pd.concat(each.quotes.assign(symbol=each.symbol) for each in markets)
    rows = rows[rows["date"].isin(rows["date"].unique()[dates])]
    rows = rows.assign(type=rows["is_call"].map({True: "C", False: "P"}))
    rows[["date", "symbol", "expiry", "strike", "type", "close"]].to_csv(path, index=False)
    return path


def test_a_date_is_one_observation_of_errors_over_the_forward():
    days = []
    for run in collection().runs:
        priced = run.results.priced
        quotes = priced.quotes
        errors = {m.id: m.prices["out-of-sample"] - quotes["price"] for m in priced.models}
        daily = (pd.DataFrame(errors) ** 2).groupby(quotes["date"]).mean().dropna() ** 0.5
        days.append(daily.div(quotes.groupby("date")["forward"].mean(), axis=0).dropna())
    expected = compare_losses(pd.concat(days).groupby("date").mean())
    found = pooled(collection())
    assert list(found["days"]) == [7, 7]
    np.testing.assert_allclose(found["loss"], expected.means[found.index])
    np.testing.assert_allclose(
        collection().ranking["p-value"], expected.confidence_set[found.index]
    )


def test_neither_a_unit_nor_a_copy_adds_evidence():
    copies = run_studies([market("A", 1), market("Cents", 1, 100)], STUDY)
    losses = copies.table("Models by underlying")["Mean daily RMSE over forward bs"]
    assert losses[0] == pytest.approx(losses[1], rel=1e-6)
    assert pooled(copies).loc["bs", "loss"] == pytest.approx(losses[0], rel=1e-6)
    assert list(pooled(copies)["days"]) == [7, 7]


def test_an_underlying_that_fails_or_has_one_date_costs_only_itself():
    empty = replace(market("C", 1), quotes=market("C", 1).quotes[:0])
    results = run_studies(iter([empty, market("A", 1), market("D", 3, days=1)]), STUDY)
    verdict = " ".join(results.verdict)
    assert "1 of the 3 runs gave no results: C." in verdict
    assert "The pool leaves out D (no later date to judge on)." in verdict
    assert list(results.standings["symbol"].unique()) == ["A", "D", "All"]
    with pytest.raises(InputError, match="failed on C and E"):
        run_studies([empty, replace(empty, symbol="E")], STUDY)


def test_memory_holds_no_run_that_is_not_in_use():
    results = collection()
    gc.collect()
    held = [each for each in gc.get_objects() if type(each) is Results and each.symbol in "AB"]
    assert results.priced.quotes.empty
    assert not [each for each in held if len(each.priced.quotes)]
    assert results.scope.quotes == sum(len(run.results.priced.quotes) for run in results.runs)


def test_columns_under_different_headings_are_not_stacked_as_one():
    stack = TableStack(["Underlying"])
    for symbol, leader in (("A", "bs"), ("B", "svi")):
        stack.add([symbol], [Table("Tests", [Column.of("t", [1.0], group=f"t of {leader}")])])
    (table,) = stack.tables("underlying")
    assert [column.group for column in table.columns] == ["", "t of bs", "t of svi"]
    np.testing.assert_array_equal(table.columns[2].values, [np.nan, 1])


def test_each_underlying_has_its_own_history_and_dividends(tmp_path):
    markets = market("A", 1), market("B", 2, 0.1), market("C", 3, 10)
    closes = {each.symbol: each.closes.rename("close").reset_index() for each in markets}
    both = pd.concat(closes[name].assign(symbol=name) for name in "AB")
    both.to_csv(tmp_path / "closes.csv", index=False)
    closes["C"].to_csv(tmp_path / "index.csv", index=False)
    for name in ("B dividends", "payouts"):
        (tmp_path / f"{name}.csv").write_text("date,dividend\n2021-02-01,0.5\n2021-05-03,0.6\n")
    found = load_markets(
        quotes=quotes_file(tmp_path / "quotes.csv", *markets),
        underlying=[tmp_path / "closes.csv", tmp_path / "index.csv"],
        dividends=[tmp_path / "B dividends.csv", tmp_path / "payouts.csv"],
    )
    for symbol, each in found.items():
        np.testing.assert_allclose(each.history["close"], closes[symbol]["close"])
    assert [len(each.dividends) for each in found.values()] == [0, 2, 0]
    assert "not clear which" in found["A"].sources[-1].warnings[0]


def test_a_project_takes_tomorrows_file_from_the_command_line(tmp_path, capsys):
    markets = market("A", 1, days=4), market("B", 2, 0.1, days=4)
    early = quotes_file(tmp_path / "early.csv", *markets, dates=slice(3))
    late = quotes_file(tmp_path / "late.csv", *markets, dates=slice(3, None))
    (study := tmp_path / "study.toml").write_text('[[models]]\nid = "bs"\n')
    project, run = str(tmp_path / "kept.smilebench"), ["run", "--workers", "1"]
    first = ["--study", str(study), "--quotes", str(early), "--symbol", "all", "--rates", "2"]
    assert main([*run, *first, "--vary", "filters.option_type=calls", "--out", project]) == 0
    early.unlink()
    outputs = ["--out", project, "--out", str(tmp_path / "book.xlsx")]
    assert main([*run, "--project", project, "--quotes", str(late), *outputs]) == 0
    assert "4 runs: " in capsys.readouterr().err

    opened = engine.load_project(project)
    assert ([len(each.scope.dates) for each in opened.runs], opened.on_other_data) == ([3, 4], (0,))
    for each in markets:
        assert len(opened.markets[each.symbol].quotes) == len(each.quotes)
    calls = opened.runs[-1].run("B", "filters.option_type=calls").priced.quotes
    assert calls["is_call"].all()
    assert calls["rate"].iloc[-1] == pytest.approx(0.02, rel=0.02)
    assert (
        "Ranking, by variant"
        in zipfile.ZipFile(tmp_path / "book.xlsx").read("xl/workbook.xml").decode()
    )


def test_one_chapter_covers_every_underlying(tmp_path):
    engine.write_report(collection(), tmp_path / "chapter.tex")
    text = (tmp_path / "chapter.tex").read_text(encoding="utf-8")
    assert f"A and B: {collection().scope.quotes:,} quotes" in text
    assert "Models by underlying" in text
    assert "divided by that date" in text


def test_results_show_themselves_in_a_notebook():
    results = replace(collection(), market_name="<b>A</b>")
    assert len(repr(results)) < 200
    assert len(repr(results.run("A"))) < 200
    assert "&lt;b&gt;A" in results._repr_html_()
    assert results.ranking._repr_html_().count("<tr>") == 3
    assert results.figures[0]._repr_png_()[0].startswith(b"\x89PNG")


def test_a_study_of_option_returns_opens_with_them_and_not_with_a_ranking(tmp_path):
    gains = {"id": "hedged-gains", "settings": {"hold_days": 2}}
    longer = {"name": "Longer", "changes": ["analyses.hedged-gains.hold_days=3"]}
    study = STUDY.replace(analyses=[gains], variants=[longer])
    results = run_studies([market("A", 1), market("B", 2)], study)
    verdict = " ".join(results.verdict)
    assert "A: Options that were bought" in verdict
    assert "Black-Scholes" not in verdict
    assert "no check" not in " ".join(results.findings)
    titles = [table.title for table in results.tables]
    assert titles[:2] == ["Delta-hedged gains, by underlying", "Delta-hedged gains, by variant"]
    assert results.ranking.title == "Pooled ranking"
    engine.write_report(results, tmp_path / "returns.tex")
    engine.write_report(results, tmp_path / "returns.xlsx")
